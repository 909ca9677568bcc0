"""The `steering` and the `taper` of a stack: grids of control points, typed as tables or as a layup code."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from jaxplate._case.tables.fields import Angle, Fault, Positive, Schema, choice
from jaxplate._case.tables.specs import Grid, PlyGrid
from jaxplate._core.names import FLUSH_FACES
from jaxplate._errors import InputError
from jaxplate._formats.limits import MAX_CONTROL_POINTS, MAX_PLIES

Flush = Annotated[str, choice(*FLUSH_FACES)]
_ONE_OR_MORE = BeforeValidator(lambda raw: raw if isinstance(raw, list) else [raw])
_POINTS_OF_ONE_POLYNOMIAL = 4  # more are joined by a spline


def _has_rows(raw: object) -> object:
    if not (isinstance(raw, list) and raw and all(isinstance(row, list) and row for row in raw)):
        raise InputError(
            "expected a list for each control point along x, of the values along y: "
            "[[1], [2]] varies along x, and [[1, 2]] along y"
        )
    return raw


def _rectangular(rows: list[list[float]]) -> list[list[float]]:
    if len({len(row) for row in rows}) > 1:
        raise InputError("every inner list needs the same number of values")
    if max(len(rows), len(rows[0])) > MAX_CONTROL_POINTS:
        raise InputError(f"at most {MAX_CONTROL_POINTS} control points a direction are allowed")
    return rows


class _GridTable(Schema):
    plies: Annotated[list[int], Field(min_length=1, max_length=MAX_PLIES), _ONE_OR_MORE] | None = None
    mirrored: bool = False


class SteeringTable(_GridTable):
    values: Annotated[list[list[Angle]], BeforeValidator(_has_rows), AfterValidator(_rectangular)]


class TaperTable(_GridTable):
    factors: Annotated[list[list[Positive]], BeforeValidator(_has_rows), AfterValidator(_rectangular)]
    flush: Flush = "bottom"


SteeringTables = Annotated[list[SteeringTable], Field(min_length=1), _ONE_OR_MORE]
TaperTables = Annotated[list[TaperTable], Field(min_length=1), _ONE_OR_MORE]


def steering_of(tables: Sequence[SteeringTable], ply_count: int) -> Grid:
    """Return the steering of a stack. A ply that is listed with a minus sign turns the other way."""
    _require_alike("steering", tables, "mirrored")
    grids = _by_ply("steering", tables, "values", ply_count, 0.0)
    return Grid(grids, tables[0].mirrored)


def taper_of(tables: Sequence[TaperTable], ply_count: int) -> Grid:
    _require_alike("taper", tables, "mirrored", "flush")
    return Grid(_by_ply("taper", tables, "factors", ply_count, 1.0), tables[0].mirrored, tables[0].flush)


def steering_of_code(turns: Sequence[Sequence[float]], along: str) -> Grid:
    """Return the steering of plies that each turn by these degrees, from the middle to the edges."""
    count = max(map(len, turns))
    lines = [_resampled(ply_turns or (0.0,), count) for ply_turns in turns]
    return Grid(tuple(tuple(zip(line)) if along == "x" else (line,) for line in lines), mirrored=True)


def _resampled(values: Sequence[float], count: int) -> tuple[float, ...]:
    """Return the same curve at `count` even points."""
    if len(values) == count:
        return tuple(values)
    if len(values) > _POINTS_OF_ONE_POLYNOMIAL:
        message = f"one steered ply has {len(values)} angles and another {count}: give both the same number"
        raise Fault(message, "layup")
    nodes = range(len(values))
    steps = [step * (len(values) - 1) / (count - 1) for step in range(count)]
    return tuple(
        sum(values[i] * math.prod((at - j) / (i - j) for j in nodes if j != i) for i in nodes) for at in steps
    )


def _require_alike(name: str, tables: Sequence[_GridTable], *keys: str) -> None:
    for index, table in enumerate(tables):
        for key in keys:
            if getattr(table, key) != getattr(tables[0], key):
                raise Fault(f"every table of one {name} needs the same `{key}`", name, index, key)


def _by_ply(
    name: str, tables: Sequence[_GridTable], key: str, ply_count: int, unchanged: float
) -> tuple[PlyGrid, ...]:
    """Return the grid of each ply. One that no table lists is `unchanged` everywhere."""
    first = getattr(tables[0], key)
    grids: dict[int, PlyGrid] = {}
    for index, table in enumerate(tables):
        rows = getattr(table, key)
        if (len(rows), len(rows[0])) != (len(first), len(first[0])):
            message = f"every table of one {name} needs the same grid: {len(first)} by {len(first[0])} points"
            raise Fault(message, name, index, key)
        for ply in table.plies or range(1, ply_count + 1):
            if not 1 <= (abs(ply) if name == "steering" else ply) <= ply_count:
                raise Fault(
                    f"the stack has the plies 1 to {ply_count}, and no ply {ply}", name, index, "plies"
                )
            if abs(ply) in grids:
                raise Fault(f"ply {abs(ply)} is given twice", name, index, "plies")
            grids[abs(ply)] = tuple(tuple(value if ply > 0 else -value for value in row) for row in rows)
    plain = ((unchanged,) * len(first[0]),) * len(first)
    return tuple(grids.get(ply, plain) for ply in range(1, ply_count + 1))

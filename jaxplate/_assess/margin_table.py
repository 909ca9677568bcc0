"""The table of margins: a row for each load case and each way to fail, and one for every other limit."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.modes import Buckling
from jaxplate._analysis.stability import edge_load_modes
from jaxplate._analysis.stiffener_modes import buckling_kind
from jaxplate._assess.accuracy import Estimate
from jaxplate._assess.margins import Bound, is_met, least_favourable, margin_of, without_stand_in
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import BucklingFactor, Deflection
from jaxplate._assess.stresses import FibreStrain, StrengthRatio
from jaxplate._assess.unchecked import in_plane_key
from jaxplate._assess.ways_to_fail import Way, ways_to_fail
from jaxplate._core.names import LONG_WAVE_MODES, NEVER, NO_LOAD, OVERALL_BUCKLING, TRIPPING, Kind

# A unit load gives real ratios of millions, so these bounds stay well above those.
_LARGEST_RATIO = 1e12  # of a stress that is only rounding
_FLAT_RATIO = 1e7  # of a limit to the stand-in for the deflection of a flat plate


class MarginRow(NamedTuple):
    """One way to fail under one load case, or one other limit.

    `applied` is the magnitude of `quantity` under the load case, and `allowable` what the material or the
    plate can take of that alone. `ratio` is the factor on the loads at which it fails by `criterion`, and
    `factor` the one that is required. `nominal` and `nominal_ratio` are by a sandwich's M / (t d) and Q / d.
    `ply` counts from 0, and x and y are None where all places are alike. If the ply is one of a zone or a
    stiffener, `zone` is the place of that among `plate.zones` and then `plate.stiffeners`.
    """

    load_case: str
    mode: str
    criterion: str
    ratio: float
    quantity: str
    kind: Kind | None  # of the unit of `applied`, `allowable` and `nominal`
    applied: float | None
    allowable: float | None
    ply: int | None
    x: float | None
    y: float | None
    z: float | None
    nominal: float | None
    nominal_ratio: float | None
    is_failure: bool  # false for a limit such as a frequency's
    factor: float | None = None
    margin: float | None = None
    met: bool | None = None
    governs: bool = False
    zone: int | None = None


class _Limited(NamedTuple):
    bound: Bound
    number: float
    worst: float  # NaN if a doubt voids it


def margin_rows(
    names: Sequence[str],
    quantities: Sequence[Quantity],
    estimates: Sequence[Estimate],
    limits: Sequence[tuple[Bound, float, float]],
) -> list[MarginRow]:
    """Return the rows of the responses with these `names`, and of the prerequisites that follow them."""
    limited = [_Limited(*limit) for limit in limits]
    subjects = [quantity._case_name or name for quantity, name in zip(quantities, names, strict=False)]
    rows: dict[Hashable, MarginRow] = {}
    for at, (quantity, estimate) in enumerate(zip(quantities, estimates, strict=True)):
        is_prerequisite = at >= len(names)
        bearing = [
            limit
            for limit in limited
            if at == limit.bound.response or any(each.place == at for each in limit.bound.prerequisites)
        ]
        owner = quantities[bearing[0].bound.response] if is_prerequisite else quantity
        subject = subjects[bearing[0].bound.response if is_prerequisite else at]
        is_heat_alone = (
            is_prerequisite and not quantity._load_case.is_mechanical and owner._load_case.is_mechanical
        )
        if isinstance(quantity, StrengthRatio | BucklingFactor):
            factor = max(
                (limit for limit in bearing if not limit.bound.upper),
                key=lambda limit: limit.number,
                default=None,
            )
            ways = list(_ways_of(quantity, estimate))
            if is_heat_alone:
                stressed = [way for way in ways[:1] if not way.ratio > _LARGEST_RATIO]
                ways = [way._replace(mode=f"{way.mode}, by heat alone") for way in stressed]
            for way in map(_naming_the_heat, ways):
                row = _judged(_row(subject, way, is_failure=True), factor, estimate)
                # Buckling is one way to fail, however many limits rest on it.
                is_shared = isinstance(quantity, BucklingFactor) or way.mode.startswith(LONG_WAVE_MODES)
                key = (
                    (owner._case_name, in_plane_key(owner, estimate.analyses), way.mode)
                    if is_shared
                    else (at, way[:2], way.quantity)
                )
                rows[key] = min(row, rows.get(key, row), key=_severity)
            bearing = [limit for limit in bearing if limit.bound.upper]
        for limit in bearing or ([None] if isinstance(quantity, FibreStrain) else []):  # type: ignore[list-item]
            rows[at, limit and limit.bound.upper, limit and limit.number] = _of_a_limit(
                quantity, estimate, names[at], limit
            )
    ordered = _by_load_case(list(rows.values()))
    governing = min((row for row in ordered if row.margin is not None), key=_severity, default=None)
    governing = governing or min((row for row in ordered if row.is_failure), key=_severity, default=None)
    return [without_stand_ins(row)._replace(governs=row is governing) for row in ordered]


def _row(load_case: str, way: Way, is_failure: bool) -> MarginRow:
    return MarginRow(load_case, **way._asdict(), is_failure=is_failure)


def without_stand_ins(row: MarginRow) -> MarginRow:
    """Give an infinite ratio to a plate that never buckles, stays flat, or has no stress."""
    never_buckles = (
        row.is_failure
        and ("buckling" in row.mode or TRIPPING in row.mode)
        and without_stand_in(row.ratio) == np.inf
    )
    is_flat = row.kind == "length" and row.ratio > _FLAT_RATIO
    if never_buckles or is_flat or row.ratio > _LARGEST_RATIO:
        row = row._replace(ratio=np.inf, margin=None if row.margin is None else np.inf)
        if never_buckles:
            row = row._replace(allowable=None)
        elif row.applied is not None and (row.is_failure or is_flat):
            row = row._replace(applied=0.0)
    if row.quantity == "buckling factor" and row.applied is not None:
        row = row._replace(applied=without_stand_in(row.applied))
    return row


def _naming_the_heat(way: Way) -> Way:
    """Where heat alone fails the plate, the ratio only stands in for zero, and gives no allowable."""
    if not way.ratio <= NO_LOAD:
        return way
    return Way(f"{way.mode}, by heat before any load", way.criterion, way.ratio)


def _severity(row: MarginRow) -> tuple[bool, bool, float]:
    """Sort rows that are not met first, then by their margins. One with no answer is the worst."""
    size = row.ratio if row.margin is None else row.margin
    return row.met is not False, row.margin is None, -np.inf if np.isnan(size) else size


def _by_load_case(rows: list[MarginRow]) -> list[MarginRow]:
    """Put the worst load case first, and in each its worst row."""
    worst_first = sorted(rows, key=_severity)
    order = {name: place for place, name in enumerate(dict.fromkeys(row.load_case for row in worst_first))}
    return sorted(worst_first, key=lambda row: order[row.load_case])


def _error_of(estimate: Estimate) -> float:
    solution = estimate.reading.solution
    coupling = 0.0 if solution is None else np.nan_to_num(solution.coupling)
    return float(estimate.truncation + max(estimate.model_error, coupling))


def _judged(row: MarginRow, limit: _Limited | None, estimate: Estimate) -> MarginRow:
    if limit is None:
        return row
    worst = least_favourable(row.ratio, _error_of(estimate), upper=False)
    # A limit that is met holds for every way to fail, whatever the estimates of those after the first.
    met = bool(is_met(max(limit.worst, worst), limit.number, upper=False))
    return row._replace(factor=limit.number, margin=margin_of(row.ratio, limit.number, upper=False), met=met)


def _ways_of(quantity: StrengthRatio | BucklingFactor, estimate: Estimate) -> Iterator[Way]:
    reading, analyses, case = estimate.reading, estimate.analyses, quantity._load_case
    if isinstance(quantity, StrengthRatio):
        assert reading.failure is not None
        criteria = quantity._criteria_for(analyses.laminate)
        for way in ways_to_fail(
            loaded := analyses.under(case), criteria, analyses.method.points, reading.failure
        ):
            if way.mode == "buckling":
                modes = edge_load_modes(loaded) if analyses.plate._is_shell and loaded.may_compress else None
                way = next(_long_waves(modes, way.ratio, quantity))
            yield way
        return
    assert reading.solution is None or isinstance(reading.solution, Buckling)
    ways = [
        *_long_waves(reading.solution, float(reading.long_waves), quantity),
        _buckling("short-wave buckling", "", float(reading.short_waves), quantity),
    ]
    yield from (way for way in sorted(ways, key=lambda way: way.ratio) if not way.ratio >= NEVER)


def _long_waves(modes: Buckling | None, ratio: float, quantity: Quantity) -> Iterator[Way]:
    """Yield the first of the `modes`, which comes at `ratio`, and the first of each other kind among them."""
    if modes is None:
        yield _buckling(OVERALL_BUCKLING, "", ratio, quantity)
        return
    criterion = "" if modes._knockdown is None else f"knock-down {float(modes._knockdown):.3g}"
    factors = {buckling_kind(modes): ratio}
    for mode in range(1, len(modes.factors) if ratio > NO_LOAD else 1):
        factors.setdefault(buckling_kind(modes, mode), max(float(modes.factors[mode]), ratio))
    yield from (_buckling(kind, criterion, factor, quantity) for kind, factor in factors.items())


def _buckling(mode: str, criterion: str, ratio: float, quantity: Quantity) -> Way:
    """The applied value is the largest of the forces that compress or shear the plate."""
    load = quantity._load_case.edge_load
    if load is None or not load._compresses:
        return Way(mode, criterion, ratio)
    worst = load._most_compressive
    forces = {"compression Nx": -worst.Nx, "compression Ny": -worst.Ny, "shear Nxy": abs(worst.Nxy)}
    name = max(forces, key=lambda name: float(forces[name]))
    return Way(mode, criterion, ratio, name, "line_load", float(forces[name]), float(forces[name]) * ratio)


def _of_a_limit(quantity: Quantity, estimate: Estimate, name: str, limit: _Limited | None) -> MarginRow:
    value, label = float(estimate.reading.value), quantity._label or quantity._key or name
    way = Way(label if quantity._case_name else name, "", np.nan, label, quantity._kind, value)
    if is_strain := isinstance(quantity, FibreStrain):
        failure, is_uniform = estimate.reading.failure, estimate.reading.solution is None
        assert failure is not None
        sense = failure.mode.removeprefix("fibre ") if np.isfinite(value) else "beyond buckling"
        way = way._replace(
            mode=f"fibre strain, {sense}", criterion="strain", quantity="mechanical strain along the fibres"
        )
        if np.isfinite(value):
            x, y = (
                (None, None)
                if is_uniform and not quantity._load_case.has_varying_load
                else map(float, (failure.x, failure.y))
            )
            zone = None if failure.zone < 0 else int(failure.zone)
            way = way._replace(ply=int(failure.ply), x=x, y=y, z=float(failure.z), zone=zone)
    row = _row(quantity._case_name or name * is_strain, way, is_failure=is_strain)
    if limit is None:
        return row
    rule = limit.number, limit.bound.upper, limit.bound.positive
    with np.errstate(all="ignore"):
        margin = float(margin_of(np.float64(value), *rule))
    side = 1.0
    if isinstance(quantity, Deflection) and quantity.per:  # a share of a side is shown as a length
        side = float(getattr(estimate.analyses.plate, quantity.per))
        row = row._replace(applied=value * side, kind="length")
    return row._replace(
        allowable=limit.number * side,
        ratio=margin + 1,
        factor=1.0,
        margin=margin,
        met=bool(is_met(np.float64(limit.worst), *rule)),
    )

"""[optimize]: the objective, the groups of plies that may vary, the stacking rules, and a Pareto front."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from jaxplate._assess.registry import RESPONSES
from jaxplate._case.tables.fields import (
    Angle,
    Fault,
    Length,
    Positive,
    Schema,
    choice,
    plain_number,
    suggestion,
    to_si,
)
from jaxplate._case.tables.grids import Flush
from jaxplate._case.tables.laminate import Axis
from jaxplate._case.tables.stacks import MAX_DETAILS, as_list
from jaxplate._case.tables.stiffeners import require_sizes_of
from jaxplate._core.capabilities import Detail
from jaxplate._core.names import (
    MAX_DESIGNED_POINTS,
    MAX_DESIGNED_STIFFENERS,
    PAD_SURFACES,
    STIFFENER_SIDES,
    STIFFENER_TYPES,
)
from jaxplate._errors import InputError

MAX_GROUPS = MAX_COUNT = 400
MAX_CHOICES = 1000
MAX_STARTS = 10_000
MAX_SEED = 2**32 - 1
MAX_MATERIALS = 50
MAX_KINDS = 4  # of stiffener
MOST_DEVIATIONS = 10

Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Values:
    """What a variable may be: its two bounds if `is_range`, else a list, which for a fixed value has one."""

    values: tuple[float, ...]
    is_range: bool = False


def _values(read: Callable[[object, ValidationInfo], float], lists: bool = True) -> PlainValidator:
    def validate(raw: object, info: ValidationInfo) -> Values:
        if isinstance(raw, dict):
            for key in raw.keys() - {"min", "max"}:
                raise Fault(f"unknown key; {suggestion(key, ['min', 'max'])}", key)
            if len(raw) < 2:
                raise InputError("a range needs both ends: { min = ..., max = ... }")
            low, high = read(raw["min"], info), read(raw["max"], info)
            if low > high:
                raise InputError("min is above max")
            return Values((low, high), is_range=True)
        if isinstance(raw, list) and not (lists and 1 <= len(raw) <= MAX_CHOICES):
            choices = f"a list of 1 to {MAX_CHOICES} to choose from, " * lists
            raise InputError(f"expected one value, {choices}or {{ min = ..., max = ... }}")
        return Values(tuple(read(item, info) for item in (raw if isinstance(raw, list) else [raw])))

    return PlainValidator(validate)


def _count(raw: object, _: ValidationInfo) -> int:
    if type(raw) is not int or not 0 <= raw <= MAX_COUNT:
        raise InputError(f"expected a whole number of plies up to {MAX_COUNT}, got {raw!r:.40}")
    return raw


def _shares(raw: object, info: ValidationInfo) -> float | dict[float, float]:
    def share(value: object) -> float:
        if not 0 <= (size := to_si(value, None, info)) <= 1:
            raise InputError(f'expected a share such as 0.1 or "10 %", got {value!r:.40}')
        return size

    if isinstance(raw, dict):
        return {to_si(angle, "angle", info): share(value) for angle, value in raw.items()}
    return share(raw)


def _deviations(raw: object) -> float | dict[str, float]:
    def size(value: object) -> float:
        meaning = f"standard deviations, above 0 and up to {MOST_DEVIATIONS}"
        count = plain_number(value, f"{meaning}, such as 3 (the size of the scatter goes in [scatter])")
        if count > MOST_DEVIATIONS:
            raise InputError(f"expected {meaning}; got {value!r:.40}")
        return count

    return {key: size(value) for key, value in raw.items()} if isinstance(raw, dict) else size(raw)


Lengths = Annotated[Values, _values(lambda raw, info: to_si(raw, "length", info, positive=True))]
Places = Annotated[Values, _values(lambda raw, info: to_si(raw, "length", info), lists=False)]
Sizes = Annotated[Values, _values(lambda raw, info: to_si(raw, "length", info, positive=True), lists=False)]
Angles = Annotated[Values, _values(lambda raw, info: to_si(raw, "angle", info))]
ResponseName = Annotated[str, choice(*RESPONSES)]
ResponseNames = Annotated[
    list[ResponseName],
    Field(min_length=1),
    BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw),
]


class PliesTable(Schema):
    material: Annotated[
        list[str],
        Field(min_length=1, max_length=MAX_MATERIALS),
        BeforeValidator(lambda raw: raw if isinstance(raw, list) else [raw]),
    ] = Field(default_factory=lambda: [""])
    thickness: Lengths | None = None
    count: Annotated[Values, _values(_count, lists=False)] = Values((1,))
    angle: Angles | None = None
    paired: bool = False
    centre: bool | None = None
    name: str = ""
    angles_like: str | None = None
    thickness_like: str | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if max(self.count.values) == 0:
            raise Fault("a group needs at least one ply", "count")
        if self.thickness is not None and self.thickness_like is not None:
            raise Fault("not used here: thickness_like gives it", "thickness")
        for key in sorted({"count", "angle", "paired"} & self.model_fields_set) if self.angles_like else ():
            raise Fault("not used here: angles_like gives it", key)
        return self


PlyGroups = Annotated[
    list[PliesTable],
    Field(min_length=1, max_length=MAX_GROUPS),
    BeforeValidator(lambda raw: [raw] if isinstance(raw, dict) else raw),
]


class PadUpTable(Schema):
    x: Places
    y: Places
    size: Annotated[list[Sizes], BeforeValidator(as_list), Field(min_length=1, max_length=2)]
    on: Annotated[str, choice(*PAD_SURFACES)] = "top"
    plies: PlyGroups


def _stiffener_count(raw: object, _: ValidationInfo) -> int:
    if type(raw) is not int or not 1 <= raw <= MAX_DESIGNED_STIFFENERS:
        raise InputError(f"expected a whole number from 1 to {MAX_DESIGNED_STIFFENERS}, got {raw!r:.40}")
    return raw


class StiffenedTable(Schema):
    count: Annotated[Values, _values(_stiffener_count)]
    height: Lengths
    type: Annotated[str, choice(*STIFFENER_TYPES)] = "blade"
    along: Axis = "x"
    side: Annotated[str, choice(*STIFFENER_SIDES)] = "top"
    width: Lengths | None = None
    base: Lengths | None = None
    half_bays: bool = False
    plies: PlyGroups

    @model_validator(mode="after")
    def _has_the_sizes_of_its_type(self) -> Self:
        require_sizes_of(self.type, self.width, self.base)
        return self


class _FieldTable(Schema):
    points: Annotated[
        list[Annotated[int, Field(ge=1, le=MAX_DESIGNED_POINTS)]], Field(min_length=2, max_length=2)
    ]
    mirrored: bool = False


class SteeredTable(_FieldTable):
    least_radius: Length | None = None


class TaperedTable(_FieldTable):
    steepest: Positive | None = None
    flush: Flush = "bottom"


class RulesTable(Schema):
    angles: Annotated[list[Angle], Field(min_length=1, max_length=MAX_CHOICES)] | None = None
    min_share: Annotated[float | dict[float, float], PlainValidator(_shares)] | None = None
    max_run: Annotated[int, Field(ge=1, le=MAX_COUNT)] | None = None
    max_step: Annotated[Angle, Field(ge=0, le=90)] | None = None
    outer_45: bool = False


class SidesTable(Schema):
    a: Lengths | None = None
    b: Lengths | None = None


class ParetoTable(Schema):
    response: Annotated[str, choice(*(key for key in RESPONSES if key != "mass"))] | None = None
    points: Annotated[int, Field(ge=2, le=100)] = 8


class OptimizeTable(Schema):
    minimize: ResponseNames | None = None
    maximize: ResponseNames | None = None
    plies: PlyGroups
    pad_ups: Annotated[list[PadUpTable], BeforeValidator(as_list), Field(max_length=MAX_DETAILS)] = Field(
        default_factory=list
    )
    stiffeners: Annotated[list[StiffenedTable], BeforeValidator(as_list), Field(max_length=MAX_KINDS)] = (
        Field(default_factory=list)
    )
    steering: SteeredTable | None = None
    taper: TaperedTable | None = None
    symmetry: Annotated[str, choice("none", "symmetric", "antisymmetric")] = "none"
    balanced: bool = False
    rules: RulesTable = Field(default_factory=RulesTable)
    plate: SidesTable = Field(default_factory=SidesTable)
    robust: Annotated[float | dict[str, float], PlainValidator(_deviations)] | None = None
    pareto: ParetoTable | None = None
    accept_approximation: bool = False
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    starts: Annotated[int, Field(ge=1, le=MAX_STARTS)] | None = None

    @property
    def details(self) -> tuple[Detail, ...]:
        """Those that the design adds to the plate."""
        has = {
            Detail.ZONES: self.pad_ups,
            Detail.STEERING: self.steering,
            Detail.TAPER: self.taper,
            Detail.STIFFENERS: self.stiffeners,
        }
        return tuple(detail for detail, is_there in has.items() if is_there)

    @property
    def groups(self) -> dict[Place, PliesTable]:
        """Every group of plies, those of the pad-ups and stiffeners last, by its place in the file."""
        groups: dict[Place, PliesTable] = {
            ("optimize", "plies", at): own for at, own in enumerate(self.plies)
        }
        for key in ("pad_ups", "stiffeners"):
            for index, part in enumerate(getattr(self, key)):
                groups |= {("optimize", key, index, "plies", at): own for at, own in enumerate(part.plies)}
        return groups

    @property
    def sense(self) -> str:
        return "minimize" if self.maximize is None else "maximize"

    @property
    def objectives(self) -> list[str]:
        return list(dict.fromkeys(self.minimize or self.maximize or ()))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.minimize is None) == (self.maximize is None):
            raise InputError('give one of minimize and maximize, such as minimize = "mass"')
        if len({RESPONSES[name]._unit for name in self.objectives}) > 1:
            raise Fault(
                "a list stands for the worst of its responses, so they must have one unit", self.sense
            )
        if self.pareto and self.pareto.response is None and self.objectives == ["mass"]:
            raise Fault("missing: name the response to trade against mass", "pareto", "response")
        for side in sorted({"a", "b"} & set(self.objectives)):
            if getattr(self.plate, side) is None:
                raise Fault(f"the side {side} does not vary: give its range in [optimize.plate]", self.sense)
        names: list[str] = []
        for index, group in enumerate(self.plies):
            for key in ("angles_like", "thickness_like"):
                link = getattr(group, key)
                if (
                    link is not None
                    and (link.removeprefix("-") if key == "angles_like" else link) not in names
                ):
                    raise Fault(
                        f"no earlier group has this name; {suggestion(link, names)}", "plies", index, key
                    )
            if group.name in names:
                raise Fault(f"two groups are named {group.name!r}", "plies", index, "name")
            names += [group.name] if group.name else []
        return self

"""[[zones]], [[holes]] and the supports of [plate]."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from jaxplate._case.tables.fields import Fault, Length, Position, Schema, Span, quantity
from jaxplate._case.tables.grids import Flush, SteeringTables
from jaxplate._case.tables.laminate import Axis, FindMaterial, LaminateTable
from jaxplate._case.tables.specs import Grid, Layup, MaterialSpec
from jaxplate._case.tables.stacks import MAX_DETAILS, StackTable, as_list
from jaxplate._case.tables.stiffeners import StiffenerSpec
from jaxplate._core.capabilities import Detail
from jaxplate._core.layout import Ellipse
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jaxplate._core.details import Hole, Support, Zone

IDLE_STEER_ALONG = 'not used here: it serves a code with steered plies, such as "[±<70|20>]s"'


def _one_or_two(lengths: list[float]) -> list[float]:
    if len(lengths) not in (1, 2):
        raise InputError("expected one length, or [along x, along y] for an ellipse")
    return [lengths[0], lengths[-1]]


class ZoneTable(StackTable):
    x: Span
    y: Span
    flush: Flush = "bottom"
    steer_along: Axis | None = None
    steering: SteeringTables | None = None

    def resolve(self, number: int, shared: LaminateTable | None, find: FindMaterial) -> "ZoneSpec":
        table = self.laminate(shared)
        plies = table.with_grids(table.plies_of(self.layup, find))
        if self.steer_along is not None and plies.steered_code is None:
            raise Fault(IDLE_STEER_ALONG, "steer_along")
        return ZoneSpec(
            self.name or str(number), (self.x[0], self.x[1]), (self.y[0], self.y[1]), self.flush, plies
        )


class ZoneSpec(NamedTuple):
    """A zone in SI units, as plain numbers."""

    name: str
    x: tuple[float, float]
    y: tuple[float, float]
    flush: str
    plies: Layup

    def build(self) -> "Zone":
        from jaxplate._core.details import Zone

        steering = self.plies.steering.as_steering() if self.plies.steering else None
        return Zone(self.plies.build(), self.x, self.y, self.flush, steering=steering)


class HoleTable(Schema):
    """A hole in the plate, at x and y, or one in a laminate with no plate, which may have a `width`."""

    x: Position = 0.0
    y: Position = 0.0
    diameter: Annotated[list[Length], BeforeValidator(as_list), AfterValidator(_one_or_two)]
    point_distance: Length | None = None
    average_distance: Length | None = None
    width: Length | None = None

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if self.point_distance is not None and self.average_distance is not None:
            raise Fault("give point_distance or average_distance, and not both", "average_distance")
        return self

    @property
    def outline(self) -> Ellipse:
        return Ellipse((self.x, self.y), (self.diameter[0] / 2, self.diameter[1] / 2))

    def build(self) -> "Hole":
        from jaxplate._core.details import Hole

        return Hole(**self.model_dump(exclude={"width"}))


class SupportTable(Schema):
    x: Position
    y: Position
    diameter: Length
    stiffness: Annotated[float, quantity("line_load", positive=True)] | None = None  # force per deflection

    @property
    def outline(self) -> Ellipse:
        return Ellipse((self.x, self.y), (self.diameter / 2, self.diameter / 2))

    def build(self) -> "Support":
        from jaxplate._core.details import Support

        return Support(**dict(self))


Zones = Annotated[list[ZoneTable], Field(max_length=MAX_DETAILS), BeforeValidator(as_list)]
Holes = Annotated[list[HoleTable], Field(max_length=MAX_DETAILS), BeforeValidator(as_list)]
Supports = Annotated[list[SupportTable], Field(max_length=MAX_DETAILS), BeforeValidator(as_list)]


@dataclass(frozen=True)
class Variation:
    """All that makes the stiffness of a plate vary, which tables other than [plate] give."""

    zones: tuple[ZoneSpec, ...] = ()
    holes: tuple[HoleTable, ...] = ()
    steering: Grid | None = None
    taper: Grid | None = None
    designed: tuple[Detail, ...] = ()  # that the optimiser will add
    stiffeners: tuple[StiffenerSpec, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.holes) or self.has_many_stacks

    @property
    def has_many_stacks(self) -> bool:
        return bool(self.zones or self.stiffeners or self.steering or self.taper or self.designed)

    @property
    def stacks(self) -> list[tuple[str, Layup]]:
        """The plies of each zone and then of each stiffener, with a label such as "zone 1"."""
        return [
            *((f"zone {zone.name}", zone.plies) for zone in self.zones),
            *((f"stiffener {stiffener.name}", stiffener.plies) for stiffener in self.stiffeners),
        ]

    @property
    def materials(self) -> list[MaterialSpec]:
        return list(dict.fromkeys(material for _, plies in self.stacks for material in plies.materials))

    @property
    def details(self) -> tuple[Detail, ...]:
        has = {
            Detail.ZONES: self.zones,
            Detail.HOLES: self.holes,
            Detail.STEERING: self.steering or any(zone.plies.steering for zone in self.zones),
            Detail.TAPER: self.taper,
            Detail.STIFFENERS: self.stiffeners,
        }
        return tuple(detail for detail, is_there in has.items() if is_there or detail in self.designed)

    def is_symmetric(self, thickness: float | None) -> bool:
        """Return whether it is symmetric about the mid-plane of a laminate of that thickness, if known."""

        def is_centred(zone: ZoneSpec) -> bool:
            is_level = thickness is not None and math.isclose(sum(zone.plies.thicknesses), thickness)
            return zone.flush == "mid-plane" or is_level

        return (
            not {Detail.ZONES, Detail.TAPER, Detail.STIFFENERS} & set(self.designed)
            and not self.stiffeners
            and all(zone.plies.is_symmetric and is_centred(zone) for zone in self.zones)
            and all(grid.is_symmetric for grid in (self.steering, self.taper) if grid)
            and (self.taper is None or self.taper.flush == "mid-plane")
        )

    def arguments(self) -> dict[str, object]:
        """Return those of `Plate`."""
        return {
            "zones": [zone.build() for zone in self.zones],
            "stiffeners": [stiffener.build() for stiffener in self.stiffeners],
            "holes": [hole.build() for hole in self.holes],
            "steering": self.steering and self.steering.as_steering(),
            "taper": self.taper and self.taper.as_taper(),
        }

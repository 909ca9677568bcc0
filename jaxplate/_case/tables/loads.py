"""[[load_cases]]: loads that act together."""

import functools
import operator
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from jaxplate._case.tables.fields import (
    Fault,
    Force,
    ForcePerLength,
    Hertz,
    Number,
    Position,
    Pressure,
    Schema,
    Span,
    Temperature,
    ascending,
    choice,
    number_and_unit,
    plain_number,
    to_si,
)
from jaxplate._case.tables.losses import SpectrumPoints
from jaxplate._case.tables.settings import LimitsTable
from jaxplate._case.units.quantities import unit_size
from jaxplate._core.names import MAX_NAVIER_TERMS, STANDARD_GRAVITY
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._core.environment import Environment
    from jaxplate._core.loads import EdgeLoad, Load

FORCES, MOMENTS, SHEAR_FORCES = ("Nx", "Ny", "Nxy"), ("Mx", "My", "Mxy"), ("Qx", "Qy")
CHANGES = ("temperature", "moisture", "gradient")
MAX_LOCAL_LOADS = 100
NO_LIMITS = LimitsTable.model_construct()
_ROUNDING = 1 + 1e-12  # "300 mm" and "0.3 m" need not be the same float
IDLE_PRESTRESS = (
    "needs Nx, Ny or Nxy, or a temperature, in the same load case, or a pressure on a curved plate"
)


def _force_or_pair(raw: object, info: ValidationInfo) -> float | tuple[float, ...]:
    if not isinstance(raw, list):
        return to_si(raw, "line_load", info)
    if len(raw) != 2:
        raise InputError(f"expected one force per length, or [from, to] for one that varies; got {raw!r:.60}")
    return tuple(to_si(end, "line_load", info) for end in raw)


def _bearing(raw: object, info: ValidationInfo) -> tuple[float, ...]:
    if not isinstance(raw, list) or len(raw) != 2:
        raise InputError(f"expected the force [along x, along y], got {raw!r:.60}")
    return tuple(to_si(force, "force", info) for force in raw)


def _acceleration(raw: object) -> float:
    """Its unit is always typed, as a bare 20 could as well be in g as in any other."""
    number, unit = number_and_unit(raw, has_unit=True)
    if unit.lower() in ("g", "gs", "gn", "g's"):
        return number * STANDARD_GRAVITY
    if length := re.fullmatch(r"(\w+) ?/ ?s(?:ec)?(?:\^|\*\*)?2", unit):
        return number * unit_size(length[1], "length")
    if number:
        raise InputError(
            f'expected an acceleration with its unit, such as "20 g" or "196 m/s^2", got {raw!r:.40}'
        )
    return 0.0


EdgeForce = Annotated[float | tuple[float, ...], PlainValidator(_force_or_pair)]
HalfWaves = Annotated[int, Field(ge=1, le=MAX_NAVIER_TERMS)]


class Sine(Schema):
    pressure: Pressure
    m: HalfWaves = 1
    n: HalfWaves = 1


class Patch(Schema):
    pressure: Pressure
    x: Span
    y: Span


class PointForce(Schema):
    force: Force
    x: Position
    y: Position


def _place_or_span(raw: object) -> object:
    return raw if isinstance(raw, list) else [raw]


class LineForce(Schema):
    """One of x and y is a place, and the other a span."""

    load: ForcePerLength
    x: Annotated[list[Position], BeforeValidator(_place_or_span)]
    y: Annotated[list[Position], BeforeValidator(_place_or_span)]

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if sorted((len(self.x), len(self.y))) != [1, 2]:
            raise InputError("give one of x and y as a place, and the other as [start, end]")
        ascending(max(self.x, self.y, key=len))
        return self


class LoadSettings(Schema):
    """What a load case, or all the rows of a load table, may say of how they are judged."""

    factor: Annotated[
        float, BeforeValidator(lambda raw: plain_number(raw, "a factor above zero, such as 1.5"))
    ] = 1.0
    limits: LimitsTable = Field(default_factory=lambda: NO_LIMITS)
    condition: str | None = None
    stability: bool | None = None
    temperature: Temperature = 0.0
    moisture: Number = 0.0


class LoadCase(LoadSettings):
    name: str = ""  # Case numbers those left without one
    acceleration: Annotated[float, PlainValidator(_acceleration)] = 0.0
    pressure: Pressure = 0.0
    sine: Sine | None = None
    patches: Annotated[list[Patch], Field(max_length=MAX_LOCAL_LOADS)] = Field(default_factory=list)
    points: Annotated[list[PointForce], Field(max_length=MAX_LOCAL_LOADS)] = Field(default_factory=list)
    lines: Annotated[list[LineForce], Field(max_length=MAX_LOCAL_LOADS)] = Field(default_factory=list)
    face: Annotated[str, choice("both", "top", "bottom")] = "both"
    Nx: EdgeForce = 0.0
    Ny: EdgeForce = 0.0
    Nxy: ForcePerLength = 0.0
    Mx: Force = 0.0  # a moment per length
    My: Force = 0.0
    Mxy: Force = 0.0
    Qx: ForcePerLength = 0.0
    Qy: ForcePerLength = 0.0
    bearing: Annotated[tuple[float, ...], PlainValidator(_bearing)] = (0.0, 0.0)
    gradient: Temperature = 0.0
    band: Annotated[list[Hertz], AfterValidator(ascending)] | None = None
    spectrum: SpectrumPoints | None = None
    prestress: bool = False

    # What the rest of the case says, which `Case` fills in.
    _is_restrained: bool = PrivateAttr(default=False)
    _may_warp: bool = PrivateAttr(default=False)
    _may_curl: bool = PrivateAttr(default=False)
    _may_wrinkle: bool = PrivateAttr(default=False)
    _is_supported: bool = PrivateAttr(default=False)
    _is_a_row: bool = PrivateAttr(default=False)  # of [load_table]
    _is_large: bool = PrivateAttr(default=False)
    _forces_vary: bool = PrivateAttr(default=False)
    _is_uneven: bool = PrivateAttr(default=False)  # whether a detail of the plate turns it into compression

    @model_validator(mode="after")
    def _carries_a_load(self) -> Self:
        if self.is_dynamic:
            others = self.stretches or self.acts_on_section or self.heats or self.prestress
            if others or self.pushes != (self.spectrum is None) or (self.band and self.spectrum):
                raise InputError(
                    "a `band` goes with a pressure, a force or an acceleration and nothing else, "
                    "and a `spectrum` goes alone"
                )
        elif not (self.acts_far_from_a_hole or self.bears):
            raise InputError(
                "no load: give pressure, sine, patches, lines, points, acceleration, temperature, moisture, "
                "gradient, or one of Nx, Ny, Nxy, Mx, My, Mxy, Qx and Qy other than zero"
            )
        if self.factor != 1 and not (
            self.pushes or self.stretches or self.acts_on_section or self.is_dynamic or self.bears
        ):
            raise Fault("it multiplies the mechanical loads, and this load case has none", "factor")
        if self.prestress and not (self.stretches or self.heats or self.bends):
            raise Fault(IDLE_PRESTRESS, "prestress")
        if abs(self.moisture) > 0.2:
            raise Fault(
                f'this is a share of the mass: write a percentage as "{self.moisture:g} %"', "moisture"
            )
        return self

    @property
    def is_dynamic(self) -> bool:
        return self.band is not None or self.spectrum is not None

    @property
    def bears(self) -> bool:
        return any(self.bearing)

    @property
    def acts_far_from_a_hole(self) -> bool:
        return self.bends or self.stretches or self.acts_on_section or self.heats or self.is_dynamic

    @property
    def moves_masses(self) -> bool:
        return self.is_dynamic or bool(self.acceleration)

    @property
    def heats(self) -> bool:
        return any(getattr(self, key) for key in CHANGES)

    @property
    def warps(self) -> bool:
        """Whether heat or moisture may curve the laminate."""
        return self.heats and (self._may_warp or bool(self.gradient))

    @property
    def deflects(self) -> bool:
        return self.bows or (self._is_supported and self._may_curl and not self.is_dynamic)

    @property
    def bows(self) -> bool:
        """Whether pressure, heat or buckling deflects the plate, as opposed to an eccentric edge load."""
        grows = self._is_large and self.can_buckle
        return self.bends or (self._is_supported and (self.warps or grows))

    @property
    def bends(self) -> bool:
        """Whether it has a steady pressure or force."""
        return self.pushes and not self.is_dynamic

    @property
    def pushes(self) -> bool:
        pressures = [self.pressure, self.sine and self.sine.pressure, *(p.pressure for p in self.patches)]
        return (
            any(pressures)
            or bool(self.acceleration)
            or any(point.force for point in self.points)
            or any(line.load for line in self.lines)
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has only forces and moments per length, so that it can be screened among many."""
        return not (self.pushes or self.prestress or self.heats or self.is_dynamic or self.varies)

    @property
    def edge_forces(self) -> dict[str, float]:
        """The arguments of its `EdgeLoad`."""
        forces: dict[str, float] = {}
        for key in FORCES:
            given = getattr(self, key)
            forces |= {key: given[0], f"{key}_end": given[1]} if isinstance(given, tuple) else {key: given}
        return forces

    @property
    def stretches(self) -> bool:
        return any(self.edge_forces.values())

    @property
    def has_hoop_force(self) -> bool:
        """Whether it has an Ny, which acts round the arc of a curved plate."""
        return any(force for key, force in self.edge_forces.items() if key.startswith("Ny"))

    @property
    def varies(self) -> bool:
        """Whether Nx or Ny varies along its edge."""
        return self.stretches and (isinstance(self.Nx, tuple) or isinstance(self.Ny, tuple))

    @property
    def acts_on_section(self) -> bool:
        """Whether it has moments or shear forces, whose stresses add to the plate's own."""
        return any(getattr(self, key) for key in (*MOMENTS, *SHEAR_FORCES))

    @property
    def has_moments(self) -> bool:
        return any(getattr(self, key) for key in MOMENTS)

    @property
    def may_wrinkle(self) -> bool:
        """Whether a face of a sandwich may be in compression where a limit on buckling must see it."""
        return self._may_wrinkle and self._is_supported

    @property
    def shears(self) -> bool:
        return any(getattr(self, key) for key in SHEAR_FORCES)

    @property
    def can_buckle(self) -> bool:
        """Whether the in-plane load compresses the plate in some direction."""
        if self._is_uneven:
            return True
        if not self.stretches:
            return self.heats and self._is_restrained
        Nx, Ny = (min(force) if isinstance(force, tuple) else force for force in (self.Nx, self.Ny))
        is_pushed = min(Nx, Ny) < 0 or self.Nxy**2 > Nx * Ny
        return self._forces_vary or is_pushed or (self.heats and self._is_restrained)

    def with_unknown_forces(self) -> Self:
        """For a sweep of the in-plane forces, any row of which may buckle."""
        varied = self.model_copy()
        varied._forces_vary = True
        return varied

    def transverse(self) -> "Load | None":
        """This and the other built loads are multiplied by `factor`."""
        from jaxplate._core.inertia import Acceleration
        from jaxplate._core.loads import LineLoad, PatchLoad, PointLoad, SineLoad, UniformLoad

        parts: list[Load] = [UniformLoad(self.pressure)] if self.pressure else []
        parts += [SineLoad(self.sine.pressure, self.sine.m, self.sine.n)] if self.sine else []
        parts += [PatchLoad(p.pressure, (p.x[0], p.x[1]), (p.y[0], p.y[1])) for p in self.patches]
        parts += [PointLoad(p.force, p.x, p.y) for p in self.points]
        for line in self.lines:
            x, y = (own[0] if len(own) == 1 else tuple(own) for own in (line.x, line.y))
            parts.append(LineLoad(line.load, x, y))
        parts += [Acceleration(self.acceleration)] if self.acceleration else []
        return functools.reduce(operator.add, parts) * self.factor if self.pushes else None

    def in_plane(self) -> "EdgeLoad | None":
        from jaxplate._core.loads import EdgeLoad

        return EdgeLoad(**self.edge_forces) * self.factor if self.stretches else None

    def forces(self) -> "EdgeLoad | Resultants | None":
        """Return all the forces and moments per length."""
        return self.resultants() if self.acts_on_section else self.in_plane()

    def environment(self) -> "Environment | None":
        from jaxplate._core.environment import Environment

        return Environment(*(getattr(self, key) or None for key in CHANGES)) if self.heats else None

    def resultants(self) -> "Resultants":
        from jaxplate._analysis.calculator.resultants import Resultants

        in_plane = self.edge_forces if self.stretches else {}
        loads = in_plane | {key: getattr(self, key) for key in (*MOMENTS, *SHEAR_FORCES)}
        return Resultants(**{key: value * self.factor for key, value in loads.items()})

    def factored_spectrum(self) -> list[tuple[float, float]] | None:
        return self.spectrum and [(hertz, density * self.factor**2) for hertz, density in self.spectrum]

    def extents(self, axis: str) -> Iterator[tuple[tuple[str, int, str], list[float]]]:
        """The keys of each local load, and its coordinates along "x" or "y"."""
        for key in ("patches", "lines", "points"):
            for index, load in enumerate(getattr(self, key)):
                own = getattr(load, axis)
                yield (key, index, axis), own if isinstance(own, list) else [own]

    def place_off_plate(self, a: float, b: float) -> tuple[str, int, str] | None:
        """The keys of the first local load that is not on the plate."""
        for axis, side in (("x", a), ("y", b)):
            for keys, coordinates in self.extents(axis):
                if min(coordinates) < 0 or max(coordinates) > side * _ROUNDING:
                    return keys
        return None

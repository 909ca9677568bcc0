"""The loads of a plate's own mass, and of the masses that it carries."""

import functools
import operator
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from jaxplate._core.checks import finite, is_traced
from jaxplate._core.details import Span
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.loads import Breaks, Forces, LineLoad, Load, PatchLoad, Points, UniformLoad
from jaxplate._core.names import DEFAULT_FOOTPRINT
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, PointMass, Sides
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._core.spread import Spread, spread_of, total_of

_FULLY_GRADED_MASSES = 3


@pytree
@dataclass(frozen=True)
class Acceleration(Load):
    """A force of q times the mass along +z, on the laminate, the added mass and the point masses.

    It is the load of gravity along +z, or that of supports which accelerate the other way.
    """

    q: Real

    def __post_init__(self) -> None:
        set_fields(self, q=finite("Acceleration q", self.q))


@pytree
@dataclass(frozen=True)
class _OwnWeight(Load):
    """A pressure of q times a mass per unit area that varies."""

    q: Real
    mass: Spread

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.q * self.mass.at(Sides(plate.a, plate.b), x, y)


@pytree
@dataclass(frozen=True)
class _StiffenerWeight(Load):
    """The force q per length on each of the lines at `feet`. The terms are fine enough there already."""

    q: Real
    feet: Real
    axis: int = static()  # along which the lines run

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return jnp.zeros_like(x)

    def _forces(self, plate: Plate | Sides, points: int, breaks: Breaks = None) -> Forces:
        span = self._region(plate)[self.axis]
        x, y, force = LineLoad(self.q, *((0.0, span) if self.axis else (span, 0.0)))._forces(
            plate, points, breaks
        )
        x, y = (self.feet, y) if self.axis else (x, self.feet)
        return Forces(x, y, jnp.broadcast_to(force, (len(x), len(y))))


@pytree
@dataclass(frozen=True)
class _Weight(Load):
    """A `load` that acts along z, and not along the normal of a curved plate."""

    load: Load

    @property
    def _is_of_a_fluid(self) -> bool:
        return False

    @property
    def _edges(self) -> tuple[int, int]:
        return self.load._edges

    def _region(self, plate: Plate | Sides) -> tuple[Span, Span]:
        return self.load._region(plate)

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.load._pressure(plate, x, y)

    def _forces(self, plate: Plate | Sides, points: int, breaks: Breaks = None) -> Forces:
        return self.load._forces(plate, points, breaks)

    def __mul__(self, factor: Real) -> Load:
        return _Weight(self.load * factor)


def spread_mass(laminate: Laminate, plate: Plate, purpose: str) -> Spread:
    """Return the mass per unit area of all the plate's stacks, with its added mass."""
    for stack in plate._laminates(laminate):
        require_density(stack, purpose)
    return spread_of(laminate, plate, lambda material: material.rho, plate.added_mass)


def mass_of(laminate: Laminate, plate: Plate) -> Real:
    """Return the mass of the whole plate, with all that it carries."""
    if not plate._varies:
        return plate._mass(laminate.areal_mass)
    return total_of(spread_mass(laminate, plate, "mass"), plate) + plate._mass(0.0, 0.0)


def footprint(mass: PointMass, sides: Sides) -> PatchLoad:
    """Return a unit force, spread over the rectangle on which `mass` rests."""
    xp = jnp if is_traced(mass, sides) else np
    width, length = mass.footprint or [DEFAULT_FOOTPRINT * xp.minimum(*sides)] * 2
    x, y = (
        xp.clip(at - size / 2, 0, side - size)
        for at, size, side in zip((mass.x, mass.y), (width, length), sides, strict=True)
    )
    return PatchLoad(1 / (width * length), (x, x + width), (y, y + length))


@pytree
@dataclass(frozen=True)
class _ModalPatch(PatchLoad):
    """One of `count` footprints, as a mode feels it. Among many, each does less to the frequency."""

    count: int = static(default=1)

    @property
    def _mesh_share(self) -> float:
        return min(1.0, (_FULLY_GRADED_MASSES / self.count) ** 0.5)


def footprints(plate: Plate) -> Load | None:
    """Return a unit force on each point mass. A mode bends sharply there, as it does under that load."""
    patches = [footprint(mass, plate._sides) for mass in plate.point_masses]
    parts: list[Load] = [_ModalPatch(patch.q, patch.x, patch.y, len(patches)) for patch in patches]
    return functools.reduce(operator.add, parts) if parts else None


def acceleration_of(load: Load | None) -> Real:
    """Return the sum of the `Acceleration` parts of `load`, or None if it has none."""
    parts = [part.q for part in (load._parts() if load else ()) if isinstance(part, Acceleration)]
    return functools.reduce(operator.add, parts) if parts else None


def as_pressures(load: Load, laminate: Laminate | None, plate: Plate) -> Load:
    """Return `load` with pressures for any `Acceleration`. With no `laminate`, only its shape is right."""
    if (acceleration := acceleration_of(load)) is None:
        return load
    weights: list[Load] = [UniformLoad(plate.added_mass * acceleration)]
    if laminate is not None:
        spread = spread_mass(laminate, plate, "an acceleration")
        uniform = UniformLoad((plate.added_mass + laminate.areal_mass) * acceleration)
        weights = [_OwnWeight(acceleration, spread) if plate._has_many_stacks else uniform]
        for stiffener, mass in zip(plate.stiffeners, spread.in_stiffeners, strict=True):
            feet = stiffener._feet
            weights.append(
                _StiffenerWeight(mass * acceleration / feet.shape[1], feet.ravel(), stiffener._axis)
            )
    weights += [footprint(mass, plate._sides) * (mass.mass * acceleration) for mass in plate.point_masses]
    first, *others = map(_Weight, weights) if plate._is_curved else weights
    pressures = [part for part in load._parts() if not isinstance(part, Acceleration)]
    return functools.reduce(operator.add, [*pressures, *others], first)

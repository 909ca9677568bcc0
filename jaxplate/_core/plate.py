"""A rectangular plate and its edges."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from jaxplate._core.checks import finite, is_traced, positive
from jaxplate._core.names import EDGE_KINDS, IN_PLANE_KINDS
from jaxplate._core.plain import Real, require_type
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError, unknown_name


class Sides(NamedTuple):
    """The lengths of a plate without its edges, for code that all edges share."""

    a: Real
    b: Real


@pytree
@dataclass(frozen=True)
class PointMass:
    """A `mass` at (x, y), which moves across the plate with it."""

    mass: Real
    x: Real
    y: Real

    def __post_init__(self) -> None:
        places = {name: finite(f"PointMass {name}", getattr(self, name)) for name in "xy"}
        set_fields(self, mass=positive("PointMass mass", self.mass), **places)


@pytree
@dataclass(frozen=True, repr=False)
class Plate:
    """The rectangle 0 <= x <= a, 0 <= y <= b.

    `edges` has one letter for each of x = 0, y = 0, x = a, y = b. `S` holds the deflection and the
    displacement along the edge. `H` is the other simple support: it holds the deflection and the mid-plane
    displacement normal to the edge. `C` clamps and `F` is free. `R` is an `S` with a spring against its
    rotation: `rotational_stiffness` is the moment per length for one radian, for all or for each edge.

    Under heat, moisture or large deflection, the edges are "free" to move `in_plane`, or they are "held".
    `imperfection` is the height of the unloaded plate, which only large deflection takes into account.

    `added_mass`, per unit area, and `point_masses` add to the mass and the inertia, and to nothing else.
    """

    a: Real
    b: Real
    edges: str = static(default="SSSS")
    _: KW_ONLY
    added_mass: Real = 0.0
    point_masses: Sequence[PointMass] = ()
    rotational_stiffness: Real = None
    in_plane: str = static(default="free")
    imperfection: Real = None

    def __post_init__(self) -> None:
        edges = self.edges.upper() if isinstance(self.edges, str) else ""
        if len(edges) != 4 or not set(edges) <= set(EDGE_KINDS):
            raise InputError(
                f"edges must be four of the letters {', '.join(EDGE_KINDS)}, for x = 0, y = 0, x = a and "
                f"y = b, got {self.edges!r}."
            )
        set_fields(self, a=positive("Plate a", self.a), b=positive("Plate b", self.b), edges=edges)
        set_fields(
            self, added_mass=finite("added_mass", self.added_mass), point_masses=tuple(self.point_masses)
        )
        if not is_traced(self.added_mass) and np.any(self.added_mass < 0):
            raise InputError(f"added_mass must not be negative, got {self.added_mass}.")
        for mass in self.point_masses:
            require_type("Each of point_masses", mass, PointMass)
            for at, side in ((mass.x, self.a), (mass.y, self.b)):
                if not is_traced(at, side) and np.any((at < 0) | (at > side * (1 + 1e-12))):
                    raise InputError(f"{mass} lies off the plate.")
        if self.in_plane not in IN_PLANE_KINDS:
            raise unknown_name("in_plane", self.in_plane, IN_PLANE_KINDS)
        if self.imperfection is not None:
            set_fields(self, imperfection=finite("imperfection", self.imperfection))
        set_fields(self, rotational_stiffness=_springs(self.rotational_stiffness, edges))

    @property
    def _is_held(self) -> bool:
        return self.in_plane == "held"

    @property
    def _sides(self) -> Sides:
        return Sides(self.a, self.b)

    def _mass(self, areal_mass: Real, area: Real = None) -> Real:
        """Return the mass with a laminate of that `areal_mass`, and with all that the plate carries."""
        area = self.a * self.b if area is None else area
        return (areal_mass + self.added_mass) * area + sum(mass.mass for mass in self.point_masses)

    def __repr__(self) -> str:
        carried = f", added_mass={self.added_mass!r}" * (
            is_traced(self.added_mass) or bool(np.any(self.added_mass))
        )
        carried += f", point_masses={self.point_masses!r}" * bool(self.point_masses)
        given = [name for name in ("rotational_stiffness", "imperfection") if getattr(self, name) is not None]
        carried += "".join(
            f", {name}={getattr(self, name)!r}" for name in given + ["in_plane"] * self._is_held
        )
        return f"Plate(a={self.a!r}, b={self.b!r}, edges={self.edges!r}{carried})"


def _springs(given: Real, edges: str) -> tuple[Real, ...] | None:
    """One stiffness for each edge."""
    if ("R" in edges) != (given is not None):
        raise InputError(
            f"rotational_stiffness and the letter R in edges go together, got {edges} and {given}."
        )
    if given is None:
        return None
    values = finite("rotational_stiffness", given)
    if np.shape(values) not in ((), (4,)) or (not is_traced(values) and np.any(values < 0)):
        raise InputError(f"rotational_stiffness must be one number or four, and not negative, got {given}.")
    has_spring = np.array([edge == "R" for edge in edges])
    if np.ndim(values) and not is_traced(values) and np.any(values[~has_spring]):
        raise InputError(
            f"rotational_stiffness must be 0 on the edges of {edges} that are not R, got {given}."
        )
    values = values * has_spring
    if edges.count("F") == 3 and not is_traced(values) and not values.any():
        raise InputError(
            f"rotational_stiffness must be above zero where the spring alone holds the plate: {edges}."
        )
    return tuple(values if is_traced(values) else values.tolist())

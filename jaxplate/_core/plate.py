"""A rectangular plate, flat or curved, and its edges."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import jax
import numpy as np

from jaxplate._core.capabilities import Detail, Feature, require_built
from jaxplate._core.checks import finite, is_traced, positive, require_knockdown, require_single
from jaxplate._core.details import Hole, Support, Zone, checked_size
from jaxplate._core.laminate import Laminate
from jaxplate._core.layout import Ellipse, curvature_fault, edges_hold, layout_faults, stiffener_faults
from jaxplate._core.names import EDGE_KINDS, IN_PLANE_KINDS, LOADED_EDGES
from jaxplate._core.plain import Real, require_type
from jaxplate._core.ply_fields import Steering, Taper
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._core.stiffeners import Stiffener
from jaxplate._errors import InputError, unknown_name


class Sides(NamedTuple):
    """The lengths of a plate without its edges, for code that all edges share."""

    a: Real
    b: Real


@pytree
@dataclass(frozen=True)
class PointMass:
    """A `mass` centred at (x, y), which moves with the mean deflection of the plate under it.

    Its `footprint` is the side of a square, or the two sides along x and y. It adds no stiffness there.
    """

    mass: Real
    x: Real
    y: Real
    footprint: Real = None

    def __post_init__(self) -> None:
        places = {name: finite(f"PointMass {name}", getattr(self, name)) for name in "xy"}
        set_fields(self, mass=positive("PointMass mass", self.mass), **places)
        if self.footprint is not None:
            set_fields(self, footprint=checked_size("A footprint", self.footprint))


@pytree
@dataclass(frozen=True, repr=False)
class Plate:
    """The rectangle 0 <= x <= a, 0 <= y <= b.

    `edges` has one letter for each of x = 0, y = 0, x = a, y = b. `S` holds the deflection and the
    displacement along the edge. `H` is the other simple support: it holds the deflection and the mid-plane
    displacement normal to the edge. `C` clamps and `F` is free. `R` is an `S` with a spring against its
    rotation: `rotational_stiffness` is the moment per length for one radian, for all or for each edge.

    Under heat, moisture or large deflection, the edges are "free" to move `in_plane`, or they are "held".
    A pair such as ("free", "held") says so along x and along y.
    `imperfection` is the height of the unloaded plate, which only large deflection takes into account.

    `added_mass`, per unit area, and `point_masses` add to the mass and the inertia. An `Acceleration` loads
    them.

    `zones`, `holes`, and the `steering` and `taper` of the laminate's plies make the plate vary, and its
    in-plane forces then come from a solution. `loaded_edges` says whether the edges that carry Nx or Ny stay
    "straight", as they do by default in a plate that varies, or bear a "uniform" traction. `supports` hold it
    at points. `stiffeners` make it vary too, and share its edge loads.

    With a `radius`, the plate is part of a cylinder whose axis runs along x on the -z side, and b is the
    length of the arc. `buckling_knockdown` is the share of what curvature adds to a buckling load that a real
    panel reaches. By default it follows NASA SP-8007, and 1 is the perfect panel.
    """

    a: Real
    b: Real
    edges: str = static(default="SSSS")
    _: KW_ONLY
    added_mass: Real = 0.0
    point_masses: Sequence[PointMass] = ()
    rotational_stiffness: Real = None
    in_plane: str | Sequence[str] = static(default="free")
    imperfection: Real = None
    zones: Sequence[Zone] = ()
    holes: Sequence[Hole] = ()
    supports: Sequence[Support] = ()
    steering: Steering | None = None
    taper: Taper | None = None
    loaded_edges: str | None = static(default=None)
    stiffeners: Sequence[Stiffener] = ()
    radius: Real = None
    buckling_knockdown: Real = None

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
            for at, side, width in zip((mass.x, mass.y), self._sides, mass.footprint or (0, 0), strict=True):
                reach = abs(at - side / 2) + width / 2
                if not is_traced(reach) and np.any(reach > side / 2 * (1 + 1e-11)):
                    raise InputError(f"{mass} lies off the plate.")
        set_fields(self, in_plane=_in_plane(self.in_plane))
        if self.imperfection is not None:
            set_fields(self, imperfection=finite("imperfection", self.imperfection))
        set_fields(self, rotational_stiffness=_springs(self.rotational_stiffness, edges))
        if self.loaded_edges not in (None, *LOADED_EDGES):
            raise unknown_name("loaded_edges", self.loaded_edges, LOADED_EDGES)
        self._check_curvature()
        self._check_details()

    def _check_curvature(self) -> None:
        if self.buckling_knockdown is not None:
            if self.radius is None:
                raise InputError("buckling_knockdown acts on what curvature adds, so it needs a radius.")
            set_fields(
                self, buckling_knockdown=require_knockdown(self.buckling_knockdown, "buckling_knockdown")
            )
        if self.radius is not None:
            set_fields(self, radius=positive("Plate radius", self.radius))
        is_known = isinstance(self.radius, float) and isinstance(self.b, float)
        if is_known and (fault := curvature_fault(self.radius, self.b)):
            raise InputError(f"The radius {fault}.")

    def _check_details(self) -> None:
        for name, kind in (
            ("zones", Zone),
            ("holes", Hole),
            ("supports", Support),
            ("stiffeners", Stiffener),
        ):
            if not isinstance(getattr(self, name), list | tuple):
                raise InputError(f"{name} must be a list of jaxplate.{kind.__name__}.")
            set_fields(self, **{name: tuple(getattr(self, name))})
            for member in getattr(self, name):
                require_type(f"Each of {name}", member, kind)
        for name, field in (("steering", Steering), ("taper", Taper)):
            if getattr(self, name) is not None:
                require_type(name, getattr(self, name), field)
        has = {
            Feature.HELD_EDGES: self._is_held,
            Feature.POINT_SUPPORTS: self.supports,
            Feature.FRAMES: any(stiffener.along == "y" for stiffener in self.stiffeners),
            Feature.TAPER: self.taper is not None,
        }
        for feature in (feature for feature, is_there in has.items() if is_there):
            self._require(feature)
        spans = [(zone.x, zone.y) for zone in self.zones]
        holes, supports = (
            [Ellipse((disc.x, disc.y), disc._radii) for disc in discs]
            for discs in (self.holes, self.supports)
        )
        outlines = self._sides, spans, holes, supports
        if not all(isinstance(length, float) for length in jax.tree.leaves(outlines)):
            return  # a batch or a tracer, which the solver checks
        for fault in layout_faults(self._sides, self.edges, spans, holes, supports):
            raise InputError(f"{fault}.")
        if not is_traced(self.stiffeners):
            lines, radius = [each._lines for each in self.stiffeners], self.radius
            for fault in stiffener_faults(
                self._sides, lines, holes, radius if isinstance(radius, float) else None
            ):
                raise InputError(f"{fault}.")

    def _require_single(self) -> None:
        """Raise `InputError` if the plate holds a batch."""
        spans = [(zone.x, zone.y) for zone in self.zones]
        sizes = [(stiffener.height, stiffener.width, stiffener.base) for stiffener in self.stiffeners]
        arrays = ("zones", "steering", "taper", "stiffeners")
        others = [value for name, value in vars(self).items() if name not in arrays]
        require_single("plate", (spans, sizes, others))

    def _require(self, feature: Feature) -> None:
        """Raise `InputError` if `feature` is not built for a plate with these details."""
        require_built((*self._details, *[Detail.CURVATURE] * self._is_curved), feature)

    @property
    def _details(self) -> tuple[Detail, ...]:
        """Those that make one place differ from another, which are all but curvature."""
        is_steered = self.steering is not None or any(zone.steering is not None for zone in self.zones)
        has = {
            Detail.ZONES: self.zones,
            Detail.HOLES: self.holes,
            Detail.STEERING: is_steered,
            Detail.TAPER: self.taper is not None,
            Detail.SUPPORTS: self.supports,
            Detail.STIFFENERS: self.stiffeners,
        }
        return tuple(detail for detail, is_there in has.items() if is_there)

    @property
    def _varies(self) -> bool:
        """Whether the stiffness varies, so that the in-plane forces must be solved for."""
        return bool(self.holes) or self._has_many_stacks

    @property
    def _has_many_stacks(self) -> bool:
        return bool(self.zones or self.stiffeners) or self.steering is not None or self.taper is not None

    @property
    def _is_curved(self) -> bool:
        return self.radius is not None

    @property
    def _curvature(self) -> Real:
        """One over the radius, or None if the plate is flat."""
        return None if self.radius is None else 1 / self.radius

    @property
    def _flattened(self) -> "Plate":
        """This curved plate with an infinite radius, which keeps its terms and its compiled code."""
        return self._with(radius=np.float64(np.inf))

    @property
    def _is_shell(self) -> bool:
        """Whether it stretches as it bends, through curvature or stiffeners."""
        return self._is_curved or bool(self.stiffeners)

    @property
    def _resists_swelling(self) -> bool:
        """Whether heat or moisture brings forces in its plane."""
        return self._is_held or self._has_many_stacks

    def _laminates(self, laminate: Laminate) -> tuple[Laminate, ...]:
        """Return the plate's own `laminate`, and then those of its zones and of its stiffeners."""
        parts: list[Zone | Stiffener] = [*self.zones, *self.stiffeners]
        return laminate, *(part.laminate for part in parts)

    def _with(self, **changes: object) -> "Plate":
        """Return a copy with these fields, unchecked, since it may hold a batch or derivatives."""
        changed = copy.copy(self)
        set_fields(changed, **changes)
        return changed

    @property
    def _is_supported(self) -> bool:
        """Whether it cannot deflect as a rigid body. Supports that are too few have been refused."""
        return edges_hold(self.edges) or bool(self.supports)

    @property
    def _is_held(self) -> bool:
        """Whether the edges are held in the plane along x, along y or both."""
        return self.in_plane != "free"

    @property
    def _held_axes(self) -> tuple[bool, ...]:
        kinds = [self.in_plane] * 2 if isinstance(self.in_plane, str) else self.in_plane
        return tuple(kind == "held" for kind in kinds)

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
        optional: tuple[str, ...] = (
            "rotational_stiffness",
            "imperfection",
            "steering",
            "taper",
            "loaded_edges",
        )
        optional += ("radius", "buckling_knockdown")
        given = [name for name in optional if getattr(self, name) is not None]
        given += [name for name in ("zones", "holes", "supports", "stiffeners") if getattr(self, name)]
        carried += "".join(
            f", {name}={getattr(self, name)!r}" for name in given + ["in_plane"] * self._is_held
        )
        return f"Plate(a={self.a!r}, b={self.b!r}, edges={self.edges!r}{carried})"


def _in_plane(given: object) -> str | tuple[str, ...]:
    """Return one word if it holds for both axes."""
    kinds = tuple(given) if isinstance(given, list | tuple) and len(given) == 2 else (given,)
    for kind in (kind for kind in kinds if kind not in IN_PLANE_KINDS):
        raise unknown_name("in_plane", kind, IN_PLANE_KINDS)
    return kinds[0] if len(set(kinds)) == 1 else kinds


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

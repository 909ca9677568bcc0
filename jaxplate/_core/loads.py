"""Transverse loads (positive along +z) and in-plane loads (tension positive).

Every transverse load is a weighted set of points on a tensor grid, so a solver projects any of them onto
its own functions in one way.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.checks import finite, is_traced
from jaxplate._core.details import Span, checked_span
from jaxplate._core.names import MAX_NAVIER_TERMS
from jaxplate._core.plain import Real, whole_number
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError

Points = Float[Array, "*point"]  # a value at each point
# Along x and along y, the places between which a solver's functions are smooth.
Breaks = tuple[Float[Array, "x_break"], Float[Array, "y_break"]] | None


class Forces(NamedTuple):
    """Point forces `force[i, j]` at `(x[i], y[j])`."""

    x: Float[Array, "x"]
    y: Float[Array, "y"]
    force: Float[Array, "x y"]


@cache
def unit_gauss_rule(count: int) -> tuple[Float[np.ndarray, "count"], Float[np.ndarray, "count"]]:
    """Return the Gauss-Legendre points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def composite_rule(
    breaks: Float[Array, "break"], count: int
) -> tuple[Float[Array, "point"], Float[Array, "point"]]:
    """Return the points and weights of a Gauss rule with `count` points between each two `breaks`."""
    nodes, weights = unit_gauss_rule(count)
    lengths = jnp.diff(breaks)[:, None]
    return (breaks[:-1, None] + lengths * nodes).ravel(), (lengths * weights).ravel()


def _span_rule(
    span: Span, count: int, breaks: Breaks, axis: int
) -> tuple[Float[Array, "point"], Float[Array, "point"]]:
    """Return the points and weights of a Gauss rule over `span`, split at any `breaks` along `axis`."""
    return composite_rule(jnp.array(span) if breaks is None else jnp.clip(breaks[axis], *span), count)


class Load:
    """A transverse load. Loads add, subtract and scale: `2 * UniformLoad(q) + PointLoad(f, x, y)`."""

    # Makes `array * load` defer to `__rmul__`.
    __array_ufunc__ = None

    def _parts(self) -> tuple["Load", ...]:
        """Return the single loads of which this is the sum."""
        return (self,)

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        """Return the pressure at the points (x, y). It is zero for a line load or a point load."""
        raise NotImplementedError

    def _region(self, plate: Plate | Sides) -> tuple[Span, Span]:
        """Return the spans along x and along y over which the load acts."""
        return (0.0, plate.a), (0.0, plate.b)

    @property
    def _edges(self) -> tuple[int, int]:
        """The number of places, along x and along y, where the load starts, ends or is concentrated.

        Both are zero for a smooth load.
        """
        return 0, 0

    @property
    def _mesh_share(self) -> float:
        """The share that it needs of the elements which resolve the stresses round a local load."""
        return 1.0

    @property
    def _is_of_a_fluid(self) -> bool:
        """Whether it acts along the normal of a curved plate. A weight keeps its direction instead."""
        return True

    def _local_parts(self) -> tuple["Load", ...]:
        """Return the parts that are patch, line or point loads."""
        return tuple(part for part in self._parts() if any(part._edges))

    def _points_needed(self) -> int:
        """Return the Gauss points a side that the load's shape needs, beyond those for the solver's terms."""
        return 0

    def _forces(self, plate: Plate | Sides, points: int, breaks: Breaks = None) -> Forces:
        """Return the load as forces at Gauss points.

        The solver's functions need `points` of them a side, or that many between each two `breaks`.
        """
        # Between breaks, the load's shape needs only a share of its points.
        count = points + self._points_needed() // (1 if breaks is None else 4)
        (x, x_weights), (y, y_weights) = (
            _span_rule(span, count, breaks, axis) for axis, span in enumerate(self._region(plate))
        )
        pressure = self._pressure(plate, *jnp.meshgrid(x, y, indexing="ij"))
        return Forces(x, y, pressure * x_weights[:, None] * y_weights)

    def __mul__(self, factor: Real) -> "Load":
        return replace(self, q=self.q * factor)  # type: ignore[type-var, attr-defined]

    def __rmul__(self, factor: Real) -> "Load":
        return self * factor

    def __neg__(self) -> "Load":
        return self * -1.0

    def __add__(self, other: "Load") -> "Load":
        if not isinstance(other, Load):
            return NotImplemented
        return _LoadSum(self._parts() + other._parts())

    def __radd__(self, other: int) -> "Load":
        return self if other == 0 else NotImplemented  # sum() starts from 0

    def __sub__(self, other: "Load") -> "Load":
        return self + -other


@pytree
@dataclass(frozen=True)
class SineLoad(Load):
    """The pressure q sin(m pi x / a) sin(n pi y / b)."""

    q: Real
    m: int = static(default=1)
    n: int = static(default=1)

    def __post_init__(self) -> None:
        m = whole_number("SineLoad m", self.m, 1, MAX_NAVIER_TERMS)
        n = whole_number("SineLoad n", self.n, 1, MAX_NAVIER_TERMS)
        set_fields(self, q=finite("SineLoad q", self.q), m=m, n=n)

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.q * jnp.sin(self.m * np.pi * x / plate.a) * jnp.sin(self.n * np.pi * y / plate.b)

    def _points_needed(self) -> int:
        return 8 + 2 * max(self.m, self.n)


@pytree
@dataclass(frozen=True)
class UniformLoad(Load):
    """The pressure q over the whole plate."""

    q: Real

    def __post_init__(self) -> None:
        set_fields(self, q=finite("UniformLoad q", self.q))

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.q * jnp.ones_like(x)


@pytree
@dataclass(frozen=True)
class PatchLoad(Load):
    """The pressure q over the rectangle `x = (x0, x1)`, `y = (y0, y1)`."""

    q: Real
    x: Span
    y: Span

    def __post_init__(self) -> None:
        set_fields(
            self,
            q=finite("PatchLoad q", self.q),
            x=checked_span("PatchLoad x", self.x),
            y=checked_span("PatchLoad y", self.y),
        )

    def _region(self, plate: Plate | Sides) -> tuple[Span, Span]:
        return self.x, self.y

    @property
    def _edges(self) -> tuple[int, int]:
        return 2, 2

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        inside = (x >= self.x[0]) & (x <= self.x[1]) & (y >= self.y[0]) & (y <= self.y[1])
        return jnp.where(inside, self.q, 0.0)


@pytree
@dataclass(frozen=True)
class LineLoad(Load):
    """The force q per length on a line: one of `x` and `y` is a place, and the other a pair (start, end)."""

    q: Real
    x: Real | Span
    y: Real | Span

    def __post_init__(self) -> None:
        is_pair = [isinstance(place, tuple | list) or np.ndim(place) > 0 for place in (self.x, self.y)]
        if sum(is_pair) != 1:
            raise InputError(
                "LineLoad takes one of x and y as a place, and the other as a pair (start, end)."
            )
        for axis, has_span in zip("xy", is_pair, strict=True):
            name, given = f"LineLoad {axis}", getattr(self, axis)
            set_fields(self, **{axis: checked_span(name, given) if has_span else finite(name, given)})
        set_fields(self, q=finite("LineLoad q", self.q))

    def _region(self, plate: Plate | Sides) -> tuple[Span, Span]:
        x, y = (place if isinstance(place, tuple) else (place, place) for place in (self.x, self.y))
        return x, y

    @property
    def _edges(self) -> tuple[int, int]:
        return (2, 1) if isinstance(self.x, tuple) else (1, 2)

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return jnp.zeros_like(x)

    def _forces(self, plate: Plate | Sides, points: int, breaks: Breaks = None) -> Forces:
        is_along_x = isinstance(self.x, tuple)
        span, place = (self.x, self.y) if is_along_x else (self.y, self.x)
        along, weights = _span_rule(span, points, breaks, 0 if is_along_x else 1)
        across, force = jnp.array([place]), self.q * weights
        return Forces(along, across, force[:, None]) if is_along_x else Forces(across, along, force[None])


@pytree
@dataclass(frozen=True)
class PointLoad(Load):
    """A force at (x, y)."""

    force: Real
    x: Real
    y: Real

    def __post_init__(self) -> None:
        set_fields(self, **{n: finite(f"PointLoad {n}", getattr(self, n)) for n in ("force", "x", "y")})

    def _region(self, plate: Plate | Sides) -> tuple[Span, Span]:
        return (self.x, self.x), (self.y, self.y)

    @property
    def _edges(self) -> tuple[int, int]:
        return 1, 1

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return jnp.zeros_like(x)

    def _forces(self, plate: Plate | Sides, points: int, breaks: Breaks = None) -> Forces:
        return Forces(jnp.reshape(self.x, 1), jnp.reshape(self.y, 1), jnp.reshape(self.force, (1, 1)))

    def __mul__(self, factor: Real) -> Load:
        return replace(self, force=self.force * factor)


@pytree
@dataclass(frozen=True)
class FunctionLoad(Load):
    """The pressure `q * function(x, y)`, for a smooth JAX function of one point."""

    function: Callable[[Array, Array], Real]
    q: Real = 1.0

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"FunctionLoad needs a function of x and y, got {self.function!r}.")
        if not isinstance(self.function, jax.tree_util.Partial):
            set_fields(self, function=jax.tree_util.Partial(self.function))
        set_fields(self, q=finite("FunctionLoad q", self.q))

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.q * jnp.vectorize(lambda x, y: jnp.asarray(self.function(x, y), float))(x, y)

    def _points_needed(self) -> int:
        return 48


@pytree
@dataclass(frozen=True)
class _LoadSum(Load):
    parts: tuple[Load, ...]

    def _parts(self) -> tuple[Load, ...]:
        return self.parts

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return sum((part._pressure(plate, x, y) for part in self.parts), jnp.zeros_like(x))

    def __mul__(self, factor: Real) -> Load:
        return _LoadSum(tuple(part * factor for part in self.parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


@pytree
@dataclass(frozen=True, repr=False)
class EdgeLoad:
    """In-plane forces per unit length. Compression is negative. They add and scale.

    They are uniform, unless Nx runs linearly from `Nx` at y = 0 to `Nx_end` at y = b, or Ny from `Ny` at
    x = 0 to `Ny_end` at x = a.
    """

    Nx: Real = 0.0
    Ny: Real = 0.0
    Nxy: Real = 0.0
    _: KW_ONLY
    Nx_end: Real = None
    Ny_end: Real = None

    # Makes `array * load` defer to `__rmul__`.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        set_fields(self, **{name: finite(f"EdgeLoad {name}", value) for name, value in self._given.items()})

    def __mul__(self, factor: Real) -> "EdgeLoad":
        return EdgeLoad(**{name: value * factor for name, value in self._given.items()})

    __rmul__ = __mul__

    def __add__(self, other: "EdgeLoad") -> "EdgeLoad":
        if not isinstance(other, EdgeLoad):
            return NotImplemented
        return EdgeLoad(
            **{name: self._value(name) + other._value(name) for name in self._given | other._given}
        )

    def __repr__(self) -> str:
        return f"EdgeLoad({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    @property
    def _given(self) -> dict[str, Real]:
        """Nx, Ny, Nxy and the end values that are not None, by name."""
        ends = [name for name in ("Nx_end", "Ny_end") if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in ("Nx", "Ny", "Nxy", *ends)}

    def _value(self, name: str) -> Real:
        """Return the force with this name. An end value that is not given equals the start value."""
        return getattr(self, name if name in self._given else name.removesuffix("_end"))

    @property
    def _varies(self) -> bool:
        return self.Nx_end is not None or self.Ny_end is not None

    @property
    def _coefficients(self) -> Float[Array, "term 3"]:
        """The mean Nx, Ny and Nxy. If the load varies, the factors on 2 x / a - 1 and 2 y / b - 1 follow."""
        if not self._varies:
            return jnp.array([[self.Nx, self.Ny, self.Nxy]], float)
        Nx_rise, Ny_rise = ((self._value(f"{name}_end") - self._value(name)) / 2 for name in ("Nx", "Ny"))
        return jnp.array(
            [[self.Nx + Nx_rise, self.Ny + Ny_rise, self.Nxy], [0, Ny_rise, 0], [Nx_rise, 0, 0]], float
        )

    def _on_grid(self, xi: Float[Array, "x"], eta: Float[Array, "y"]) -> Float[Array, "3 #x #y"]:
        """Return Nx, Ny and Nxy at x = xi a and y = eta b."""
        mean, *rises = self._coefficients[..., None, None]
        return mean + rises[0] * (2 * xi[:, None] - 1) + rises[1] * (2 * eta - 1) if rises else mean

    @property
    def _extremes(self) -> tuple[Float[np.ndarray, "x"], Float[np.ndarray, "y"]]:
        """The xi and eta at which the load has its extremes: both edges where it varies, and else one."""
        xi, eta = (np.arange(1.0 if end is None else 2.0) for end in (self.Ny_end, self.Nx_end))
        return xi, eta

    @property
    def _most_compressive(self) -> "EdgeLoad":
        """The uniform load of the corner that has the least Nx and Ny."""
        if not self._varies:
            return self
        xp = jnp if is_traced(self) else np
        Nx, Ny = (xp.minimum(self._value(name), self._value(f"{name}_end")) for name in ("Nx", "Ny"))
        return EdgeLoad(Nx, Ny, self.Nxy)

    @property
    def _compresses(self) -> Real:
        """Whether a principal force is compressive anywhere."""
        worst = self._most_compressive
        return (worst.Nx < 0) | (worst.Ny < 0) | (worst.Nx * worst.Ny < worst.Nxy**2)

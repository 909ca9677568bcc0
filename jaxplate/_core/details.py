"""The details of a plate: zones with another stack, holes, and point supports."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from jaxplate._core.checks import finite, is_traced, positive
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import FLUSH_FACES
from jaxplate._core.plain import Real, require_type
from jaxplate._core.ply_fields import Steering
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError, unknown_name

Span = tuple[Real, Real]  # (start, end)


def checked_span(name: str, span: Span) -> Span:
    """Return `span` as a pair of finite numbers. Raise `InputError` unless a concrete one rises."""
    if not hasattr(span, "__len__") or len(span) != 2:
        raise InputError(f"{name} must be a pair (start, end), got {span!r}.")
    start, end = (finite(name, value) for value in span)
    if isinstance(start, float) and isinstance(end, float) and end <= start:
        raise InputError(f"{name} must run from low to high, got ({start}, {end}).")
    return start, end


def checked_size(name: str, size: Real) -> tuple[Real, Real]:
    """Return the lengths along x and along y of a `size` that is one length, or those two."""
    if np.shape(lengths := positive(name, size)) not in ((), (2,)):
        raise InputError(f"{name} is one length, or two along x and y. Got {size}.")
    lengths = lengths * np.ones(2)
    along_x, along_y = lengths if is_traced(lengths) else lengths.tolist()
    return along_x, along_y


@pytree
@dataclass(frozen=True, eq=False)
class Zone:
    """The rectangle `x = (x0, x1)`, `y = (y0, y1)`, in which `laminate` is the whole stack.

    It is `flush` with the "bottom", the "top" or the "mid-plane" of the plate's own laminate. Its plies are
    straight unless it has a `steering`, whose control points span the whole plate.
    """

    laminate: Laminate
    x: Span
    y: Span
    flush: str = static(default="bottom")
    _: KW_ONLY
    steering: Steering | None = None

    def __post_init__(self) -> None:
        require_type("The laminate of a Zone", self.laminate, Laminate)
        if self.flush not in FLUSH_FACES:
            raise unknown_name("flush", self.flush, FLUSH_FACES)
        if self.steering is not None:
            require_type("steering", self.steering, Steering)
        set_fields(self, x=checked_span("Zone x", self.x), y=checked_span("Zone y", self.y))


@pytree
@dataclass(frozen=True)
class Hole:
    """An open hole centred at (x, y). An ellipse has two values of `diameter`, along x and along y.

    Plies are judged by their peak stress at its edge, unless one of Whitney and Nuismer's distances is given:
    then by the stress at `point_distance` from the edge, or by the mean over `average_distance`.
    """

    x: Real
    y: Real
    diameter: Real
    _: KW_ONLY
    point_distance: Real = None
    average_distance: Real = None

    def __post_init__(self) -> None:
        set_fields(self, **{name: finite(f"Hole {name}", getattr(self, name)) for name in "xy"})
        set_fields(self, diameter=checked_size("Hole diameter", self.diameter))
        if self.point_distance is not None and self.average_distance is not None:
            raise InputError("A Hole takes a point_distance or an average_distance, and not both.")
        for name in ("point_distance", "average_distance"):
            if getattr(self, name) is not None:
                set_fields(self, **{name: positive(f"Hole {name}", getattr(self, name))})

    @property
    def _radii(self) -> tuple[Real, Real]:
        return self.diameter[0] / 2, self.diameter[1] / 2

    @property
    def _distance(self) -> Real:
        """The distance of its rule for strength, or None."""
        return self.average_distance if self.point_distance is None else self.point_distance


@pytree
@dataclass(frozen=True)
class Support:
    """Holds the mean deflection of the disc of that `diameter` round (x, y), and leaves it free to tilt.

    It is rigid unless it has a `stiffness`, a force per unit deflection. The plate slides on it in its plane.
    In a sandwich it is an insert, and `diameter` is that of the potting.
    """

    x: Real
    y: Real
    diameter: Real
    stiffness: Real = None

    def __post_init__(self) -> None:
        set_fields(self, **{name: finite(f"Support {name}", getattr(self, name)) for name in "xy"})
        set_fields(self, diameter=positive("Support diameter", self.diameter))
        if self.stiffness is not None:
            set_fields(self, stiffness=positive("Support stiffness", self.stiffness))

    @property
    def _radii(self) -> tuple[Real, Real]:
        return self.diameter / 2, self.diameter / 2

"""The details of a plate that the optimiser may add and vary."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from jaxplate._core.names import FLUSH_FACES, MAX_DESIGNED_POINTS, MAX_DESIGNED_STIFFENERS, PAD_SURFACES
from jaxplate._core.plain import number, require_type, whole_number
from jaxplate._core.pytree import set_fields
from jaxplate._design.space.domains import Between, Domain, OneOf, as_domain
from jaxplate._design.space.stack import Stack
from jaxplate._errors import InputError, unknown_name

Length = float | Between


@dataclass(frozen=True, eq=False)
class PadUp:
    """A rectangle centred at (x, y), in which the plies of `stack` are laid `on` the plate's own.

    `size` is one length for a square, or two along x and y. A length is a number or a `Between`. The plies go
    on the "top", on the "bottom", or mirrored on "both". All the plate's own plies run through, so the zone
    is blended with it. With a damping layer and a cover, it is a patch.
    """

    stack: Stack
    x: Length
    y: Length
    size: Length | tuple[Length, Length]
    on: str = "top"

    def __post_init__(self) -> None:
        require_type("The stack of a PadUp", self.stack, Stack)
        if self.on not in PAD_SURFACES:
            raise unknown_name("surface", self.on, PAD_SURFACES)
        sizes = tuple(self.size) if isinstance(self.size, list | tuple) else (self.size,)
        if len(sizes) not in (1, 2) or any(as_domain("PadUp size", own).low <= 0 for own in sizes):
            raise InputError(f"The size of a PadUp is one length above zero, or two. Got {self.size!r}.")
        for length in (self.x, self.y, *sizes):
            if not isinstance(length, Between):
                number("A place or a size of a PadUp, unless it is a Between,", length)
        set_fields(self, size=sizes if len(sizes) == 2 else sizes[0])


@dataclass(frozen=True, eq=False)
class _Field:
    points: tuple[int, int]
    _: KW_ONLY
    mirrored: bool = False

    def _check(self, limit: str) -> None:
        owner = type(self).__name__
        if not isinstance(self.points, list | tuple) or len(self.points) != 2:
            raise InputError(f"{owner} takes the numbers of points along x and along y, got {self.points!r}.")
        points = tuple(whole_number(f"{owner} points", own, 1, MAX_DESIGNED_POINTS) for own in self.points)
        if points == (1, 1):
            raise InputError(f"{owner} needs more than one point along x or along y.")
        if (given := getattr(self, limit)) is not None and number(f"{owner} {limit}", given) <= 0:
            raise InputError(f"{owner} {limit} must be above zero, got {given}.")
        set_fields(self, points=points, mirrored=bool(self.mirrored))


@dataclass(frozen=True, eq=False, kw_only=True)
class Steered(_Field):
    """Makes each angle that the stack leaves open a field, with `points` like those of `Steering`.

    No fibre may turn more tightly than the `least_radius`.
    """

    least_radius: float | None = None

    def __post_init__(self) -> None:
        self._check("least_radius")


@dataclass(frozen=True, eq=False, kw_only=True)
class Tapered(_Field):
    """Makes each thickness that is a `Between` a field within that range. `points` are as in `Taper`.

    The whole thickness may change by at most `steepest` per unit length: 0.05 is one in twenty.
    """

    steepest: float | None = None
    flush: str = "bottom"

    def __post_init__(self) -> None:
        self._check("steepest")
        if self.flush not in FLUSH_FACES:
            raise unknown_name("flush", self.flush, FLUSH_FACES)


@dataclass(frozen=True, eq=False)
class Stiffened:
    """Evenly spaced stiffeners whose walls have the plies of `stack`. Other names are as in `Stiffener`.

    `count` is a whole number, a `Between` or a `OneOf`, and each size is a number, a `Between` or a `OneOf`.
    The bays beside the edges are as wide as the others, or half as wide with `half_bays`.
    """

    stack: Stack
    count: int | Domain
    height: float | Domain
    _: KW_ONLY
    type: str = "blade"
    along: str = "x"
    side: str = "top"
    width: float | Domain | None = None
    base: float | Domain | None = None
    half_bays: bool = False

    def __post_init__(self) -> None:
        require_type("The stack of a Stiffened", self.stack, Stack)
        if self.along not in ("x", "y"):
            raise unknown_name("along", self.along, ("x", "y"))
        for name, domain in self._sizes.items():
            if domain.low <= 0:
                raise InputError(f"The {name} of a Stiffened must be above zero, got {domain}.")
        domain = as_domain("Stiffened count", self.count)
        for count in domain.values if isinstance(domain, OneOf) else (domain.low, domain.high):
            whole_number(
                "Stiffened count", int(count) if count == int(count) else count, 1, MAX_DESIGNED_STIFFENERS
            )

    @property
    def _sizes(self) -> dict[str, Domain]:
        given = {name: getattr(self, name) for name in ("height", "width", "base")}
        return {
            name: as_domain(f"Stiffened {name}", size) for name, size in given.items() if size is not None
        }

    @property
    def _counts(self) -> list[int]:
        domain = as_domain("", self.count)
        if isinstance(domain, OneOf):
            return [int(count) for count in domain.values]
        return list(range(int(domain.low), int(domain.high) + 1))

    def _places(self, count: int, side: float) -> np.ndarray:
        """Return where `count` of them lie across a plate with that `side`."""
        return (
            side * (np.arange(count) + 0.5) / count
            if self.half_bays
            else side * np.arange(1, count + 1) / (count + 1)
        )


DesignedDetail = PadUp | Steered | Tapered | Stiffened

"""The choice of solver."""

import math
from dataclasses import dataclass
from typing import ClassVar

from jaxplate._core.names import MAX_NAVIER_TERMS, MAX_RITZ_TERMS, MIN_RITZ_TERMS
from jaxplate._core.plain import whole_number
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError

SERIES_TERMS = 31

Terms = int | tuple[int, int]


def as_pair(terms: Terms) -> tuple[int, int]:
    return terms if isinstance(terms, tuple) else (terms, terms)


def _checked(name: str, terms: Terms, low: int, high: int) -> Terms:
    if not isinstance(terms, tuple | list):
        return whole_number(name, terms, low, high)
    if len(terms) != 2:
        raise InputError(f"{name} must be one number, or two for x and y, got {terms!r}.")
    return whole_number(name, terms[0], low, high), whole_number(name, terms[1], low, high)


@pytree
@dataclass(frozen=True)
class Navier:
    """The paper's trigonometric solution, for the edges SSSS or HHHH.

    It is exact for cross-ply plates with SSSS and for antisymmetric angle-ply plates with HHHH. For other
    laminates it hides coupling: see `coupling` on the result.

    `terms` is the highest harmonic summed or searched, in both directions or as a pair; by default it
    suits the analysis. `constrained` keeps w = 0 on the edges with the paper's multiplier; without it the
    load stays as given and the edges of a general laminate move.
    """

    terms: Terms | None = static(default=None)
    constrained: bool = static(default=True)

    def __post_init__(self) -> None:
        if self.terms is not None:
            set_fields(self, terms=_checked("Navier terms", self.terms, 1, MAX_NAVIER_TERMS))
        if not isinstance(self.constrained, bool):
            raise InputError(f"constrained must be True or False, got {self.constrained!r}.")

    _name: ClassVar[str] = "navier"
    _shortening: ClassVar[float] = 1.0  # each step doubles the terms

    def _coarser(self) -> "Navier":
        """Half the harmonics of a series."""
        along_x, along_y = (max(count // 2, 1) for count in as_pair(self.terms or SERIES_TERMS))
        return Navier((along_x, along_y), self.constrained)


@pytree
@dataclass(frozen=True)
class Ritz:
    """A solution for any edges, with every coupling term.

    `terms` is the number of polynomials for each displacement, in both directions or as a pair. A model
    with warping gets one more term for the boundary layer at each clamped edge: always in bending, and
    from 7 terms on in vibration and buckling.

    Under a local load, and for the models refined and solid, the terms are splines. More of them are then
    added, in proportion to `terms`, towards each edge of the plate and of the load.
    """

    terms: Terms = static(default=12)
    # Polynomials are padded to this many, so that solvers with the same room share their compiled code.
    _room: tuple[int, int] = static(default=(0, 0), init=False, repr=False)
    _name: ClassVar[str] = "ritz"

    def __post_init__(self) -> None:
        set_fields(self, terms=_checked("Ritz terms", self.terms, MIN_RITZ_TERMS, MAX_RITZ_TERMS))

    @classmethod
    def _of(cls, along_x: int, along_y: int) -> "Ritz":
        """Without the limit on terms, which a long plate may pass along one side."""
        solver = cls()
        set_fields(solver, terms=(int(along_x), int(along_y)))
        return solver

    def _in_the_room_of(self, finer: "Ritz") -> "Ritz":
        solver = self._of(*as_pair(self.terms))
        set_fields(solver, _room=as_pair(finer.terms))
        return solver

    @property
    def _shortening(self) -> float:
        """The step to the coarser solver over the one from it, in the logarithm of the terms."""
        medium = self._coarser()
        first, second, third = (min(as_pair(solver.terms)) for solver in (medium._coarser(), medium, self))
        return 1.0 if first == second else math.log(second / first) / math.log(third / second)

    def _coarser(self) -> "Ritz":
        """About a quarter fewer terms, in pairs: a symmetric solution uses only every other one."""
        return self._of(*(max(n - 2 * max(round(n / 8), 1), MIN_RITZ_TERMS) for n in as_pair(self.terms)))

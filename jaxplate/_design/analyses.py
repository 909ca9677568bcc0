"""The analyses of one laminate that responses read from."""

from typing import Any, NamedTuple

from jaxplate._analysis.bending import bend
from jaxplate._core.checks import Real
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import Load
from jaxplate._core.plate import Plate


class Method(NamedTuple):
    """How to analyse. `points` is the number of places along each side at which strength is judged."""

    model: Any
    solver: Any
    points: int | None = None


class Analyses:
    """One laminate under one model and solver. Responses to the same load share its solution.

    With a `sharpness`, responses also give a smooth stand-in for their minimum or maximum.
    """

    def __init__(self, laminate: Laminate, plate: Plate, method: Method, sharpness: Real = None) -> None:
        self.laminate, self.plate, self.sharpness = laminate, plate, sharpness
        self.options = {"model": method.model, "solver": method.solver}
        self.sampling = {} if method.points is None else {"points": method.points}
        self._bent: dict[tuple[int, str], Any] = {}

    def bent(self, load: Load, face: str) -> Any:
        if (id(load), face) not in self._bent:
            self._bent[id(load), face] = bend(self.laminate, self.plate, load, face=face, **self.options)
        return self._bent[id(load), face]

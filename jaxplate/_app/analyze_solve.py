"""Runs every analysis that a case calls for, with one model and one solver."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import jaxplate as jp
from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.responses import Response
from jaxplate._core.status import MESSAGES
from jaxplate._errors import ConvergenceWarning, InputError


@dataclass(frozen=True)
class NoAnswer:
    """In place of a result that the library refused, such as the frequencies of a buckled plate."""

    message: str
    converged: bool = False


@dataclass
class Solution:
    """The library's result behind each response, by the response's name, in SI units."""

    laminate: "jp.Laminate"
    plate: "jp.Plate"
    results: dict[str, Any] = field(default_factory=dict)

    def value(self, response: Response) -> float:
        if response.quantity == "mass":
            return float(self.laminate.areal_mass) * self.plate.a * self.plate.b
        if response.quantity == "thickness":
            return math.fsum(self.laminate.thicknesses)
        result = self.results[response.name]
        if not result.converged:
            return math.nan
        if response.quantity == "deflection":
            return float(result.max_deflection())
        if response.quantity == "strength":
            return float(result.ratio)
        return (result.hertz if response.quantity == "frequency" else result.factors).tolist()[0]


def solve(
    case: Case,
    responses: Sequence[Response],
    model: Any,
    solver: Any,
    modes: int,
    announce: Callable[[str], None],
) -> Solution:
    solution = Solution(case.plies.build(), case.plate.build())
    for response in (response for response in responses if response.is_solved):
        announce(response.name)
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                result = _analysis(case, response, solution, modes, model=model, solver=solver)
        except InputError as error:
            if str(error) not in MESSAGES.values():
                raise
            result = NoAnswer(str(error))
        solution.results[response.name] = result
    return solution


def _analysis(case: Case, response: Response, solution: Solution, modes: int, **options: Any) -> Any:
    laminate, plate = solution.laminate, solution.plate
    load: Any = response.load
    if response.quantity == "deflection":
        return jp.bend(laminate, plate, load.transverse(), face=load.face, **options)
    if response.quantity == "frequency":
        return jp.vibrate(laminate, plate, modes, prestress=load and load.in_plane(), **options)
    if response.quantity == "buckling":
        return jp.buckle(laminate, plate, load.in_plane(), modes, **options)
    bent = solution.results.get(Response("deflection", load, None).name)
    criteria = usable_criteria(case, case.plies.distinct_materials)
    return jp.strength(laminate, bent, load.in_plane(), criteria=criteria)

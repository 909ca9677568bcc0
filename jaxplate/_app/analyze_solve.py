"""Runs every analysis that a case calls for, with one model and one solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import jaxplate as jp
from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.responses import Response


@dataclass
class Solution:
    """The library's result behind each response, by the response's name, in SI units."""

    laminate: "jp.Laminate"
    plate: "jp.Plate"
    results: dict[str, Any] = field(default_factory=dict)

    def value(self, response: Response) -> float:
        if response.quantity == "mass":
            return float(self.laminate.areal_mass) * self.plate.a * self.plate.b
        result = self.results[response.name]
        if response.quantity == "deflection":
            return float(result.max_deflection())
        if response.quantity == "strength":
            return float(result.ratio)
        return float((result.hertz if response.quantity == "frequency" else result.factors)[0])


def solve(
    case: Case,
    responses: Sequence[Response],
    model: Any,
    solver: Any,
    modes: int,
    announce: Callable[[str], None],
) -> Solution:
    solution = Solution(case.plies.build(), case.plate.build())
    laminate, plate, options = solution.laminate, solution.plate, {"model": model, "solver": solver}
    for response in responses:
        load: Any = response.load
        result: Any
        if response.quantity == "mass":
            continue
        announce(response.name)
        if response.quantity == "deflection":
            result = jp.bend(laminate, plate, load.transverse(), face=load.face, **options)
        elif response.quantity == "frequency":
            result = jp.vibrate(laminate, plate, modes, prestress=load and load.in_plane(), **options)
        elif response.quantity == "buckling":
            result = jp.buckle(laminate, plate, load.in_plane(), modes, **options)
        else:
            bent = solution.results.get(Response("deflection", load, None).name)
            criteria = usable_criteria(case, case.plies.distinct_materials)
            result = jp.strength(laminate, bent, load.in_plane(), criteria=criteria)
        solution.results[response.name] = result
    return solution

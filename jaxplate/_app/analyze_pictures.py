"""The pictures of an analysis report."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import jaxplate as jp
from jaxplate._app.analyze_solve import Solution
from jaxplate._app.blocks import Picture
from jaxplate._case.case import Case
from jaxplate._case.quantities import Kind
from jaxplate._case.responses import Response
from jaxplate._core.names import COUPLING_LIMIT, EXACT_MODELS, NAVIER_EDGES
from jaxplate._section.plies import stack_of
from jaxplate._solvers.coupling import hidden_coupling

_COMPARED = ("clt", "fosdt", "tosdt", "ite-wf", "exact")  # more curves than these cannot be told apart


def plot_unit(case: Case, kind: Kind) -> tuple[str, float]:
    return case.units.label(kind), 1 / case.units.size(kind)


def stack_picture(case: Case, laminate: "jp.Laminate") -> Picture:
    return Picture("Stack", jp.plot_stack(laminate, length=plot_unit(case, "length")))


def result_pictures(
    case: Case, responses: Sequence[Response], solution: Solution, compared: Mapping[str, Solution]
) -> Iterator[Picture]:
    length = plot_unit(case, "length")
    for response in responses:
        result = solution.results.get(response.name)
        under = f": {response.load.name}" if response.load else ""
        if result is None or not result.converged:
            continue
        if response.quantity == "deflection":
            yield Picture(f"Deflection{under}", jp.plot_deflection(result, length=length))
            curves = _stress_curves(case, response, solution, compared)
            figure = jp.plot_stresses(curves, length=length, stress=plot_unit(case, "stress"))
            note = "Each stress is drawn where it is largest on a coarse grid."
            note += " The grey band is the exact 3D solution." if "exact" in curves else ""
            yield Picture(f"Stresses through the thickness{under}", figure, note)
        elif response.quantity != "strength":
            kind = "Vibration" if response.quantity == "frequency" else "Buckling"
            yield Picture(f"{kind} modes{under}", jp.plot_modes(result, length=length))
    if case.analysis.model not in ("clt", *EXACT_MODELS) and all(
        r.converged for r in solution.results.values()
    ):
        figure = jp.plot_warping(
            solution.laminate, solution.plate, [case.analysis.build_model()], length=length
        )
        yield Picture("Warping functions", figure, "How transverse shear displaces each height in the plane.")


def _exact_applies(case: Case, solution: Solution) -> bool:
    if case.analysis.is_navier or case.plate.edges not in NAVIER_EDGES:
        return case.analysis.is_navier
    return bool(
        hidden_coupling(stack_of(solution.laminate), solution.plate, np.ones((1, 2))) <= COUPLING_LIMIT
    )


def _stress_curves(
    case: Case, response: Response, solution: Solution, compared: Mapping[str, Solution]
) -> dict[str, "jp.Bending"]:
    """The case's own result, others that were compared, and the exact one if it solves the same problem."""
    curves = {name: compared[name].results.get(response.name) for name in _COMPARED if name in compared}
    curves[case.analysis.model] = solution.results[response.name]
    if curves.get("exact") is None and response.load is not None and _exact_applies(case, solution):
        solver = case.analysis.build_solver() if case.analysis.is_navier else jp.Navier()
        load, face = response.load.transverse(), response.load.face
        assert load is not None
        curves["exact"] = jp.bend(
            solution.laminate, solution.plate, load, model="exact", solver=solver, face=face
        )
    return {
        name: bent
        for name, bent in curves.items()
        if bent is not None
        and bent.converged
        and (case.analysis.is_navier or bent.coupling <= COUPLING_LIMIT)
    }

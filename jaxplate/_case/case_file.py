"""`read_case`: a case file's objects, for use from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from jaxplate._analysis.calculator.resultants import Resultants
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._case.case import load_case
from jaxplate._case.design.study import read_design_case
from jaxplate._case.requests import built, loadings_of, requests_of
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.plate import Plate
from jaxplate._design.problem import Problem
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseFile:
    """The objects of a case file, in SI units whatever the file's own.

    `assess(case.laminate, case.plate, case.responses, model=case.model, solver=case.solver)` gives what
    `jaxplate analyze` does, and `optimize(case.problem)` what `jaxplate optimize` does. `laminate` is None
    without a [laminate] table, `plate` without a [plate] table, and `problem`
    without an [optimize] table.
    """

    title: str
    laminate: Laminate | None
    plate: Plate | None
    loads: Mapping[str, Load]  # by load case, for those that have one
    edge_loads: Mapping[str, EdgeLoad]
    resultants: Mapping[str, Resultants] = field(default_factory=dict)  # of those without one
    environments: Mapping[str, Environment] = field(default_factory=dict)
    responses: tuple[Quantity | Limit, ...]  # all that the case can give, as limits where it has one
    model: ModelLike | None
    solver: Navier | Ritz | None
    problem: Problem | None = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(item for item in self.responses if isinstance(item, Limit))


def read_case(path: str | Path) -> CaseFile:
    """Read and check a case file. Every fault is an `InputError` that names its line and key."""
    case, problem, materials = load_case(path), None, None
    if case.optimize is not None:
        case = design = read_design_case(path)
        problem = design.build().problem
        materials = None if case.laminate else design.used_materials
    requests = requests_of(case, materials)
    loadings = loadings_of(case, requests, materials)
    return CaseFile(
        title=case.heading,
        laminate=None if materials else case.plies.build(),
        plate=case.plate.build() if case.has_plate else None,
        resultants={
            load.name: load.resultants() for load in case.load_cases if not (load.pushes or load.is_dynamic)
        },
        environments={name: own.environment for name, own in loadings.items() if name and own.environment},
        loads={name: own.transverse for name, own in loadings.items() if name and own.transverse is not None},
        edge_loads={load.name: forces for load in case.load_cases if (forces := load.in_plane())},
        responses=tuple(built(requests, loadings)),
        model=case.analysis.build_model(),
        solver=case.analysis.build_solver(),
        problem=problem,
        warnings=tuple(case.warnings),
    )

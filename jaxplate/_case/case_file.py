"""`read_case`: a case file's objects, for use from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxplate._analysis.calculator.resultants import Resultants
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._case.case import load_case
from jaxplate._case.design.study import read_design_case
from jaxplate._case.part.laminated import LaminatedPart
from jaxplate._case.part.panels import PanelCase
from jaxplate._case.part.study import has_panels, read_part_case
from jaxplate._case.requests import built, loadings_of, requests_of
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.plate import Plate
from jaxplate._design.blending.panels import Panel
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

    A file with [[panels]] has none of those three, and no `responses`: the limits of its `panels` hold the
    loads. `laminates` has the stack of each panel that is given one, and `blend(**case.blend_arguments)`
    gives what `jaxplate optimize` does.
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
    panels: tuple[Panel, ...] = ()
    laminates: Mapping[str, Laminate] = field(default_factory=dict)  # by the panel's name
    blend_arguments: Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(item for item in self.responses if isinstance(item, Limit))


def read_case(path: str | Path) -> CaseFile:
    """Read and check a case file. Every fault is an `InputError` that names its line and key."""
    if has_panels(path):
        return _read_part(path)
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


def _read_part(path: str | Path) -> CaseFile:
    part = load_case(path, LaminatedPart)
    part.check(needs_every_stack=part.optimize is None)
    panels, arguments, warnings = {}, None, part.warnings
    if part.optimize is not None:
        study = read_part_case(path)
        arguments, warnings = study.arguments(), [*warnings, *study.warnings]
        panels = {panel.name: panel for panel in arguments["panels"]}
    # The failure criteria follow the materials, so a panel's own stack comes before the optimiser's plies.
    neighbours = {name: table.neighbours for name, table in zip(part.names, part.panels, strict=True)}
    panels |= {panel.name: _built_panel(panel, neighbours[panel.name]) for panel in part.panel_cases}
    return CaseFile(
        title=part.heading,
        laminate=None,
        plate=None,
        loads={},
        edge_loads={},
        responses=(),
        model=part.analysis.build_model(),
        solver=part.analysis.build_solver(),
        problem=None,
        warnings=tuple(dict.fromkeys(warnings)),
        panels=tuple(panels.values()),
        laminates={panel.name: panel.case.plies.build() for panel in part.panel_cases},
        blend_arguments=arguments,
    )


def _built_panel(panel: PanelCase, neighbours: Sequence[str]) -> Panel:
    responses = built(panel.requests, loadings_of(panel.case, panel.requests))
    limits = [response for response in responses if isinstance(response, Limit)]
    return Panel(panel.name, panel.case.plate.build(), limits, neighbours=neighbours)

"""A case file with [[panels]]: the checks across its tables, and the arguments of `blend` that it states."""

import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from jaxplate._assess.quantity import Limit
from jaxplate._assess.registry import RESPONSES
from jaxplate._case import plausibility
from jaxplate._case.case import MAX_CASE_CHARACTERS, Case, load_case
from jaxplate._case.criteria import strength_notes
from jaxplate._case.design.study import _domain
from jaxplate._case.part.schema import MAX_PANELS, PanelTable, PartOptimizeTable
from jaxplate._case.requests import Request, built, loadings_of, requests_of
from jaxplate._case.tables.fields import Fault, reading, suggestion
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.unused import unused_keys
from jaxplate._core.capabilities import Feature, refusal
from jaxplate._core.names import NAVIER_EDGES
from jaxplate._formats.text import read_text

if TYPE_CHECKING:
    from jaxplate._design.blending.panels import Panel


class PanelCase(NamedTuple):
    """One panel as a case of its own, with the shared load cases and limits that apply to it."""

    name: str
    case: Case
    requests: list[Request]


class PartCase(Case):
    panels: Annotated[list[PanelTable], Field(min_length=1, max_length=MAX_PANELS)]
    optimize: PartOptimizeTable

    _panel_cases: list[PanelCase] = PrivateAttr(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _has_plates(cls, data: object, info: ValidationInfo) -> object:
        analysis = data.get("analysis") if isinstance(data, dict) else None
        model = analysis.get("model") if isinstance(analysis, dict) else None
        reading(info).is_thin = str(model).strip().lower() == "clt"
        if isinstance(data, dict) and "plate" in data:
            raise Fault("not used with [[panels]]: each panel has its own a, b and edges", "plate")
        return data

    @property
    def panel_cases(self) -> list[PanelCase]:
        return self._panel_cases

    @property
    def names(self) -> list[str]:
        return [panel.name or str(number) for number, panel in enumerate(self.panels, start=1)]

    @property
    def group_materials(self) -> list[MaterialSpec]:
        materials = []
        for index, group in enumerate(self.optimize.plies):
            with self._located("optimize", "plies", index, "material"):
                materials.append(self.material(group.material))
        return materials

    @property
    def used_materials(self) -> list[MaterialSpec]:
        return list(dict.fromkeys(self.group_materials))

    def check(self) -> None:
        """What needs several tables. Still free of JAX."""
        self._check_names()
        self.require_few_load_cases("a part with several panels")
        if self.limits.model_dump()["mass"] is not None:
            raise self.error("the part's mass is the objective; a panel may limit its own", "limits", "mass")
        for index, material in enumerate(self.group_materials):
            if material.rho is None:
                message = f"the mass needs the density `rho` of {material.name!r}"
                raise self.error(message, "optimize", "plies", index, "material")
        thickest = self._thickest_stack()
        self._panel_cases = [self._panel_case(index, name) for index, name in enumerate(self.names)]
        asked = {request.key for own in self.panel_cases for request in own.requests}
        for key in self.limits.model_dump(exclude_none=True).keys() - asked:
            raise self.error(f"this limit needs a panel with {RESPONSES[key]._needs_load}", "limits", key)
        if not asked:
            raise self.error("missing: no panel has a limit, so there is nothing to design for", "limits")
        self.warnings[:] = dict.fromkeys([*self.warnings, *self._doubts(thickest)])

    def arguments(self) -> dict[str, Any]:
        """Those of `blend`."""
        from jaxplate._design.blending.space import PlySpace
        from jaxplate._design.space.rules import Rules
        from jaxplate._design.space.stack import Plies, Stack

        table, groups = self.optimize, []
        for index, (group, material) in enumerate(zip(table.plies, self.group_materials, strict=True)):
            options = group.model_dump(include={"paired", "centre", "name"})
            options |= {"count": _domain(group.count), "angle": _domain(group.angle)}
            thickness = self._thickness(index)
            with self._located("optimize", "plies", index):
                groups.append(Plies(material.build(), thickness, **options))
        with self._located("optimize", "rules"):
            rules = Rules(**dict(table.rules))
        with self._located("optimize", "plies"):
            symmetry = None if table.symmetry == "none" else table.symmetry
            stack = Stack(groups, symmetry=symmetry, balanced=table.balanced)
            PlySpace(stack, rules, table.blending.odd_counts)  # refuses what a ply book cannot hold
        return {
            "stack": stack,
            "panels": [self._panel(*each) for each in zip(self.panels, self.panel_cases, strict=True)],
            "rules": rules,
            "model": self.analysis.build_model() or self.analysis.model,
            "solver": self.analysis.build_solver(),
            **dict(table.blending),
            **table.model_dump(include={"accept_approximation", "seed", "effort"}),
        }

    def _panel(self, table: PanelTable, own: PanelCase) -> "Panel":
        from jaxplate._design.blending.panels import Panel

        asked = built(own.requests, loadings_of(own.case, own.requests, self.used_materials))
        limits = [item for item in asked if isinstance(item, Limit)]
        return Panel(own.name, table.build(), limits, neighbours=table.neighbours)

    def _check_names(self) -> None:
        names, seen = self.names, set()
        for index, name in enumerate(names):
            if name in seen:
                raise self.error(f"two panels are named {name!r:.60}", "panels", index, "name")
            seen.add(name)
        for index, (name, panel) in enumerate(zip(names, self.panels, strict=True)):
            for other in panel.neighbours:
                if other == name:
                    raise self.error("a panel is not its own neighbour", "panels", index, "neighbours")
                if other not in seen:
                    message = f"no panel is named {other!r:.60}; {suggestion(other, names):.200}"
                    raise self.error(message, "panels", index, "neighbours")

    def _check_load_case(self, index: int, case: LoadCase) -> None:
        """A shared load case is checked with each panel."""
        if self.has_plate:
            super()._check_load_case(index, case)

    def _panel_case(self, index: int, name: str) -> PanelCase:
        panel, place = self.panels[index], ("panels", index)
        if panel.edges not in NAVIER_EDGES and (
            reason := refusal(self.analysis.solver_name, Feature.ANY_EDGES)
        ):
            raise self.error(reason, *place, "edges")
        loads = [
            load.model_copy(update={"name": load.name or f"load {number}"})
            for number, load in enumerate([*self.load_cases, *panel.load_cases], start=1)
        ]
        own_limits = panel.limits.model_dump(exclude_none=True)
        for load in loads:
            self._situate(load, panel, own_limits)
        for key in (key for key in own_limits if not RESPONSES[key]._cases(loads)):
            raise self.error(f"this limit needs {RESPONSES[key]._needs_load}", *place, "limits", key)
        # A shared limit passes over the panels that have no load for it.
        idle = {key: None for key, definition in RESPONSES.items() if not definition._cases(loads)}
        limits = self.limits.model_copy(update=own_limits | idle)
        case = self.model_copy(update={"plate_table": panel, "load_cases": loads, "limits": limits})
        if panel.imperfection and not self.analysis.large_deflection:
            raise self.error(
                "only analysis.large_deflection = true takes it into account", *place, "imperfection"
            )
        for number, load in enumerate(loads):
            try:
                case._check_load_case(number, load)
            except Fault as fault:
                raise self.error(f"panel {name:.60}: {fault}", *self._place_of(fault, index)) from None
        return PanelCase(name, case, requests_of(case, self.used_materials, {}))

    def _place_of(self, fault: Fault, panel: int) -> tuple[str | int, ...]:
        """Where this file has what a panel's own case calls its [plate] or one of its load cases."""
        match fault.place:
            case ("load_cases", int(number), *keys) if number >= len(self.load_cases):
                return "panels", panel, "load_cases", number - len(self.load_cases), *keys
            case ("plate", *keys):
                return "panels", panel, *keys
        return fault.place

    def _thickness(self, index: int) -> float:
        thickness = self.optimize.plies[index].thickness or self.group_materials[index].thickness
        if thickness is None:
            raise self.error("missing: give one ply's thickness", "optimize", "plies", index, "thickness")
        return thickness

    def _thickest_stack(self) -> Layup:
        """Near enough to tell whether sizes and loads are in the units that were meant."""
        sides = 1 if self.optimize.symmetry == "none" else 2
        layers = [
            (material, 0.0, self._thickness(index), None)
            for index, material in enumerate(self.group_materials)
            for _ in range(
                int(max(self.optimize.plies[index].count.values)) * (1 if material.core else sides)
            )
        ]
        if not layers:
            raise self.error("a group needs at least one ply", "optimize", "plies", 0, "count")
        materials, angles, thicknesses, names = zip(*layers, strict=True)
        return Layup(materials, angles, thicknesses, names)

    def _doubts(self, thickest: Layup) -> Iterator[str]:
        materials = self.used_materials
        if self.laminate is not None:
            yield "[laminate] is not used: the optimiser takes its plies from [[optimize.plies]]"
        general = plausibility.doubts(materials, thickest, None, [], self.units)
        yield from general
        unused = {}
        for name, case, requests in self.panel_cases:
            found = plausibility.doubts(materials, thickest, case.plate, case.load_cases, self.units)
            yield from (f"panel {name}: {doubt}" for doubt in found if doubt not in general)
            if any(request.definition._needs_strengths for request in requests):
                yield from strength_notes(case, materials)
            unused[name] = unused_keys(case, requests, materials, ["added_mass", "point_masses"])
        # A shared key is used if any panel uses it.
        for name, notes in unused.items():
            for note in notes:
                if all(note in others for others in unused.values()):
                    yield note
                elif note.startswith(("the load case", "plate.")):
                    yield f"panel {name}: {note}"


def has_panels(path: str | Path) -> bool:
    """False for a file that cannot be read, whose fault `load_case` will report."""
    if not Path(path).is_file():  # a pipe can be read only once
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            text = read_text(path)
        return len(text) <= MAX_CASE_CHARACTERS and "panels" in tomllib.loads(text)
    except (ValueError, RecursionError, OSError):
        return False


def read_part_case(path: str | Path) -> PartCase:
    case = load_case(path, PartCase)
    case.check()
    return case

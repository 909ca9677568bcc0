"""A part to be designed: the checks of its [optimize] table, and the arguments of `blend` that it states."""

import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import model_validator

from jaxplate._assess.design_responses import Cost
from jaxplate._assess.quantity import Limit
from jaxplate._case import plausibility
from jaxplate._case.case import MAX_CASE_CHARACTERS, load_case
from jaxplate._case.criteria import strength_notes
from jaxplate._case.design.study import _domain
from jaxplate._case.part.panels import PanelCase, Part
from jaxplate._case.part.schema import PanelTable, PartOptimizeTable
from jaxplate._case.requests import built, loadings_of, requests_of
from jaxplate._case.tables.fields import Fault
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.unused import unused_keys
from jaxplate._formats.text import read_text

if TYPE_CHECKING:
    from jaxplate._design.blending.panels import Panel


class PartCase(Part):
    optimize: PartOptimizeTable

    @model_validator(mode="before")
    @classmethod
    def _has_a_study(cls, data: object) -> object:
        # A misspelt name is left to the schema, which suggests the right one.
        known = {field.alias or name for name, field in cls.model_fields.items()}
        if isinstance(data, dict) and data.keys() <= known - {"optimize"}:
            raise Fault("missing: `jaxplate analyze` checks a part whose stacks are given", "optimize")
        return data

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
        self.require_few_load_cases("a part with several panels")
        objective = "cost" if self.optimize.minimizes_cost else "mass"
        if getattr(self.limits, objective) is not None:
            message = f"the part's {objective} is the objective; a panel may limit its own"
            raise self.error(message, "limits", objective)
        self._check_shared_tables()
        for index, material in enumerate(self.group_materials):
            place = ("optimize", "plies", index, "material")
            if material.rho is None:
                raise self.error(f"the {objective} needs the density `rho` of {material.name!r}", *place)
            if objective == "cost" and material.price is None:
                message = f"the cost needs the `price` of {material.name!r}, in its [materials] table"
                raise self.error(message, *place)
        thickest = self._thickest_stack()
        cases = [self._case_of_panel(index, laminate=None) for index in range(len(self.panels))]
        self._panel_cases = [
            PanelCase(name, case, requests_of(case, self.used_materials, {}))
            for name, case in zip(self.names, cases, strict=True)
        ]
        self._require_loads_for_shared_limits()
        if not any(panel.requests for panel in self.panel_cases):
            raise self.error("missing: no panel has a limit, so there is nothing to design for", "limits")
        self.warnings[:] = dict.fromkeys([*self.warnings, *self._doubts(thickest)])

    def arguments(self) -> dict[str, Any]:
        """Those of `blend`."""
        from jaxplate._assess.responses import Mass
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
            PlySpace(stack, rules, table.blending.odd_counts, Mass())  # refuses what a ply book cannot hold
        return {
            "stack": stack,
            "panels": [self._panel(*each) for each in zip(self.panels, self.panel_cases, strict=True)],
            "rules": rules,
            "model": self.analysis.build_model() or self.analysis.model,
            "solver": self.analysis.build_solver(),
            **dict(table.blending),
            **table.model_dump(include={"accept_approximation", "seed", "effort"}),
            **({"minimize": Cost()} if table.minimizes_cost else {}),
        }

    def _panel(self, table: PanelTable, own: PanelCase) -> "Panel":
        from jaxplate._design.blending.panels import Panel

        asked = built(own.requests, loadings_of(own.case, own.requests, self.used_materials))
        limits = [item for item in asked if isinstance(item, Limit)]
        return Panel(own.name, table.build(), limits, neighbours=table.neighbours)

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
        if any(panel.laminate_keys for panel in self.panels):
            yield (
                "the panels' `layup` and `laminate` are not used: "
                "the optimiser takes its plies from [[optimize.plies]]"
            )
        general = plausibility.doubts(materials, thickest, None, [], self.units)
        yield from general
        unused = {}
        read_by_the_objective = ["added_mass", "point_masses", *["price"] * self.optimize.minimizes_cost]
        for name, case, requests in self.panel_cases:
            found = plausibility.doubts(materials, thickest, case.plate, case.load_cases, self.units)
            yield from (f"panel {name}: {doubt}" for doubt in found if doubt not in general)
            if any(request.definition._needs_strengths for request in requests):
                yield from strength_notes(case, materials)
            unused[name] = unused_keys(case, requests, materials, read_by_the_objective)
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

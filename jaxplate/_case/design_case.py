"""A case file for `jaxplate optimize`: the checks across its tables, and the `Problem` that it states."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxplate._case import plausibility
from jaxplate._case.case import Case, read_case
from jaxplate._case.criteria import strength_gaps, usable_criteria
from jaxplate._case.design import OptimizeTable, Values
from jaxplate._case.loads import LoadCase
from jaxplate._case.materials import MaterialSpec
from jaxplate._case.quantities import Kind
from jaxplate._case.responses import KINDS, UPPER_LIMITS
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from jaxplate._design import Problem

_NEEDS = {
    "deflection": "a load case with a pressure or a force",
    "buckling": "a load case with compression (negative Nx or Ny) or shear",
    "strength": "a load case",
}


class Study(NamedTuple):
    """The problem of a case file, the responses to trade for a front, and each response's kind of unit."""

    problem: "Problem"
    traded: list[Any] | None
    kinds: dict[str, Kind | None]


class DesignCase(Case):
    optimize: OptimizeTable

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

    @property
    def bounds(self) -> dict[str, float]:
        return {name: bound for name in KINDS if (bound := getattr(self.limits, name))}

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        """Each response that the study needs, and the key that asks for it."""
        table = self.optimize
        places: dict[str, tuple[str, ...]] = {name: ("limits", name) for name in self.bounds}
        places |= dict.fromkeys(table.objectives, ("optimize", table.sense))
        if table.pareto:
            places.setdefault("mass", ("optimize", "pareto"))
        if table.pareto and table.pareto.response:
            places[table.pareto.response] = ("optimize", "pareto", "response")
        return places

    def check(self) -> None:
        """What needs several tables. Still free of JAX."""
        materials = self.used_materials
        for name, place in self.wanted.items():
            if name in _NEEDS and not self._cases_for(name):
                raise self.error(f"{name} needs {_NEEDS[name]}", *place)
            for material in materials if name in ("mass", "frequency") else ():
                if material.rho is None:
                    raise self.error(f"{name} needs the density rho of {material.name!r}", *place)
        if "strength" in self.wanted:
            usable_criteria(self, materials, required=True)
            self.warnings.extend(strength_gaps(self, materials))
        for index, material in enumerate(self.group_materials):
            if (thickness := self._thickness(index)) is not None:
                label = f"the greatest thickness of group {index + 1}"
                self.warnings.extend(
                    plausibility.thickness_doubts(label, max(thickness.values), material, self.units)
                )
        self.warnings.extend(self._oversights())

    def build(self) -> Study:
        import jaxplate as jp

        table, analysis = self.optimize, self.analysis
        groups = []
        for index, (group, material) in enumerate(zip(table.plies, self.group_materials, strict=True)):
            options = group.model_dump(include={"paired", "centre", "name", "angles_like", "thickness_like"})
            options |= {"count": _domain(group.count), "angle": _domain(group.angle)}
            with self._located("optimize", "plies", index):
                groups.append(jp.Plies(material.build(), _domain(self._thickness(index)), **options))
        with self._located("optimize", "rules"):
            rules = jp.Rules(**dict(table.rules))
        # Each load is built once, so that deflection and strength share one solution.
        loads = {case.name: (case.transverse(), case.in_plane()) for case in self.load_cases}
        responses = {name: self._responses(name, loads) for name in self.wanted}
        limits = [
            jp.Limit(response, bound, upper=name in UPPER_LIMITS)
            for name, bound in self.bounds.items()
            for response in responses[name]
        ]
        objective = [response for name in table.objectives for response in responses[name]]
        # Without `terms`, the optimiser chooses few Ritz terms for the search and verifies with many.
        solver = analysis.build_solver() if analysis.is_navier or analysis.terms else None
        symmetry = None if table.symmetry == "none" else table.symmetry
        with self._located("optimize", "plies"):
            problem = jp.Problem(
                jp.Stack(groups, symmetry=symmetry, balanced=table.balanced),
                self.plate.build(),
                minimize=objective if table.maximize is None else None,
                maximize=objective if table.minimize is None else None,
                subject_to=limits,
                rules=rules,
                model=analysis.build_model(),
                solver=solver,
                accept_approximation=table.accept_approximation,
            )
        kinds = {response.name: KINDS[name] for name in responses for response in responses[name]}
        traded = responses[table.pareto.response] if table.pareto and table.pareto.response else None
        return Study(problem, traded, kinds)

    def _thickness(self, index: int) -> Values | None:
        group, own = self.optimize.plies[index], self.group_materials[index].thickness
        if group.thickness is not None or group.thickness_like is not None:
            return group.thickness
        if own is None:
            message = "missing: give one ply's thickness, a list to choose from, or { min = ..., max = ... }"
            raise self.error(message, "optimize", "plies", index, "thickness")
        return Values((own,))

    def _cases_for(self, name: str) -> list[LoadCase]:
        applies = {"deflection": "bends", "buckling": "can_buckle", "frequency": "prestress"}.get(name)
        return [case for case in self.load_cases if applies is None or getattr(case, applies)]

    def _responses(self, name: str, loads: dict[str, tuple[Any, Any]]) -> list[Any]:
        """One response for each load case that it applies to."""
        import jaxplate as jp

        if name in ("mass", "thickness"):
            return [jp.Mass() if name == "mass" else jp.Thickness()]
        cases = self._cases_for(name)
        several = len(cases) > 1 or name == "frequency"
        labelled = [(case, f"{name}, {case.name}" if several else name) for case in cases]
        if name == "frequency":
            return [
                jp.Frequency(),
                *(jp.Frequency(prestress=c.in_plane(), name=label) for c, label in labelled),
            ]
        if name == "buckling":
            return [jp.BucklingFactor(loads[c.name][1], name=label) for c, label in labelled]
        if name == "deflection":
            return [jp.Deflection(loads[c.name][0], face=c.face, name=label) for c, label in labelled]
        criteria = usable_criteria(self, self.used_materials, required=True)
        return [jp.StrengthRatio(*loads[c.name], criteria=criteria, face=c.face, name=n) for c, n in labelled]

    def _oversights(self) -> Iterator[str]:
        if self.laminate is not None:
            yield "[laminate] is not used: the optimiser takes its plies from [[optimize.plies]]"
        for case in self.load_cases:
            if not any(
                case in self._cases_for(name) for name in self.wanted if name not in ("mass", "thickness")
            ):
                yield f"the load case {case.name!r} is not used: no limit or objective applies to it"
        for index, group in enumerate(self.optimize.plies):
            if group.thickness and not group.thickness.is_range and len(group.thickness.values) == 2:
                yield (
                    f"group {index + 1} chooses between just two thicknesses; "
                    "for anything between them, write { min = ..., max = ... }"
                )

    @contextmanager
    def _located(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error), *place) from None


def read_design_case(path: "str | Path") -> DesignCase:
    case = read_case(path, DesignCase)
    case.check()
    return case


def _domain(given: Values | None) -> Any:
    import jaxplate as jp

    if given is None:
        return None
    if given.is_range:
        return jp.Between(*given.values)
    return given.values[0] if len(given.values) == 1 else jp.OneOf(given.values)

"""A case file for `jaxplate optimize`: the checks across its tables, and the `Problem` that it states."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._case import plausibility
from jaxplate._case.case import Case, load_case
from jaxplate._case.criteria import strength_notes
from jaxplate._case.design.schema import OptimizeTable, Place, Values
from jaxplate._case.requests import Request, loadings_of, requests_of
from jaxplate._case.tables.fields import suggestion
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._case.unused import unused_keys
from jaxplate._core.capabilities import Feature, unbuilt
from jaxplate._core.names import Kind

if TYPE_CHECKING:
    from pathlib import Path

    from jaxplate._design.problem import Problem
    from jaxplate._design.robust import Robust
    from jaxplate._design.space.domains import Domain
    from jaxplate._design.space.stack import Plies


_FEWEST_SAMPLES = 30


class Study(NamedTuple):
    """The problem of a case file, the responses to trade for a front, and each response's kind of unit."""

    problem: "Problem"
    traded: list[Quantity] | None
    kinds: dict[str, Kind | None]


class DesignCase(Case):
    optimize: OptimizeTable

    @property
    def group_materials(self) -> dict[Place, list[MaterialSpec]]:
        """Those that each group may be made of, by its place in the file."""
        materials = {}
        for place, group in self.optimize.groups.items():
            with self._located(*place, "material"):
                materials[place] = list(dict.fromkeys(map(self.material, group.material)))
        return materials

    @property
    def used_materials(self) -> list[MaterialSpec]:
        return list(dict.fromkeys(chain(*self.group_materials.values(), self.zone_materials)))

    @property
    def requests(self) -> list[Request]:
        """The responses that the study needs. A load case is named only where it tells two apart."""
        table = self.optimize
        wanted: dict[str, tuple[str, ...]] = dict.fromkeys(table.objectives, ("optimize", table.sense))
        if table.pareto:
            wanted.setdefault("mass", ("optimize", "pareto"))
        if table.pareto and table.pareto.response:
            wanted[table.pareto.response] = ("optimize", "pareto", "response")
        found = list(map(self._following_the_sides, requests_of(self, self.used_materials, wanted)))
        names = [request.key + request.clause.label for request in found]
        # A load case that only curls the plate, or only wrinkles a face, leaves the name of another as it is.
        is_minor = [
            r.load is not None
            and not {"deflection": r.load.bows, "buckling": r.load.can_buckle}.get(r.key, True)
            for r in found
        ]
        major = Counter(name for name, minor in zip(names, is_minor, strict=True) if not minor)
        every = Counter(names)
        counts = [(every if minor else major)[name] for name, minor in zip(names, is_minor, strict=True)]
        return [
            replace(request, name=f"{name}, {request.load.name}" if request.load and count > 1 else name)
            for request, name, count in zip(found, names, counts, strict=True)
        ]

    def _following_the_sides(self, request: Request) -> Request:
        """Where a limit is a share of a side that varies, the response becomes that share."""
        side = request.clause.side
        if side is None or getattr(self.optimize.plate, side) is None:
            return request
        if request.key != "deflection" or request.key in self.optimize.objectives:
            message = (
                f"a share of {side}, which varies, can limit only a deflection that is not the objective"
            )
            raise self.error(message, "limits", request.key)
        return replace(request, clause=request.clause._replace(side=None, options={"per": side}))

    @property
    def deviations(self) -> dict[str, float]:
        """For each key of [limits] that must hold despite scatter."""
        given, limited = self.optimize.robust, self.limited_keys
        if given is None:
            return {}
        place = ("optimize", "robust")
        if self.scatter is None or not (
            self.scatter.angle or self.scatter.thickness or self.scatter.material
        ):
            raise self.error(
                "needs a [scatter] table with an angle, a thickness or a material above zero", *place
            )
        if self.scatter.samples < _FEWEST_SAMPLES:
            raise self.error(
                f"a robust design needs at least {_FEWEST_SAMPLES} samples", "scatter", "samples"
            )
        deviations = given if isinstance(given, dict) else dict.fromkeys(limited, given)
        for key in sorted(deviations.keys() - set(limited)):
            raise self.error(f"[limits] has no such limit; {suggestion(key, limited)}", *place, key)
        if not deviations:
            raise self.error("needs a limit to hold", *place)
        return deviations

    def check(self) -> None:
        """What needs several tables. Still free of JAX."""
        self.require_plate()
        self._require_what_is_built()
        self._require_conditions_of_all_choices()
        if any(request.definition._needs_strengths for request in self.requests):
            self.warnings.extend(strength_notes(self, self.used_materials))
        listed = ["[scatter]"] if self.deviations else []
        self.warnings.extend(unused_keys(self, self.requests, self.used_materials, listed))
        for place, material in ((at, m) for at, own in self.group_materials.items() for m in own):
            if (thickness := self._thickness(place, material)) is not None:
                label = f"the greatest thickness of {_group_name(place)}"
                self.warnings.extend(
                    plausibility.thickness_doubts(label, max(thickness.values), material, self.units)
                )
        self.warnings.extend(self._oversights())

    def _require_what_is_built(self) -> None:
        table = self.optimize
        if self.laminate is not None and (self.plies.steering or self.plies.taper):
            message = "the optimiser makes its own fields: use [optimize.steering] or [optimize.taper]"
            raise self.error(message, "laminate")
        asked = {
            "plate": Feature.SIDES_THAT_VARY,
            "robust": Feature.ROBUST_DESIGN,
            "pareto": Feature.PARETO_FRONT,
        }
        for key in asked.keys() & table.model_fields_set:
            if reason := unbuilt(self.details, asked[key]):
                raise self.error(reason, "optimize", key)

    def _require_conditions_of_all_choices(self) -> None:
        """A material with no knock-down would win against those that have theirs."""
        for condition in dict.fromkeys(load.condition for load in self.load_cases if load.condition):
            for place, choices in self.group_materials.items():
                lacking = [material.name for material in choices if condition not in material.conditions]
                if 0 < len(lacking) < len(choices):
                    message = (
                        f"{lacking[0]!r} lacks the condition {condition!r}, which another choice has: "
                        "give it one, even if it is empty"
                    )
                    raise self.error(message, *place, "material")

    def build(self) -> Study:
        from jaxplate._design.problem import Problem
        from jaxplate._design.space.rules import Rules
        from jaxplate._design.space.stack import Stack

        table, analysis = self.optimize, self.analysis
        with self._located("optimize", "rules"):
            rules = Rules(**dict(table.rules))
        requests = self.requests
        loadings = loadings_of(self, requests, self.used_materials)
        responses = [(request, request.build(loadings)) for request in requests]
        limits = [limit for r, response in responses if isinstance(limit := r.limited(response), Limit)]
        # The upper end of a range repeats the response of its lower end.
        distinct = [(r, response) for r, response in responses if r.clause.label != " (max)"]
        objective = [response for key in table.objectives for r, response in distinct if r.key == key]
        robust = self._robust(responses)
        symmetry = None if table.symmetry == "none" else table.symmetry
        details = self._designed_details()
        with self._located("optimize", *["plies"] * (not details)):
            problem = Problem(
                Stack(self._groups("optimize", "plies"), symmetry=symmetry, balanced=table.balanced),
                self.plate.build(),
                minimize=objective if table.maximize is None else None,
                maximize=objective if table.minimize is None else None,
                subject_to=limits,
                rules=rules,
                model=analysis.build_model() or analysis.model,
                solver=analysis.build_solver(),
                accept_approximation=table.accept_approximation,
                a=_domain(table.plate.a),
                b=_domain(table.plate.b),
                robust=robust,
                details=details,
            )
        traded = [response for r, response in responses if table.pareto and r.key == table.pareto.response]
        return Study(problem, traded or None, {request.name: request.kind for request in requests})

    def _groups(self, *owner: str | int) -> list["Plies"]:
        """Return the groups of plies that are listed at this place in the file."""
        from jaxplate._design.space.stack import Plies

        groups = []
        for place, materials in self.group_materials.items():
            if place[:-1] == owner:
                group = self.optimize.groups[place]
                options = group.model_dump(
                    include={"paired", "centre", "name", "angles_like", "thickness_like"}
                )
                options |= {"count": _domain(group.count), "angle": _domain(group.angle)}
                sizes = {own.build(): _domain(self._thickness(place, own)) for own in materials}
                thickness = sizes if len(set(sizes.values())) > 1 else next(iter(sizes.values()))
                with self._located(*place):
                    groups.append(Plies(list(sizes), thickness, **options))  # type: ignore[arg-type]
        return groups

    def _designed_details(self) -> list[Any]:
        from jaxplate._design.direct.details import PadUp, Steered, Stiffened, Tapered
        from jaxplate._design.space.stack import Stack

        details: list[Any] = []
        for index, pad in enumerate(self.optimize.pad_ups):
            groups = self._groups("optimize", "pad_ups", index, "plies")
            place: list[Any] = [_domain(pad.x), _domain(pad.y), tuple(map(_domain, pad.size))]
            with self._located("optimize", "pad_ups", index):
                details.append(PadUp(Stack(groups), *place, on=pad.on))  # type: ignore[misc]
        symmetry = None if self.optimize.symmetry == "none" else self.optimize.symmetry
        for index, given in enumerate(self.optimize.stiffeners):
            groups = self._groups("optimize", "stiffeners", index, "plies")
            options: dict[str, Any] = {
                key: _domain(value) if isinstance(value, Values) else value for key, value in given
            }
            del options["plies"]
            with self._located("optimize", "stiffeners", index):
                details.append(
                    Stiffened(Stack(groups, symmetry=symmetry, balanced=self.optimize.balanced), **options)
                )
        for key, kind in (("steering", Steered), ("taper", Tapered)):
            if (table := getattr(self.optimize, key)) is not None:
                with self._located("optimize", key):
                    details.append(kind(**dict(table)))
        return details

    def _robust(self, responses: list[tuple[Request, Quantity]]) -> "Robust | None":
        from jaxplate._design.robust import Robust
        from jaxplate._sensitivity.study import Scatter

        by_key, table = self.deviations, self.scatter
        if table is None or not by_key:
            return None
        deviations = {response: by_key[r.key] for r, response in responses if r.key in by_key}
        scatter = Scatter(angle=table.angle, thickness=table.thickness, material=table.material)
        return Robust(scatter, deviations, samples=table.samples, seed=table.seed)

    def _thickness(self, place: Place, material: MaterialSpec) -> Values | None:
        group, own = self.optimize.groups[place], material.thickness
        if group.thickness is not None or group.thickness_like is not None:
            return group.thickness
        if own is None:
            message = "missing: give one ply's thickness, a list to choose from, or { min = ..., max = ... }"
            if len(group.material) > 1:
                message += f", or a `thickness` to the material {material.name!r}"
            raise self.error(message, *place, "thickness")
        return Values((own,))

    def _oversights(self) -> Iterator[str]:
        if self.laminate is not None:
            yield "[laminate] is not used: the optimiser takes its plies from [[optimize.plies]]"
        if self.load_table is not None and not any(request.load for request in self.requests):
            yield "[load_table] is not used: no limit or objective applies to it"
        for place, group in self.optimize.groups.items():
            if group.thickness and not group.thickness.is_range and len(group.thickness.values) == 2:
                yield (
                    f"{_group_name(place)} chooses between just two thicknesses; "
                    "for anything between them, write { min = ..., max = ... }"
                )


def read_design_case(path: "str | Path") -> DesignCase:
    case = load_case(path, DesignCase)
    case.check()
    return case


def _group_name(place: Place) -> str:
    *part, group = (index + 1 for index in place if isinstance(index, int))
    kind = "pad-up" if "pad_ups" in place else "stiffener"
    return f"group {group}" + "".join(f" of {kind} {number}" for number in part)


def _domain(given: Values | None) -> "Domain | float | None":
    from jaxplate._design.space.domains import Between, OneOf

    if given is None:
        return None
    if given.is_range:
        return Between(*given.values)
    return given.values[0] if len(given.values) == 1 else OneOf(given.values)

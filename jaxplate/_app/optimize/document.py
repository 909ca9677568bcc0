"""The JSON document of `jaxplate optimize`, finished or as a checkpoint, in the case file's units."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from jaxplate._analysis.manufacture import least_steering_radius, steepest_taper
from jaxplate._app.optimize.margins import shown_margin
from jaxplate._app.output import Document, json_text
from jaxplate._assess.margins import without_stand_in
from jaxplate._assess.registry import RESPONSES
from jaxplate._case.design.study import DesignCase, Study
from jaxplate._case.tables.details import ZoneSpec
from jaxplate._case.tables.specs import Grid, Layup
from jaxplate._case.tables.stiffeners import StiffenerSpec
from jaxplate._core.inertia import mass_of
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import Kind
from jaxplate._core.plain import Real
from jaxplate._design.result.optimum import Candidate, Concession, Optimum, ParetoFront, Progress
from jaxplate._formats.layup import layer_names, shown_layup
from jaxplate._formats.text import write_atomically
from jaxplate._report.details import details_json
from jaxplate._report.inputs import inputs_json
from jaxplate._report.title_block import TitleBlock


@dataclass(frozen=True)
class Documents:
    case: DesignCase
    study: Study
    seed: int
    title_block: TitleBlock

    @property
    def objective_kind(self) -> Kind | None:
        table = self.case.optimize
        return RESPONSES[(table.pareto and table.pareto.response) or table.objectives[0]]._unit

    @property
    def objective_name(self) -> str:
        return self.study.problem._requirements.objective_name

    def heading(self, name: str) -> str:
        return self.case.units.heading(name, self.study.kinds[name])

    def value(self, name: str, value: Real) -> Real:
        if name.startswith("buckling") and value is not None:
            value = without_stand_in(value)
        return self.case.units.from_si(value, self.study.kinds[name])

    def objective(self, value: Real) -> Real:
        return self.case.units.from_si(value, self.objective_kind)

    def plies(self, laminate: Laminate) -> Layup:
        specs = self.case.used_materials
        materials = tuple(next(s for s in specs if s.build() is material) for material in laminate.materials)
        names = tuple(layer_names(materials))
        return Layup(materials, tuple(laminate.angles.tolist()), tuple(laminate.thicknesses.tolist()), names)

    def layup(self, laminate: Laminate) -> str:
        plies = self.plies(laminate)
        return shown_layup(plies.angles, plies.materials, self._names(plies), decimals=1)

    def sides(self, candidate: Candidate) -> dict[str, float]:
        """Those that the study varies, in SI units."""
        varied = (side for side, values in self.case.optimize.plate if values is not None)
        return {side: float(getattr(candidate.plate, side)) for side in varied}

    def case_of(self, candidate: Candidate) -> DesignCase:
        """Return the case with the sides and the details that this design has."""
        table, plate = self.case.require_plate().model_copy(update=self.sides(candidate)), candidate.plate
        case = self.case.model_copy(update={"plate_table": table})
        if plate is None or not case.optimize.details:
            return case
        plies = replace(
            self.plies(candidate.laminate), steering=Grid.of(plate.steering), taper=Grid.of(plate.taper)
        )
        zones = [
            ZoneSpec(
                str(number),
                (float(zone.x[0]), float(zone.x[1])),
                (float(zone.y[0]), float(zone.y[1])),
                zone.flush,
                replace(self.plies(zone.laminate), steering=Grid.of(zone.steering)),
            )
            for number, zone in list(enumerate(plate.zones, start=1))[len(case.zones) :]
        ]
        stiffeners = [
            StiffenerSpec.of(str(number), stiffener, self.plies(stiffener.laminate))
            for number, stiffener in list(enumerate(plate.stiffeners, start=1))[len(case.stiffeners) :]
        ]
        return case.with_design(plies, zones, stiffeners)

    def manufacture(self, candidate: Candidate) -> dict[str, float]:
        """Return the least steering radius, in SI units, and the steepest taper, if they are designed."""
        table, measures = self.case.optimize, {}
        if candidate.plate is not None and table.steering:
            measures["least_steering_radius"] = float(
                least_steering_radius(candidate.laminate, candidate.plate)
            )
        if candidate.plate is not None and table.taper:
            measures["steepest_taper"] = float(steepest_taper(candidate.laminate, candidate.plate))
        return measures

    def mass(self, candidate: Candidate) -> float | None:
        laminate, plate = candidate.laminate, candidate.plate or self.study.problem.plate
        if any(material.rho is None for stack in plate._laminates(laminate) for material in stack.materials):
            return None
        return float(mass_of(laminate, plate))

    def finished(self, result: Optimum | ParetoFront, best: Optimum | None, seconds: float) -> Document:
        """For a front, the keys of a single design describe the lightest one."""
        document = self._head("interrupted" if result.interrupted else "finished")
        document["interrupted"] = result.interrupted
        document |= (
            {"feasible": False, "design": None, "unchecked": []} if best is None else self._optimum(best)
        )
        if isinstance(result, ParetoFront):
            document["front"] = [self._optimum(optimum) for optimum in result.optima]
        else:
            history = result.history
            document["history"] = {
                "stage": history.stage,
                "evaluations": history.evaluations,
                "objective": self.objective(history.objective),
                "violation": history.violation,
            }
        return document | {"message": result.message, "seconds": round(seconds, 2), "files": {}}

    def running(self, progress: Progress) -> Document:
        assert progress.best is not None
        document = self._head("running") | {"feasible": False} | self._candidate(progress.best)
        document |= {"within_limits": progress.within_limits, "layable": progress.layable}
        if self.case.optimize.pareto:
            document["front"] = [self._candidate(candidate) for candidate in progress.front]
            if not progress.front:  # the lightest design is still being sought, with mass as the objective
                document["objective"] = None
        return document | {"message": "The run had not ended: this is the best design so far, not verified."}

    def write(self, path: Path, body: Document) -> None:
        write_atomically(path, json_text("optimize", body) + "\n")

    def _head(self, status: str) -> Document:
        inputs = inputs_json(self.case, self.case.used_materials)
        inputs["title_block"] = self.title_block._asdict()
        return {**inputs, "status": status, "seed": self.seed, "warnings": self.case.warnings}

    def _names(self, plies: Layup) -> list[str | None]:
        """A stack may use only one of the study's ply materials, and must then say which."""
        is_choice = sum(not spec.core for spec in self.case.used_materials) > 1
        return [material.name for material in plies.materials] if is_choice else list(plies.names)

    def _values(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: self.value(name, value) for name, value in values.items()}

    def _candidate(self, candidate: Candidate) -> Document:
        laminate, units = candidate.laminate, self.case.units
        design = {
            "layup": self.layup(laminate),
            "angles": laminate.angles,
            "thicknesses": units.from_si(laminate.thicknesses, "length"),
            "materials": [material.name for material in laminate.materials],
            "thickness": units.from_si(laminate.thicknesses.sum(), "length"),
            "mass": units.from_si(self.mass(candidate), "mass"),
            **{side: units.from_si(length, "length") for side, length in self.sides(candidate).items()},
        }
        if self.case.optimize.details:
            details = details_json(self.case_of(candidate))
            design |= {key: details[key] for key in ("zones", "stiffeners", "steering", "taper")}
            design |= {
                key: units.from_si(value, "length" if key.endswith("radius") else None)
                for key, value in self.manufacture(candidate).items()
            }
        objective = self.objective(candidate.objective)
        return {"design": design, "objective": objective, "responses": self._values(candidate.values)}

    def _optimum(self, optimum: Optimum) -> Document:
        limits = [
            {
                "name": margin.name,
                "at_most" if margin.upper else "at_least": self.value(margin.name, margin.bound),
                "value": self.value(margin.name, margin.value),
                "margin": shown_margin(margin),
                "met": margin.met,
                "active": margin.active,
                "mode": margin.mode or None,
            }
            for margin in optimum.margins
        ]
        verification = [
            {
                "analysis": c.analysis,
                "responses": self._values(c.values),
                "errors": c.errors,
                "decisive": c.decisive,
            }
            for c in optimum.verification
        ]
        return {
            "feasible": optimum.feasible,
            **self._candidate(optimum),
            "limits": limits,
            "violated": optimum.violated,
            "broken_rules": optimum.broken_rules,
            "verification": verification,
            "notes": optimum.notes,
            "unchecked": optimum.unchecked,
            "start": optimum.start and self._candidate(optimum.start),
            "continuous": optimum.continuous and self._candidate(optimum.continuous),
            "rule_cost": optimum.rule_cost,
            "runners_up": [self._candidate(candidate) for candidate in optimum.runners_up],
            "alternatives": [
                asdict(own) | {"objective": self.objective(own.objective)} for own in optimum.alternatives
            ],
            "spreads": [
                asdict(own)
                | {key: self.value(own.name, getattr(own, key)) for key in ("mean", "std", "value")}
                for own in optimum.spreads
            ],
            "concessions": [self._concession(own) for own in optimum.concessions],
        }

    def _concession(self, own: Concession) -> Document:
        name = own.names[0]
        return {
            "names": own.names,
            "at_most" if own.upper else "at_least": self.value(name, own.bound),
            "value": self.value(name, own.value),
            "share": own.share,
            "design": own.design and self._candidate(own.design)["design"],
        }

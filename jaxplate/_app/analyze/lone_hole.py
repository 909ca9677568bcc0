"""The check of the hole in a case with no plate: its part of the JSON document, its margins and its table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.calculator.holes import HoleFailure
from jaxplate._app.output import Document, cleaned
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.margin_table import MarginRow
from jaxplate._assess.stresses import StrengthRatio
from jaxplate._assess.verdict import assess
from jaxplate._case.case import Case
from jaxplate._case.hole_strength import AT_THE_HOLE, HoleStrength
from jaxplate._core.laminate import Laminate, in_condition
from jaxplate._core.loads import EdgeLoad
from jaxplate._report.blocks import Cell, Table
from jaxplate._report.details import hole_json

_LISTED_EVERY = 10  # of the angles at which the hole is judged


class _Check(NamedTuple):
    response: HoleStrength
    laminate: Laminate  # in the condition of the load case
    failure: HoleFailure

    @property
    def angle(self) -> float:
        return round(float(np.degrees(np.arctan2(self.failure.y, self.failure.x))), 6) % 360

    @property
    def forces(self) -> np.ndarray:
        """Nx, Ny and Nxy where it fails."""
        return np.asarray(self.failure.forces)[np.abs(np.asarray(self.failure.angles) - self.angle).argmin()]


def _checks(laminate: Laminate, assessment: Assessment) -> Iterator[_Check]:
    for response in assessment._quantities:
        if isinstance(response, HoleStrength):
            exposed = laminate if response.condition is None else in_condition(laminate, response.condition)
            yield _Check(response, exposed, response.failure(exposed))


def rows_with_the_hole(laminate: Laminate, assessment: Assessment) -> list[MarginRow]:
    """Return the rows of margins, with the ply, the mode and the place of each failure at the hole."""
    rows = [row for row in assessment._margin_rows if row.mode != HoleStrength._label]
    limits = zip(assessment._bounds, assessment._details.numbers if assessment._details else (), strict=True)
    required = {
        assessment.names[bound.response]: float(number) for bound, number in limits if not bound.upper
    }
    for check in _checks(laminate, assessment):
        response, failure, name = check.response, check.failure, check.response.name
        # The forces at that place fail the plain laminate in the same way, which names the stress behind it.
        there = StrengthRatio(
            edge_load=EdgeLoad(*check.forces),
            environment=response.environment,
            criteria=response.criteria,
            wrinkling_knockdown=response.wrinkling_knockdown,
            only=response.only,
        )
        for row in assess(check.laminate, None, there)._margin_rows[:1]:
            x, y = cleaned([failure.x, failure.y], response.diameter).tolist()
            row = row._replace(load_case=response._case_name, mode=row.mode + AT_THE_HOLE, x=x, y=y)
            if name in required:
                margin, met = float(assessment.margins[name]), bool(assessment.met[name])
                row = row._replace(factor=required[name], margin=margin, met=met)
            rows.append(row)
    rows.sort(
        key=lambda row: (
            row.margin is None,
            np.nan_to_num(row.ratio if row.margin is None else row.margin, nan=-np.inf),
        )
    )
    order = list(dict.fromkeys(row.load_case for row in rows))
    return sorted(
        (row._replace(governs=row is rows[0]) for row in rows), key=lambda row: order.index(row.load_case)
    )


def hole_document(case: Case, laminate: Laminate, assessment: Assessment) -> Document | None:
    if case.lone_hole is None:
        return None
    units, worst = case.units, dict[str, Document]()
    for check in sorted(_checks(laminate, assessment), key=lambda check: -float(check.failure.ratio)):
        failure, name, forces = check.failure, check.response._case_name, np.asarray(check.failure.forces)
        angles, size = np.asarray(failure.angles), np.abs(forces).max()
        cos, sin = np.cos(np.radians(angles)), np.sin(np.radians(angles))
        hoop = (forces * np.stack([sin**2, cos**2, -2 * sin * cos], -1)).sum(-1)
        worst[name] = {
            "name": name,
            "ratio": float(failure.ratio),
            "ply": int(failure.ply) + 1,
            "mode": failure.mode,
            "angle": check.angle,
            "ply_ratios": failure.ply_ratios.tolist(),
            "hoop_force": units.from_si(cleaned([hoop.min(), hoop.max()], size), "line_load"),
            "angles": angles[::_LISTED_EVERY],
            "forces": units.from_si(cleaned(forces[::_LISTED_EVERY], size), "line_load"),
        }
    sizes = {key: value for key, value in hole_json(case.lone_hole, units).items() if key not in ("x", "y")}
    return sizes | {
        "width": units.from_si(case.lone_hole.width, "length"),
        "load_cases": [worst[load.name] for load in case.load_cases if load.name in worst],
    }


def hole_table(data: Document, case: Case) -> Table:
    rows: list[list[Cell]] = [
        [*(load[key] for key in ("name", "ratio", "ply", "mode", "angle")), *load["hoop_force"]]
        for load in (data["hole"] or {}).get("load_cases", ())
    ]
    forces = (case.units.heading(f"{end} hoop force", "line_load") for end in ("least", "greatest"))
    header = ("load case", "ratio", "ply", "mode", "at (deg)", *forces)
    return Table("At the hole", header, rows, "Angles run from x. Hoop forces are those that are judged.")

"""The pictures that go with a table of margins: the panel under its loads, and maps of the margin."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.strength import state_at
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.stresses import StrengthRatio
from jaxplate._assess.ways_to_fail import RatioMap, ratio_map
from jaxplate._case.case import Case
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plate import Plate
from jaxplate._report.blocks import Block, Notes, Picture
from jaxplate._report.margins import Row

_MOST_LOAD_CASES = 4  # that are drawn, worst first
_FEWEST_LINES = 3  # a flat plate is judged on its edges alone, or at one place


class _Strength(NamedTuple):
    place: int  # among the responses
    required: float | None
    ratio: float

    @property
    def reserve(self) -> float:
        return self.ratio / (self.required or 1.0)


def panel_drawing(
    case: Case, rows: Sequence[Row], laminate: Laminate | None = None, plate: Plate | None = None
) -> list[Picture]:
    """Draw the plate under its worst load cases, which are the first among the `rows` of margins.

    The paths of steered plies need the `laminate`. `plate` is for a design with other details than the
    case's.
    """
    from jaxplate._plots.panel import panel_figure

    if not case.has_plate:
        return []
    loads = {load.name: load for load in case.load_cases}
    worst_first = [
        name for name in dict.fromkeys([*(row["load_case"] for row in rows), *loads]) if name in loads
    ]
    drawn = [load for load in case.load_cases if load.name in worst_first[:_MOST_LOAD_CASES]]
    note = "Seen from +z, with loads before their factor."
    if any(load.pushes for load in drawn):
        note += " A ring with a dot is a load along +z, towards you, and one with a cross is along -z."
    if len(drawn) < len(loads):
        note += f" These are the worst {len(drawn)} load cases."
    figure = panel_figure(case, drawn, laminate, plate or case.plate.build())
    return [Picture("The panel and its loads", figure, note)]


def field_drawings(case: Case, laminate: Laminate, plate: Plate) -> Iterator[Picture]:
    """Draw the cross-section of a shell, the paths of steered plies, and the thickness of a taper."""
    from jaxplate._plots.cross_section import cross_section_figure
    from jaxplate._plots.figure import Unit
    from jaxplate._plots.surfaces import fibres_figure, taper_figure

    unit, names = (
        Unit(*case.units.for_plots("length")),
        [str(case.region_names(at)["zone"]) for at in range(len(plate.zones))],
    )
    if plate._is_shell:
        labels = [str(case.region_names(len(names) + at)["stiffener"]) for at in range(len(plate.stiffeners))]
        note = "To scale." + " The skin is drawn without its zones." * bool(plate.zones)
        yield Picture("Cross-section", cross_section_figure(laminate, plate, labels, unit), note)
    if figure := fibres_figure(laminate, plate, names, unit):
        note = "The direction of the fibres, not the courses of a machine. Repeated plies are left out."
        yield Picture("Fibre paths", figure, note)
    if plate.taper is not None:
        yield Picture("Thickness", taper_figure(laminate, plate, unit), "Of the laminate, outside any zones.")


def margin_maps(case: Case, assessment: Assessment) -> Iterator[Block]:
    """Map the margin on strength of the worst load cases, and say why any other has no map."""
    if not case.has_plate:
        return
    by_load_case, left_out, count = _strengths(assessment), dict[str, list[str]](), 0
    for name, strengths in by_load_case.items():
        if not NO_LOAD < strengths[0].ratio < np.inf:
            reason = "the strength ratio is zero or infinite, or has no answer"
        elif count == _MOST_LOAD_CASES:
            reason = f"only the worst {count} load cases are drawn"
        elif picture := _map(case, assessment, name, strengths):
            count += 1
            yield picture
            continue
        else:
            reason = "the plate does not bend, so the stresses are the same everywhere, or largest on an edge"
        left_out.setdefault(reason, []).append(name)
    yield Notes(
        "No map of the margin", [f"{', '.join(names)}: {reason}." for reason, names in left_out.items()]
    )


def _strengths(assessment: Assessment) -> dict[str, list[_Strength]]:
    """Return the strength ratios of each load case, worst first: those with a limit, if any has one."""
    assert assessment._details is not None
    limits = zip(assessment._bounds, assessment._details.numbers, strict=True)
    required = {bound.response: float(number) for bound, number in limits if not bound.upper}
    strengths = [
        _Strength(at, required.get(at), float(assessment._estimates[at].reading.value))
        for at, quantity in enumerate(assessment._quantities)
        if isinstance(quantity, StrengthRatio)
    ]
    by_load_case: dict[str, list[_Strength]] = {}
    for strength in sorted(strengths, key=lambda each: (each.required is None, np.nan_to_num(each.reserve))):
        listed = by_load_case.setdefault(assessment._quantities[strength.place]._case_name, [])
        if not listed or (strength.required is None) == (listed[0].required is None):
            listed.append(strength)
    return by_load_case


def _map(case: Case, assessment: Assessment, name: str, strengths: Sequence[_Strength]) -> Picture | None:
    from jaxplate._plots.figure import Unit
    from jaxplate._plots.surfaces import margin_figure

    worst, *others = (strength for strength in strengths if NO_LOAD < strength.ratio < np.inf)
    x, y, reserves = _reserves(assessment, worst)
    if min(len(x), len(y)) < _FEWEST_LINES:
        return None
    walls = _wall_points(assessment, worst)
    note = "The least margin on strength through the thickness, at the places that the table judges"
    note += ", for a required ratio of 1." if worst.required is None else "."
    for other in others:
        other_x, other_y, other_reserves = _reserves(assessment, other)
        if np.array_equal(x, other_x) and np.array_equal(y, other_y):
            reserves = np.fmin(reserves, other_reserves)
        else:
            note += f" It leaves out “{assessment.names[other.place]}”, which was judged at other places."
    note += " White corners are not judged." * bool(reserves.ndim == 2 and np.isnan(reserves).any())
    note += " Between those places it is interpolated." * (reserves.ndim == 1)
    note += " A strip has the least margin of a stiffener's walls, with their crippling." * bool(walls)
    note += " Buckling and the limits on strain and deflection are not in it, so the table may have less."
    analyses = assessment._estimates[worst.place].analyses
    figure = margin_figure(
        analyses.laminate, analyses.plate, x, y, reserves - 1, Unit(*case.units.for_plots("length")), walls
    )
    return Picture(f"Margin over the plate: {name}", figure, note)


def _wall_points(assessment: Assessment, strength: _Strength) -> list[int]:
    """Return how many points each stiffener has at the end of the map of `_reserves`."""
    quantity, analyses = (
        assessment._quantities[strength.place],
        assessment._estimates[strength.place].analyses,
    )
    if not (count := len(analyses.plate.stiffeners)):
        return []
    state = state_at(analyses.under(quantity._load_case), strength.ratio, analyses.method.points, False)
    return [len(region.grid.x) for region in state.regions[-count:]]


def _reserves(assessment: Assessment, strength: _Strength) -> RatioMap:
    """Return the map of the strength ratio over the required one."""
    quantity, estimate = assessment._quantities[strength.place], assessment._estimates[strength.place]
    analyses, failure = estimate.analyses, estimate.reading.failure
    assert isinstance(quantity, StrengthRatio) and failure is not None
    loaded, criteria = analyses.under(quantity._load_case), quantity._criteria_for(analyses.laminate)
    mapped = ratio_map(loaded, criteria, analyses.method.points, failure)
    return mapped._replace(ratios=mapped.ratios / (strength.required or 1.0))

"""The pictures of an analysis report."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.forced import HarmonicResponse, RandomResponse
from jaxplate._analysis.modes import Buckling, Vibration
from jaxplate._app.analyze.calculator import ENVELOPES, LAYUP_ALONE, shown_cases
from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.output import Document
from jaxplate._assess.margins import without_stand_in
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.requests import Request
from jaxplate._case.tables.specs import Layup
from jaxplate._case.units.system import Units
from jaxplate._core.names import COUPLING_LIMIT, EXACT_MODELS, NAVIER_EDGES, SOLID_MODELS, STANDARD_GRAVITY
from jaxplate._plots.peaks import bending_peaks
from jaxplate._report.blocks import Picture
from jaxplate._sensitivity.study import Sensitivity
from jaxplate._solvers.coupling import hidden_coupling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMPARED = (
    "clt",
    "fosdt",
    "tosdt",
    "ite-wf",
    "refined",
    "exact",
)  # more curves than these cannot be told apart


def draw(
    outcome: Analysed, document: Document, compared: Mapping[str, Analysed], study: Sensitivity | None
) -> Iterator[Picture]:
    """The laminate's stack comes first, and then that of each zone and each stiffener."""
    from jaxplate._plots.design import plot_sensitivity
    from jaxplate._plots.figure import Unit
    from jaxplate._plots.spectra import plot_response, plot_transmission
    from jaxplate._plots.stack import plot_stack
    from jaxplate._plots.surfaces import plot_deflection, plot_modes, vibration_figure
    from jaxplate._plots.through_thickness import plot_warping

    case = outcome.case
    length, frequency = case.units.for_plots("length"), case.units.for_plots("frequency")
    bending = {load["name"]: load["bending"] for load in document["load_cases"]}
    yield Picture("Stack", plot_stack(outcome.laminate, length=length), _stack_note(case.plies))
    for owner, plies in case.detail_stacks:
        yield Picture(f"Stack of {owner}", plot_stack(plies.build(), length=length), _stack_note(plies))
    for request, reading in outcome.described():
        result, under = reading.solution, f": {request.load.name}" if request.load else ""
        if reading.curve is not None and case.sound is not None and reading.status == 0:
            figure = plot_transmission(case.sound.frequencies, reading.curve, frequency=frequency)
            yield Picture("Sound transmission loss", figure, "Of a panel without edges.")
        if result is None or reading.failure is not None or not result.converged or np.isinf(reading.value):
            continue
        if isinstance(result, Bending):
            yield Picture(f"Deflection{under}", plot_deflection(result, length=length))
            label = outcome.assessment.methods[request.name].split(",")[0]
            curves = _stress_curves(outcome, request, result, compared) | {label: result}
            assert request.load is not None
            figure = _stresses_figure(case.units, curves, label, bending[request.load.name]["stresses"])
            note = "Each stress is drawn at its place in the table of stresses, whose value is the dot."
            note += " The grey band is the exact 3D solution." if "exact" in curves else ""
            note += " They are those of the skin." * bool(case.stiffeners)
            if "C" in case.plate.edges and not result.plate._details:
                note += " On a clamp, stresses that do not converge at a point come from a local fit."
                note += " The other models' curves are not fitted." * (len(curves) > 1)
                is_sandwich = any(material.core for material in case.plies.materials)
                note += " A core's shear is largest a little way in from a clamp." * is_sandwich
            yield Picture(f"Stresses through the thickness{under}", figure, note)
        elif isinstance(result, HarmonicResponse | RandomResponse):
            figure = plot_response(
                result, length=length, frequency=frequency, density=("g²/Hz", STANDARD_GRAVITY**-2)
            )
            yield Picture(f"Response{under}", figure, "Where it is largest on the plate.")
        elif isinstance(result, Vibration):
            figure = vibration_figure(result, Unit(*length), Unit(*frequency), case.counts_in_plane_modes)
            yield Picture(f"Vibration modes{under}", figure)
        elif isinstance(result, Buckling) and np.isfinite(without_stand_in(float(result.factors[0]))):
            yield Picture(f"Buckling modes{under}", plot_modes(result, length=length))
    has_warping = (
        case.has_plate
        and not case.details
        and case.analysis.model not in ("clt", *EXACT_MODELS, *SOLID_MODELS)
    )
    if has_warping and outcome.assessment.converged:
        model = case.analysis.build_model() or case.analysis.model
        figure = plot_warping(outcome.laminate, case.plate.build(), [model], length=length)
        yield Picture("Warping functions", figure, "How transverse shear displaces each height in the plane.")
    if study is not None:
        yield Picture("Strongest variables", plot_sensitivity(study))


def _stack_note(plies: Layup) -> str:
    fields = [name for name in ("steering", "taper") if getattr(plies, name)]
    if plies.steered_code and not plies.taper:
        return "In the middle of the plate."
    return f"Before its {' and '.join(fields)}." * bool(fields)


def draw_directions(outcome: Analysed) -> Iterator[Picture]:
    from jaxplate._plots.directions import plot_envelope, plot_stiffness

    case, units = outcome.case, outcome.case.units
    caveat = LAYUP_ALONE * case.varies
    figure = plot_stiffness(outcome.laminate, stress=units.for_plots("stress"))
    yield Picture("Stiffness by direction", figure, caveat)
    criteria = usable_criteria(case, case.used_materials)
    for axes in ENVELOPES if criteria else ():
        figure = plot_envelope(
            outcome.laminate,
            axes,
            criteria=criteria,
            wrinkling_knockdown=case.analysis.wrinkling_knockdown,
            loads={load.name: load.resultants() for load in shown_cases(case) if not load.heats},
            line_load=units.for_plots("line_load"),
        )
        note = f"By {', '.join(criteria)}. " + (
            caveat or "A dot is a load case that has only these two forces."
        )
        yield Picture(f"Failure envelope: {' and '.join(axes)}", figure, note)


def _stresses_figure(units: Units, curves: Mapping[str, Bending], label: str, extremes: Document) -> "Figure":
    """Draw the result with this `label` from the samples behind the table of `extremes`."""
    from jaxplate._plots.figure import Unit
    from jaxplate._plots.through_thickness import stresses_figure

    peaks = bending_peaks(curves[label])
    x, y = np.transpose([(peak.x, peak.y) for peak in peaks])
    length, stress = (Unit(*units.for_plots(kind)) for kind in ("length", "stress"))
    figure = stresses_figure(curves, x, y, length, stress, {label: peaks})
    for panel, peak in zip(figure.axes, extremes.values(), strict=True):
        panel.plot(peak["value"], peak["z"], "o", color="black", markersize=4, clip_on=False)
    return figure


def _stress_curves(
    outcome: Analysed, request: Request, result: Bending, compared: Mapping[str, Analysed]
) -> dict[str, Bending]:
    """Return the results that were compared, and the exact one if it solves the same problem."""
    analysis = outcome.case.analysis
    curves = {
        name: reading.solution
        for name in _COMPARED
        for other, reading in (compared[name].readings() if name in compared else ())
        if other.name == request.name and isinstance(reading.solution, Bending)
    }
    is_exact = outcome.assessment.methods[request.name].split(",")[0] == "exact"
    if "exact" not in curves and not is_exact and (analysis.is_navier or _is_uncoupled(result)):
        curves["exact"] = result._again("exact", result.solver if analysis.is_navier else None)
    return {
        name: bent
        for name, bent in curves.items()
        if bent.converged and (analysis.is_navier or bent.coupling <= COUPLING_LIMIT)
    }


def _is_uncoupled(bent: Bending) -> bool:
    case = bent._case
    if (
        case.large_deflection
        or case.environment
        or case.has_edge_shear
        or bent.plate._details
        or bent.plate._is_curved
        or bent.plate.edges not in NAVIER_EDGES
    ):
        return False
    return bool(hidden_coupling(bent._setup.stack, bent.plate, np.ones((1, 2))) <= COUPLING_LIMIT)

"""Warping functions and stresses against z."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.properties import section
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import FLUSH_FACES
from jaxplate._core.outlines import is_material
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._plots.details import covers
from jaxplate._plots.figure import (
    FAINT,
    Unit,
    UnitPair,
    as_unit,
    colour,
    literal,
    new_figure,
    require_drawable,
)
from jaxplate._plots.peaks import COMPONENTS, Peak, bending_peaks
from jaxplate._section.models import Exact

_SEARCH_POINTS = 9  # along each side, for the place where a stress is largest
_CURVE_POINTS = 120
_MOST_INTERFACES = 40
_DASHES = ("-", "--", "-.", ":")


def plot_warping(
    laminate: Laminate,
    plate: Plate | None = None,
    models: Sequence[Any] = ("tosdt", "ite-wf"),
    *,
    length: UnitPair = None,
) -> Figure:
    """The four warping functions of each model through the thickness."""
    require_drawable("laminate", laminate, Laminate)
    unit = as_unit("length", length)
    models = models if isinstance(models, list | tuple) else [models]
    if not models:
        raise InputError("models must name at least one model.")
    faces = np.asarray(laminate.interfaces)
    z, _ = _heights(faces)
    figure, axes = new_figure(9.0, 3.8, columns=4, sharey=True)
    for index, model in enumerate(models):
        warping = unit.scaled(section(laminate, plate, model=model).warping(z))
        if not np.all(np.isfinite(warping)):
            raise InputError(f"The warping functions of {_model_name(model)} did not converge.")
        for panel, values in zip(axes, warping.reshape(-1, 4).T, strict=True):
            panel.plot(values, unit.scaled(z), label=literal(_model_name(model)), **_style(index))
    for panel, indices in zip(axes, ("11", "12", "21", "22"), strict=True):
        _frame(panel, faces, unit, unit.heading(rf"$\varphi_{{{indices}}}$"))
    _finish(figure, axes, unit, columns=4)
    return figure


def plot_stresses(
    results: Bending | Mapping[str, Bending],
    *,
    at: tuple[float, float] | None = None,
    length: UnitPair = None,
    stress: UnitPair = None,
) -> Figure:
    """The six stresses through the thickness, in plate axes, for one result or several by their labels.

    An exact solution among them is drawn as a broad grey band. Each stress is shown at `at = (x, y)`, or
    else where it is largest on a 9 × 9 grid, in the exact solution if there is one. On a plate with details,
    it is the largest among the places where the strength of the skin is judged.
    """
    labelled = dict(results) if isinstance(results, Mapping) else {"": results}
    if not labelled:
        raise InputError("results must hold at least one result of bend.")
    for label, result in labelled.items():
        require_drawable(f"results[{label!r}]" if label else "results", result, Bending)
    z_unit, stress_unit = as_unit("length", length), as_unit("stress", stress)
    reference = labelled[(_exact_labels(labelled) or list(labelled))[0]]
    x, y = _largest_places(reference) if at is None else _one_place(at, reference.plate)
    return stresses_figure(labelled, x, y, z_unit, stress_unit, {})


def stresses_figure(
    labelled: Mapping[str, Bending],
    x: np.ndarray,
    y: np.ndarray,
    z_unit: Unit,
    stress_unit: Unit,
    sampled: Mapping[str, Sequence[Peak]],
) -> Figure:
    """Draw each of xx, yy, xy, xz, yz and zz at its own place in `x` and `y`.

    A result with `sampled` peaks is drawn through their samples.
    """
    exact = _exact_labels(labelled)
    reference = labelled[(exact or list(labelled))[0]]
    figure, axes = new_figure(9.0, 6.6, rows=2, columns=3, sharey=True)
    others = [label for label in labelled if label not in exact[:1]]
    for label in (*exact[:1], *others):
        curves = map(_through_samples, sampled[label]) if label in sampled else _curves(labelled[label], x, y)
        style = _style(others.index(label)) if label in others else {"color": "0.72", "linewidth": 4.5}
        for panel, (values, z) in zip(axes, curves, strict=True):
            panel.plot(stress_unit.scaled(values), z_unit.scaled(z), label=literal(label), **style)
    faces = [_faces_at(reference, *place) for place in zip(x, y, strict=True)]
    for panel, name, interfaces, *place in zip(axes, COMPONENTS, faces, x, y, strict=True):
        _frame(panel, interfaces, z_unit, stress_unit.heading(rf"$\sigma_{{{name}}}$"))
        panel.set_title(f"x = {z_unit.show(place[0])}, y = {z_unit.show(place[1])}", fontsize=9)
    axes[0].set_ylim(*z_unit.scaled([min(map(min, faces)), max(map(max, faces))]))
    _finish(figure, axes, z_unit, columns=3)
    return figure


def _curves(result: Bending, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each stress at its own place, with its heights."""
    for name, *place in zip(COMPONENTS, x, y, strict=True):
        z, ply = _heights(_faces_at(result, *place))
        yield np.asarray(getattr(result.stress(place[0], place[1], z, ply=ply), name)), z


def _faces_at(result: Bending, x: float, y: float) -> np.ndarray:
    """Return z of the faces and interfaces of the stack at a place. A border belongs to its first zone."""
    plate, thicknesses = result.plate, np.asarray(result.laminate.thicknesses)
    flat_thickness, flush = thicknesses.sum(), "mid-plane"
    if zone := next((zone for zone in plate.zones if covers(zone, np.array(x), np.array(y))), None):
        thicknesses, flush = np.asarray(zone.laminate.thicknesses), zone.flush
    elif plate.taper is not None:
        thicknesses, flush = (
            thicknesses * np.asarray(plate.taper._at(x / plate.a, y / plate.b)),
            plate.taper.flush,
        )
    mid_plane = FLUSH_FACES[flush] * (flat_thickness - thicknesses.sum())
    return mid_plane + np.append(0.0, thicknesses.cumsum()) - thicknesses.sum() / 2


def _through_samples(peak: Peak) -> tuple[np.ndarray, np.ndarray]:
    """Return a stress and its heights through every ply in turn, by the polynomial through its samples."""
    (count, plies), (z, _) = peak.samples.shape, _heights(peak.faces)
    given, wanted = (np.vander(np.linspace(-1, 1, heights), count) for heights in (count, len(z) // plies))
    return (wanted @ np.linalg.solve(given, peak.samples)).T.ravel(), z


def _exact_labels(labelled: Mapping[str, Bending]) -> list[str]:
    return [label for label, result in labelled.items() if isinstance(result._setup.model, Exact)]


def _model_name(model: Any) -> str:
    return model if isinstance(model, str) else getattr(model, "name", type(model).__name__)


def _style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.4}


def _heights(faces: np.ndarray, per_ply: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Heights and their plies. Each interface comes twice, so that jumps are drawn as jumps."""
    plies = len(faces) - 1
    per_ply = per_ply or max(3, _CURVE_POINTS // plies)
    z = np.linspace(faces[:-1], faces[1:], per_ply, axis=1)
    return z.ravel(), np.repeat(np.arange(plies), per_ply)


def _largest_places(result: Bending) -> tuple[np.ndarray, np.ndarray]:
    if result.plate._details:  # an even grid would miss their peaks
        x, y = np.transpose([(peak.x, peak.y) for peak in bending_peaks(result)])
        return x, y
    fractions = np.linspace(0, 1, _SEARCH_POINTS)
    x, y = (grid.ravel() for grid in np.meshgrid(fractions * result.plate.a, fractions * result.plate.b))
    z, ply = _heights(np.asarray(result.laminate.interfaces), per_ply=3)
    stresses = result.stress(x[:, None], y[:, None], z, ply=ply)
    sizes = np.array([np.abs(getattr(stresses, name)).max(axis=1) for name in COMPONENTS])
    # sigma_zz takes a fourth derivative of w, which Ritz does not resolve on an edge.
    sizes[COMPONENTS.index("zz"), np.isin(x, x[[0, -1]]) | np.isin(y, y[[0, -1]])] = 0
    # Of places that are equal by symmetry, take the first and not the one that rounding favours.
    best = np.argmax(sizes >= (1 - 1e-6) * sizes.max(axis=1, keepdims=True), axis=1)
    return x[best], y[best]


def _one_place(at: Any, plate: Plate) -> tuple[np.ndarray, np.ndarray]:
    try:
        x, y = map(float, at)
    except (TypeError, ValueError):
        x = y = np.nan
    if not (0 <= x <= plate.a and 0 <= y <= plate.b):
        raise InputError(f"at must be a point (x, y) on the {plate.a:g} × {plate.b:g} plate, got {at!r}.")
    if not is_material(plate.holes, x, y):
        raise InputError(f"at lies in a hole of the plate: {at!r}.")
    return np.full(len(COMPONENTS), x), np.full(len(COMPONENTS), y)


def _frame(panel: Axes, interfaces: np.ndarray, unit: Unit, label: str) -> None:
    faces = unit.scaled(interfaces)
    if len(faces) <= _MOST_INTERFACES:
        panel.hlines(faces[1:-1], 0, 1, FAINT, linewidth=0.5, zorder=0, transform=panel.get_yaxis_transform())
    panel.axvline(0, color=FAINT, linewidth=0.8, zorder=0)
    panel.set(xlabel=label, ylim=(faces[0], faces[-1]))
    panel.locator_params(axis="x", nbins=4)
    panel.ticklabel_format(scilimits=(-3, 4))


def _finish(figure: Figure, axes: list[Axes], unit: Unit, columns: int) -> None:
    for panel in axes[::columns]:
        panel.set_ylabel(unit.heading("z"))
    # A quantity that is zero but for rounding is drawn as zero, not magnified into noise.
    widest = max(np.abs(panel.get_xlim()).max() for panel in axes)
    for panel in axes:
        curves = [line for line in panel.lines if len(line.get_xydata()) > 2]  # type: ignore[arg-type]
        if max(np.abs(line.get_xdata()).max() for line in curves) < 1e-9 * widest:
            panel.set_xlim(-widest, widest)
    handles, labels = axes[0].get_legend_handles_labels()
    if any(labels):
        figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)

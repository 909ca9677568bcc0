"""Deflection, mode shapes and margins over the plate."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.modes import Buckling, Vibration
from jaxplate._analysis.stiffener_modes import buckling_kind
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._plots.details import draw_details, draw_fibres, over_the_plate, steered_plies
from jaxplate._plots.figure import Unit, UnitPair, as_unit, literal, new_figure, require_drawable
from jaxplate._plots.numbering import mode_numbers
from jaxplate._plots.shell_modes import shell_modes_figure

EDGE_STYLES: dict[str, dict[str, Any]] = {
    "C": {"linewidth": 4.0},
    "S": {"linewidth": 1.6, "linestyle": "--"},
    "R": {"linewidth": 2.6, "linestyle": "--"},
    "H": {"linewidth": 1.6, "linestyle": "-."},
    "F": {"linewidth": 0.4},
}
_MARGIN_LEVELS = np.array([-100, -50, -25, -10, 0, 10, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10000.0])
_MARGIN_BANDS = 8
_MOST_MODES = 12
_LONGEST_SHAPE = 5.0  # a more slender plate is not drawn to scale
_GRID_POINTS = 61
_MOST_GRID_POINTS = 601
_OFF_THE_RIM = 1 + 1e-6
_MOST_PLIES = 6  # whose paths are drawn
_STRIP_WIDTH = 5.0  # of a stiffener on a map, in points


class _Strip(NamedTuple):
    """One stiffener on a map of margins, in pieces along its length."""

    line: np.ndarray  # the ends of the pieces, shape (pieces + 1, 2)
    points: np.ndarray  # x, y and the margin of the worst point of each piece, shape (3, pieces)


def plot_deflection(result: Bending, *, length: UnitPair = None) -> Figure:
    """Contours of the deflection, seen from +z. Edges are thick if clamped and dashed if simply supported."""
    require_drawable("result", result, Bending)
    unit = as_unit("length", length)
    x, y = _grid(result.plate)
    places = _beside_holes(result.plate, x, y)
    w = unit.scaled(result.deflection(*places))
    figure, (axes,) = new_figure(6.4, 1.1 + min(4.6 * drawn_shape(*result.plate._sides), 5.0))
    peak = np.unravel_index(np.argmax(np.abs(w)), w.shape)
    size = abs(w[peak]) or 1.0
    levels = MaxNLocator(12).tick_values(min(w.min(), 0), max(w.max(), 0) if w.any() else size)
    contours = _contours(axes, result, unit, (x, y, w), levels, np.abs(levels).max())
    figure.colorbar(contours, label=unit.heading("w"), cax=axes.inset_axes((1.05, 0, 0.04, 1)))
    axes.plot(
        *(unit.scaled(along[peak]) for along in places), "+", color="white", markersize=9, clip_on=False
    )
    axes.set_title(f"{result.plate.edges}, largest deflection {unit.show(result.max_deflection())}")
    return figure


def plot_modes(result: Vibration | Buckling, *, length: UnitPair = None) -> Figure:
    """The deflection of each mode of `vibrate` or `buckle`, up to twelve, scaled to a peak of one.

    Modes have the numbers that `Frequency` gives them, so one that moves mainly in the plane has none.
    A curved or stiffened plate is drawn in three dimensions, and all its modes have a number.
    """
    require_drawable("result", result, Vibration, Buckling)
    unit = as_unit("length", length)
    if isinstance(result, Buckling):
        factors = enumerate(np.asarray(result.factors), start=1)
        captions = [f"{mode}: factor {factor:.5g}" for mode, factor in factors]
        if result.plate.stiffeners:
            captions = [f"{caption}\n{buckling_kind(result, mode)}" for mode, caption in enumerate(captions)]
        return _modes_figure(result, unit, captions)
    return vibration_figure(result, unit, Unit("Hz"), counts_in_plane=result.plate._is_shell)


def vibration_figure(result: Vibration, length: Unit, frequency: Unit, counts_in_plane: bool) -> Figure:
    in_plane, frequencies = result.in_plane.tolist(), frequency.scaled(result.hertz)
    captions = [
        f"{number}: " * (number is not None) + f"{value:.5g} {frequency.label}" + ", mainly in plane" * flag
        for number, value, flag in zip(
            mode_numbers(in_plane, counts_in_plane), frequencies, in_plane, strict=True
        )
    ]
    return _modes_figure(result, length, captions)


def margin_figure(
    laminate: Laminate,
    plate: Plate,
    x: np.ndarray,
    y: np.ndarray,
    margins: np.ndarray,
    unit: Unit,
    wall_points: Sequence[int] = (),
) -> Figure:
    """Draw `margins`, which are NaN where nothing is judged. Those below zero are red.

    They have the shape (x, y), or else one value for each of the scattered points (x, y). Those end with
    so many `wall_points` of each stiffener, whose least margin is drawn as a strip along it.
    """
    strips = []
    if wall_points:
        starts = len(x) - np.cumsum(wall_points[::-1])[::-1]
        (x, y, margins), *walls = np.split(np.stack([x, y, margins]), starts, axis=1)
        strips = list(_strips(plate, walls))
    if margins.ndim == 2:
        x, y = np.meshgrid(x, y, indexing="ij")
    else:
        x, y, margins = _least_at_each_place(x, y, margins)
    percent = 100 * margins
    judged = np.hstack([np.stack([x, y, margins]).reshape(3, -1), *(strip.points for strip in strips)])
    figure, (axes,) = new_figure(6.4, 1.1 + min(4.6 * drawn_shape(plate.a, plate.b), 5.0))
    # Beyond the last level a margin may be infinite, and its size is of no interest.
    least = max(100 * np.nanmin(judged[2]), _MARGIN_LEVELS[0])
    steps = np.concatenate([_MARGIN_LEVELS, _MARGIN_LEVELS[-1] * 10.0 ** np.arange(1, 12)])
    levels = steps[min(np.searchsorted(steps, least, "right") - 1, len(steps) - _MARGIN_BANDS) :][
        :_MARGIN_BANDS
    ]
    levels = levels[: max(np.searchsorted(levels, _MARGIN_LEVELS[-1], "right"), 2)]
    below = int((levels < 0).sum())
    colours = [
        *colormaps["Reds"](np.linspace(0.75, 0.35, below)),
        *colormaps["YlGnBu"](np.linspace(0.12, 0.8, len(levels) - below)),
    ]
    shown = np.clip(percent, levels[0], 2 * levels[-1])
    fill: Any = axes.contourf if margins.ndim == 2 else axes.tricontourf
    contours = fill(unit.scaled(x), unit.scaled(y), shown, levels, colors=colours, extend="max")
    bar = axes.inset_axes((1.05, 0, 0.04, 1))
    figure.colorbar(contours, label="margin (%)", cax=bar, ticks=levels, format="{x:g}")
    for strip in strips:
        bands = np.searchsorted(levels, 100 * strip.points[2], "right") - 1
        _draw_strip(axes, unit.scaled(strip.line), np.array(colours)[np.maximum(bands, 0)])
    worst = np.nanargmin(np.round(judged[2], 8))
    place = unit.scaled(judged[:2, worst])
    marker = "X" if plate.holes else "o"  # a ring would pass for one more hole
    axes.plot(*place, marker, markerfacecolor="white", color="black", clip_on=False, zorder=5)
    _frame(axes, laminate, plate, unit)
    axes.set_title(f"least margin {judged[2, worst]:+.1%} at ({place[0]:.4g}, {place[1]:.4g})", pad=10)
    return figure


def _strips(plate: Plate, walls: Sequence[np.ndarray]) -> Iterator[_Strip]:
    """Yield a strip for each place of each stiffener, from the rows x, y and margin of its `walls`."""
    for stiffener, points in zip(plate.stiffeners, walls, strict=True):
        axis, places = stiffener._axis, np.asarray(stiffener.at)
        for at, of_one in zip(places, np.split(points, len(places), axis=1), strict=True):
            worst_first = of_one[:, np.argsort(of_one[2])]
            along, least = np.unique(worst_first[axis], return_index=True)
            ends = np.concatenate([along[:1], (along[1:] + along[:-1]) / 2, along[-1:]])
            yield _Strip(np.insert(ends[:, None], 1 - axis, at, axis=1), worst_first[:, least])


def _draw_strip(axes: Axes, line: np.ndarray, colours: np.ndarray) -> None:
    axes.plot(*line.T, color="black", linewidth=_STRIP_WIDTH + 1.4, solid_capstyle="butt", zorder=3)
    pieces = list(np.stack([line[:-1], line[1:]], 1))
    axes.add_collection(
        LineCollection(pieces, colors=colours, linewidths=_STRIP_WIDTH, antialiased=False, zorder=3.1)
    )


def _least_at_each_place(x: np.ndarray, y: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Keep one margin for each place. Where a hole's rule judges the plies elsewhere, theirs is infinite."""
    rows = np.stack([x, y, margins])[:, np.argsort(margins)]
    rows = rows[:, np.isfinite(rows[2])]
    return rows[:, np.sort(np.unique(rows[:2], axis=1, return_index=True)[1])]


def fibres_figure(laminate: Laminate, plate: Plate, zone_names: Sequence[str], unit: Unit) -> Figure | None:
    """Draw the paths of each different steered ply, from the bottom up, if there is one."""
    stacks = {"": (plate.steering, laminate)}
    stacks |= {
        f" of zone {name}": (zone.steering, zone.laminate)
        for name, zone in zip(zone_names, plate.zones, strict=True)
    }
    plies = {owner: steered_plies(*stack)[:_MOST_PLIES] for owner, stack in stacks.items()}
    if not any(plies.values()):
        return None
    figure, axes = _views(plate, max(map(len, plies.values())))
    for rank, panel in enumerate(axes):
        _frame(panel, laminate, plate, unit, rank)
        drawn = [f"ply {steered[rank] + 1}{owner}" for owner, steered in plies.items() if rank < len(steered)]
        panel.set_title(literal(", ".join(drawn)), fontsize=10)
        panel.label_outer()
    return figure


def taper_figure(laminate: Laminate, plate: Plate, unit: Unit) -> Figure:
    """Draw contours of the thickness of a tapered laminate. Zones are left white."""
    assert plate.taper is not None
    thickness = unit.scaled((over_the_plate(plate.taper) * np.asarray(laminate.thicknesses)).sum(-1))
    x, y = (np.linspace(0, side, count) for side, count in zip(plate._sides, thickness.shape, strict=True))
    figure, (axes,) = new_figure(6.4, 1.1 + min(4.6 * drawn_shape(*plate._sides), 5.0))
    # A constant taper still needs a range of levels.
    levels = MaxNLocator(10).tick_values(0.999 * thickness.min(), 1.001 * thickness.max())
    contours = axes.contourf(unit.scaled(x), unit.scaled(y), thickness.T, levels, cmap="YlOrBr")
    figure.colorbar(contours, label=unit.heading("thickness"), cax=axes.inset_axes((1.05, 0, 0.04, 1)))
    for zone in plate.zones:
        axes.fill_between(unit.scaled(zone.x), *unit.scaled(zone.y), color="white", linewidth=0)
    _frame(axes, laminate, plate, unit)
    return figure


def _views(plate: Plate, count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with room for that many views of the plate."""
    shape = drawn_shape(*plate._sides)
    columns = min(count, 1 if shape < 0.3 else 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    width = (6.0, 8.0, 9.0)[columns - 1]
    height = 0.5 + rows * (0.5 + min((width - 0.8) / columns * shape, 4.0))
    figure, axes = new_figure(width, height, rows, columns, sharex=True, sharey=True)
    for panel in axes[count:]:
        panel.remove()
    return figure, axes[:count]


def _modes_figure(result: Vibration | Buckling, unit: Unit, captions: Sequence[str]) -> Figure:
    if result.plate._is_shell:
        return shell_modes_figure(result, unit, captions[:_MOST_MODES])
    figure, axes = _views(result.plate, min(len(captions), _MOST_MODES))
    x, y = _grid(result.plate, result.harmonics)
    shapes = np.asarray(result.mode_shape(*_beside_holes(result.plate, x, y)))
    for mode, panel in enumerate(axes):
        _contours(panel, result, unit, (x, y, shapes[..., mode]), np.linspace(-1.05, 1.05, 22), 1.05)
        panel.set_title(captions[mode], fontsize=10)
        panel.label_outer()
    return figure


def drawn_shape(a: float, b: float) -> float:
    """Return the height of a plate's picture over its width."""
    return float(np.clip(b / a, 1 / _LONGEST_SHAPE, _LONGEST_SHAPE))


def draw_edges(axes: Axes, edges: str, a: float, b: float) -> None:
    sides: tuple[tuple[list[float], list[float]], ...] = (
        ([0, 0], [0, b]),
        ([0, a], [0, 0]),
        ([a, a], [0, b]),
        ([0, a], [b, b]),
    )
    for letter, side in zip(edges, sides, strict=True):
        axes.plot(*side, color="black", clip_on=False, **EDGE_STYLES[letter])


def _grid(plate: Plate, harmonics: Any = None) -> tuple[np.ndarray, ...]:
    """Fine enough for the short waves of a long plate or of a crimping core."""
    half_waves = np.array([plate.a / plate.b, plate.b / plate.a])
    if harmonics is not None:
        half_waves = np.maximum(half_waves, np.max(harmonics, axis=0))
    nx, ny = np.clip(12 * half_waves.astype(int) + 1, _GRID_POINTS, _MOST_GRID_POINTS)
    return tuple(np.meshgrid(np.linspace(0, plate.a, nx), np.linspace(0, plate.b, ny)))


def _contours(
    axes: Axes,
    result: Bending | Vibration | Buckling,
    unit: Unit,
    field: tuple[np.ndarray, ...],
    levels: Any,
    size: float,
) -> QuadContourSet:
    x, y, w = field
    # Rounding puts a supported edge a hair outside the levels, which would leave it unpainted.
    w = np.clip(w, levels[0] + 1e-9 * size, levels[-1] - 1e-9 * size)
    contours = axes.contourf(unit.scaled(x), unit.scaled(y), w, levels, cmap="RdBu_r", vmin=-size, vmax=size)
    _frame(axes, result.laminate, result.plate, unit)
    return contours


def _beside_holes(plate: Plate, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move the points in a hole out to its rim, so that contours reach that. The hole then covers them."""
    for hole in plate.holes:
        reach = np.hypot(
            *(
                (at - centre) / radius
                for at, centre, radius in zip((x, y), (hole.x, hole.y), hole._radii, strict=True)
            )
        )
        turn = np.arctan2((y - hole.y) / hole._radii[1], (x - hole.x) / hole._radii[0])
        x = np.where(reach < _OFF_THE_RIM, hole.x + _OFF_THE_RIM * hole._radii[0] * np.cos(turn), x)
        y = np.where(reach < _OFF_THE_RIM, hole.y + _OFF_THE_RIM * hole._radii[1] * np.sin(turn), y)
    return x, y


def _frame(axes: Axes, laminate: Laminate, plate: Plate, unit: Unit, rank: int = 0) -> None:
    """Draw the edges and the details. `rank` is that of `draw_fibres`."""
    draw_fibres(axes, laminate, plate, [unit.factor] * 2, rank)
    draw_details(axes, plate, [unit.factor] * 2)
    axes.set(xlim=unit.scaled([0, plate.a]), ylim=unit.scaled([0, plate.b]))
    draw_edges(axes, plate.edges, *unit.scaled([plate.a, plate.b]))
    axes.set(xlabel=unit.heading("x"), ylabel=unit.heading("y"), box_aspect=drawn_shape(plate.a, plate.b))
    axes.spines[:].set_visible(False)

"""The cross-section of a curved or stiffened plate, to scale."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.stiffeners import Stiffener
from jaxplate._plots.figure import Unit, colour, literal, new_figure

_ARC_POINTS = 121
_SKIN_COLOUR = "0.35"
_WIDTH = 8.0  # of the figure, in inches
_TALLEST_VIEW = 4.5
_BORDER = 0.03  # round a view, as a share of its width


def on_the_arc(plate: Plate, axis: int, at: np.ndarray | float, offsets: np.ndarray) -> np.ndarray:
    """Place points in the cross-section that is normal to `axis`, as (across the plate, up), shape (..., 2).

    Each lies at `offsets`, shape (..., 2), along the tangent and the normal of the skin at the distance `at`
    from its edge. The middle of an arc stays where it is on the flat plate.
    """
    along, up = np.moveaxis(offsets, -1, 0)
    if plate.radius is None:
        return np.stack(np.broadcast_arrays(at + along, up), -1)
    radius, middle = float(plate.radius), float(plate._sides[1 - axis]) / 2
    sine, cosine = (part((at - middle) / radius) for part in (np.sin, np.cos))
    across = middle + (radius + up) * sine + along * cosine
    return np.stack([across, (radius + up) * cosine - along * sine - radius], -1)


def walls_of(stiffener: Stiffener, laminate: Laminate, plate: Plate) -> np.ndarray:
    """Return the ends of each wall's mid-line on a skin of `laminate`, shape (wall, end, 2)."""
    return np.asarray(stiffener._walls(float(laminate.thickness), plate._curvature or 0.0))


def cross_section_figure(laminate: Laminate, plate: Plate, names: Sequence[str], unit: Unit) -> Figure:
    """Draw a cut across each direction in which stiffeners run, and else across the axis of the arc."""
    cuts = sorted({stiffener._axis for stiffener in plate.stiffeners}) or [0]
    figure, panels = new_figure(_WIDTH, 1.0, rows=len(cuts))
    shapes = [_draw_cut(axes, laminate, plate, cut, unit) for axes, cut in zip(panels, cuts, strict=True)]
    views = sum(min((_WIDTH - 1) * shape, _TALLEST_VIEW) + 0.8 for shape in shapes)
    figure.set_figheight(views + 0.3 * -(-len(names) // 4))
    if names:
        handles = [Patch(color=colour(index)) for index in range(len(names))]
        labels = [f"stiffener {literal(name, 20)}" for name in names]
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _draw_cut(axes: Axes, laminate: Laminate, plate: Plate, axis: int, unit: Unit) -> float:
    """Draw the cut that is normal to `axis`, and return the height of the view over its width."""

    def fill(outline: np.ndarray, shade: str) -> None:
        axes.fill(*unit.scaled(outline).T, color=shade, linewidth=0.5)

    arc = np.linspace(0.0, float(plate._sides[1 - axis]), _ARC_POINTS)
    half = np.array([0.0, float(laminate.thickness) / 2])
    fill(
        np.vstack([on_the_arc(plate, axis, arc, half), on_the_arc(plate, axis, arc[::-1], -half)]),
        _SKIN_COLOUR,
    )
    for index, stiffener in enumerate(plate.stiffeners):
        for start, end in walls_of(stiffener, laminate, plate) if stiffener._axis == axis else ():
            normal = (end - start)[::-1] * [-1, 1] / np.linalg.norm(end - start)
            half = normal * float(stiffener.laminate.thickness) / 2
            corners = np.array([start - half, end - half, end + half, start + half])
            for at in np.asarray(stiffener.at):
                fill(on_the_arc(plate, axis, at, corners), colour(index))
    view = axes.dataLim.padded(_BORDER * axes.dataLim.width)
    axes.set(xlim=view.intervalx, ylim=view.intervaly, aspect="equal")
    across, up = ("across the chord", "height") if plate._is_curved else ("yx"[axis], "z")
    axes.set(xlabel=unit.heading(across), ylabel=unit.heading(up))
    axes.spines[["top", "right"]].set_visible(False)
    return view.height / view.width

"""Stiffeners, zones, holes, supports and the paths of steered fibres, over a view of a plate from above."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Rectangle

from jaxplate._core.details import Zone
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.ply_fields import ControlGrid

_ZONE_STYLE: dict[str, Any] = {"fill": False, "edgecolor": "black", "linewidth": 0.9, "linestyle": ":"}
_SUPPORT_STYLE: dict[str, Any] = {"marker": "^", "color": "black", "markersize": 4.5, "linestyle": ""}
_STIFFENER_COLOUR = "#5E3C99"
_STIFFENER_STYLES: dict[str, dict[str, Any]] = {
    "top": {"color": _STIFFENER_COLOUR, "linewidth": 1.3},
    "bottom": {"color": _STIFFENER_COLOUR, "linewidth": 1.3, "linestyle": (0, (12, 1.5))},
}
_FIBRE_COLOUR = "0.45"
_FIELD_POINTS = np.linspace(0.0, 1.0, 81)
_FIBRE_DENSITY = 0.35  # of streamlines, in Matplotlib's measure: about ten across the plate
# Above the contours come the fibres, and above those the holes, which hide both.
_FIBRES, _HOLES, _MARKS = 1.5, 1.8, 4


def draw_details(axes: Axes, plate: Plate, scale: Sequence[float] | np.ndarray) -> None:
    """Outline the details, and each stiffener by its feet. `scale` turns x and y into lengths of `axes`."""
    scale = np.asarray(scale)
    for stiffener in plate.stiffeners:
        ends = [0.0, float(plate._sides[stiffener._axis])]
        for foot in np.asarray(stiffener._feet).flat:
            x, y = (ends, [foot, foot]) if stiffener.along == "x" else ([foot, foot], ends)
            style = _STIFFENER_STYLES[stiffener.side]
            axes.plot(scale[0] * np.array(x), scale[1] * np.array(y), zorder=_HOLES, **style)
    for zone in plate.zones:
        start, end = scale * np.transpose([zone.x, zone.y])
        axes.add_patch(Rectangle(tuple(start), *(end - start), zorder=_HOLES, **_ZONE_STYLE))
    for hole in plate.holes:
        centre, size = scale * [hole.x, hole.y], scale * hole.diameter
        axes.add_patch(
            Ellipse(tuple(centre), *size, facecolor="white", edgecolor="black", linewidth=0.8, zorder=_HOLES)
        )
    for support in plate.supports:
        centre, size = scale * [support.x, support.y], scale * support.diameter
        axes.add_patch(Ellipse(tuple(centre), *size, fill=False, linewidth=0.6, zorder=_MARKS))
        axes.plot(*centre, zorder=_MARKS, clip_on=False, **_SUPPORT_STYLE)


def legend_of(laminate: Laminate | None, plate: Plate) -> dict[str, Line2D]:
    """Return a key to what `draw_details` and `draw_fibres` draw of this plate."""
    stacks = [(plate.steering, laminate), *((zone.steering, zone.laminate) for zone in plate.zones)]
    is_steered = any(stack is not None and steered_plies(steering, stack) for steering, stack in stacks)
    entries: dict[str, tuple[object, dict[str, Any]]] = {
        **{
            f"stiffener on the {side}": (any(each.side == side for each in plate.stiffeners), style)
            for side, style in _STIFFENER_STYLES.items()
        },
        "zone": (plate.zones, {"color": "black", "linewidth": 0.9, "linestyle": ":"}),
        "support": (plate.supports, _SUPPORT_STYLE),
        "lowest steered ply": (is_steered, {"color": _FIBRE_COLOUR, "linewidth": 0.5}),
    }
    return {label: Line2D([], [], **style) for label, (is_there, style) in entries.items() if is_there}


def steered_plies(steering: ControlGrid | None, laminate: Laminate) -> list[int]:
    """Return the plies whose fibres curve, leaving out any that repeats a lower one."""
    if steering is None:
        return []
    angles = np.moveaxis(np.asarray(steering.values) + np.asarray(laminate.angles), -1, 0)
    firsts = {grid.tobytes(): ply for ply, grid in reversed(list(enumerate(angles))) if np.ptp(grid)}
    return sorted(firsts.values())


def draw_fibres(
    axes: Axes, laminate: Laminate | None, plate: Plate, scale: Sequence[float] | np.ndarray, rank: int = 0
) -> None:
    """Draw the paths of each stack's lowest steered ply, or of the one that is `rank` places above that."""
    x, y = (_FIELD_POINTS * float(side) for side in plate._sides)
    for stack, steering, is_there in _steered_stacks(laminate, plate, x, y):
        for ply in steered_plies(steering, stack)[rank : rank + 1]:
            angles = np.radians((over_the_plate(steering) + np.asarray(stack.angles))[..., ply])
            along_x, along_y = (np.ma.array(part(angles), mask=~is_there).T for part in (np.cos, np.sin))
            axes.streamplot(
                x * scale[0],
                y * scale[1],
                along_x * scale[0],
                along_y * scale[1],
                density=_FIBRE_DENSITY,
                broken_streamlines=False,
                arrowstyle="-",
                color=_FIBRE_COLOUR,
                linewidth=0.5,
                zorder=_FIBRES,
            )


def over_the_plate(grid: ControlGrid) -> np.ndarray:
    """Return its values at even points from edge to edge, shape (x, y, plies)."""
    along_x, along_y = (np.asarray(grid._weights(_FIELD_POINTS, axis)) for axis in range(2))
    return np.einsum("xi,yj,ijp->xyp", along_x, along_y, np.asarray(grid.values))


def covers(zone: Zone, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return whether the zone has each point, shape (x, y)."""
    return np.outer(*((start <= at) & (at <= end) for at, (start, end) in ((x, zone.x), (y, zone.y))))


def _steered_stacks(
    laminate: Laminate | None, plate: Plate, x: np.ndarray, y: np.ndarray
) -> Iterator[tuple[Laminate, ControlGrid, np.ndarray]]:
    outside = np.ones((len(x), len(y)), bool)
    for zone in plate.zones:
        outside &= ~covers(zone, x, y)
        if zone.steering is not None:
            yield zone.laminate, zone.steering, covers(zone, x, y)
    if laminate is not None and plate.steering is not None:
        yield laminate, plate.steering, outside

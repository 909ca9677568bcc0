"""The modes of a curved or stiffened plate in three dimensions, with its skin and its walls."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

from jaxplate._analysis.modes import Buckling, Vibration
from jaxplate._analysis.stiffener_modes import mode_displacements
from jaxplate._core.outlines import is_material
from jaxplate._plots.cross_section import on_the_arc, walls_of
from jaxplate._plots.figure import Unit, new_figure

_ALONG_A_SIDE = np.linspace(0.0, 1.0, 73)
_ACROSS_A_WALL = np.linspace(0.0, 1.0, 5)
# A mode's peak is drawn as the lesser of these shares of the shorter side and the lowest stiffener.
_SHARE_OF_A_SIDE = 0.05
_SHARE_OF_A_STIFFENER = 0.5
_ELEVATION, _AZIMUTH = 32.0, -150.0  # of the eye, in degrees: it looks at the corner x = y = 0
_LIGHT = np.array([-0.3, -0.4, 0.87])
_DEEPEST_SHADE = 0.4  # by which a face is darker if the light only grazes it


class _Sheet(NamedTuple):
    """The skin or one wall, on a grid of points. Places and motions have the shape (rows, columns, 3)."""

    places: np.ndarray
    motions: np.ndarray
    values: np.ndarray  # that give the colour: the skin's deflection, or a wall's larger component of motion
    is_there: np.ndarray  # false in a hole


def shell_modes_figure(result: Buckling | Vibration, unit: Unit, captions: Sequence[str]) -> Figure:
    """Draw a mode for each of `captions`, from the side of the skin that has the most stiffeners."""
    plate, count = result.plate, len(captions)
    columns = min(count, 2 if count <= 4 else 3)
    rows, width = math.ceil(count / columns), (5.0, 8.4, 9.0)[columns - 1]
    figure, panels = new_figure(
        width, rows * (0.5 + 0.7 * width / columns), rows, columns, subplot_kw={"projection": "3d"}
    )
    heights = [_SHARE_OF_A_STIFFENER * float(stiffener.height) for stiffener in plate.stiffeners]
    amplitude = min([_SHARE_OF_A_SIDE * float(min(plate._sides)), *heights])
    below = sum(len(each.at) * (1 if each.side == "bottom" else -1) for each in plate.stiffeners) > 0
    for mode, caption in enumerate(captions):
        _draw_mode(panels[mode], list(_sheets(result, mode)), amplitude, below)
        panels[mode].set_title(caption, fontsize=10)
    for panel in panels[count:]:
        panel.remove()
    sides = f"a = {unit.show(plate.a)} along x, b = {unit.show(plate.b)} along y"
    figure.supxlabel(f"{sides}, seen from {'-z' if below else '+z'}", fontsize=9)
    return figure


def _sheets(result: Buckling | Vibration, mode: int) -> Iterator[_Sheet]:
    """Yield the skin, and then each wall of each stiffener."""
    plate = result.plate
    skin, motions = mode_displacements(result, mode, (_ALONG_A_SIDE, _ALONG_A_SIDE), _ACROSS_A_WALL)
    x, y = (_ALONG_A_SIDE * float(side) for side in plate._sides)

    def sheet(axis: int, at: Any, offsets: np.ndarray, motion: np.ndarray, is_there: Any = True) -> _Sheet:
        """Make the sheet that runs along `axis`, whose `motion` has the shape (along, across, 2)."""
        motion = np.nan_to_num(np.real(motion))
        still, moved = (on_the_arc(plate, axis, at, offsets + share * motion) for share in (0.0, 1.0))
        along = np.broadcast_to((x, y)[axis][:, None], motion.shape[:2])
        values = np.take_along_axis(motion, np.abs(motion).argmax(-1)[..., None], -1)[..., 0]
        places, motions = np.insert(still, axis, along, -1), np.insert(moved - still, axis, 0.0, -1)
        return _Sheet(places, motions, values, np.broadcast_to(is_there, values.shape))

    is_solid = np.asarray(is_material(plate.holes, x[:, None], y[None]))
    yield sheet(0, y, np.zeros(2), skin[..., None] * [0.0, 1.0], is_solid)
    for stiffener, motion in zip(plate.stiffeners, motions, strict=True):
        for wall, (start, end) in enumerate(walls_of(stiffener, result.laminate, plate)):
            offsets = start + _ACROSS_A_WALL[:, None] * (end - start)
            for place, at in enumerate(np.asarray(stiffener.at)):
                yield sheet(stiffener._axis, at, offsets, motion[place, wall])


def _draw_mode(axes: Any, sheets: Sequence[_Sheet], amplitude: float, from_below: bool) -> None:
    values = np.concatenate([sheet.values[sheet.is_there] for sheet in sheets])
    peak = values[np.abs(values).argmax()] or 1.0
    faces, shares = [], []
    for places, motions, values, is_there in sheets:
        kept = _cells(is_there).all(1)
        faces.append(_cells(places + amplitude / peak * motions)[kept])
        shares.append(_cells(values / peak)[kept].mean(1))
    corners, colours = np.concatenate(faces), colormaps["coolwarm"]((np.concatenate(shares) + 1) / 2)[:, :3]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    lit = np.abs(normals @ _LIGHT) / np.linalg.norm(normals, axis=1)
    colours *= np.minimum(1 - _DEEPEST_SHADE * (1 - lit), 1.0)[:, None]
    # One collection holds every sheet, as Matplotlib sorts faces by their depth only within one.
    style = {"facecolors": colours, "edgecolors": colours, "linewidths": 0.3, "clip_on": False}
    axes.add_collection3d(Poly3DCollection(corners, in_layout=False, **style))
    still = np.concatenate([sheet.places.reshape(-1, 3) for sheet in sheets])
    low, high = still.min(0) - amplitude, still.max(0) + amplitude
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    sizes = high - low
    # The axes are square, and a shallow panel has room to reach beyond them on both sides.
    axes.set_box_aspect(sizes, zoom=1.35 - 0.6 * sizes[2] / np.linalg.norm(sizes))
    axes.set_proj_type("ortho")
    axes.view_init(-_ELEVATION if from_below else _ELEVATION, _AZIMUTH, 180.0 * from_below)
    axes.set_axis_off()
    skin, gap = sheets[0].places, 0.06 * sizes.max()
    middle = len(skin) // 2
    for name, place in (("x", skin[middle, 0] - [0, gap, 0]), ("y", skin[0, middle] - [gap, 0, 0])):
        axes.text(*place, name, ha="center", va="center", fontsize=9)


def _cells(values: np.ndarray) -> np.ndarray:
    """Return the values at the four corners of each cell of a grid, shape (cell, 4, ...)."""
    corners = np.stack([values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:]], 2)
    return corners.reshape(-1, *corners.shape[2:])

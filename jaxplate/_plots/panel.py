"""A drawing of a panel from above, with its edges, masses and details, once for each load case."""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from jaxplate._case.case import Case
from jaxplate._case.tables.loads import MOMENTS, SHEAR_FORCES, LoadCase
from jaxplate._case.units.system import Units
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import STANDARD_GRAVITY
from jaxplate._core.plate import Plate
from jaxplate._plots.details import draw_details, draw_fibres, legend_of
from jaxplate._plots.figure import COLOURS, literal, new_figure
from jaxplate._plots.surfaces import EDGE_STYLES, draw_edges, drawn_shape

_EDGE_NAMES = {
    "S": "simply supported",
    "H": "hinged and held",
    "C": "clamped",
    "F": "free",
    "R": "on a spring",
}
_PRESSURE, _EDGE_LOAD, _SHEAR = COLOURS[:3]
# In widths of the drawing's longer side: an arrow, its gap from the plate, and the room for a label.
_ARROW, _GAP, _LABEL = 0.09, 0.04, 0.08
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8}
_MOST_LABELS = 6  # more would cover each other
_ALONG_AN_EDGE = np.linspace(0.1, 0.9, 5)


def panel_figure(case: Case, loads: Sequence[LoadCase], laminate: Laminate | None, plate: Plate) -> Figure:
    """Draw the plate of `case`, with the details of `plate`, under each of `loads` before its factor."""
    shape, count = drawn_shape(case.plate.a, case.plate.b), max(len(loads), 1)
    columns = min(count, 2 if shape < 1 else 3)
    rows = math.ceil(count / columns)
    width, height = (1.0, shape) if shape < 1 else (1 / shape, 1.0)
    border = _LABEL + (_ARROW + _GAP) * any(load.stretches for load in loads)
    inches = min(8.4 / columns / (width + 2 * border), 3.0)
    size = max(columns * inches * (width + 2 * border), 5.0), rows * (inches * (height + 2 * border) + 0.7)
    figure, axes = new_figure(size[0], size[1] + 0.3, rows, columns)
    for panel, load in zip_longest(axes[:count], loads):
        sketch = _Sketch(panel, case, width, height)
        sketch.details(laminate, plate)
        sketch.plate(border)
        if load is not None:
            sketch.transverse_loads(load)
            sketch.edge_loads(load)
            factor = f" × {load.factor:g}" * (load.factor != 1)
            lines = [literal(load.name, 36) + factor, *_in_lines(list(_captions(load, case.units)))]
            panel.set_title("\n".join(lines), fontsize=9)
    for panel in axes[count:]:
        panel.remove()
    kinds = dict.fromkeys(case.plate.edges)
    handles = [Line2D([], [], color="black", **EDGE_STYLES[kind]) for kind in kinds]
    labels = [_EDGE_NAMES[kind] for kind in kinds]
    for label, handle in legend_of(laminate, plate).items():
        handles.append(handle)
        labels.append(label)
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=3 if plate._details else 4,
        frameon=False,
        fontsize=9,
    )
    return figure


def _captions(load: LoadCase, units: Units) -> Iterator[str]:
    """Yield the loads that have no place of their own on the plate."""
    if load.pressure:
        yield f"pressure {units.show(load.pressure, 'pressure')}"
    if load.sine:
        yield f"sine pressure {units.show(load.sine.pressure, 'pressure')}"
    if load.acceleration:
        yield f"{load.acceleration / STANDARD_GRAVITY:.4g} g"
    if load.is_dynamic:
        yield "sine sweep" if load.band else "random shaking"
    for key in ("Nx", "Ny", "Nxy", *SHEAR_FORCES):
        if any(ends := np.atleast_1d(getattr(load, key))):
            values = " to ".join(f"{end:.4g}" for end in units.from_si(ends, "line_load"))
            yield f"{key} {values} {units.label('line_load')}"
    for key in (key for key in MOMENTS if getattr(load, key)):
        yield f"{key} {units.from_si(getattr(load, key), 'force'):.4g} {units.moment_label}"
    for key in (key for key in ("temperature", "gradient") if getattr(load, key)):
        yield f"{key} {units.show(getattr(load, key), 'temperature')}"
    if load.moisture:
        yield f"moisture {load.moisture * 100:.4g} %"


def _in_lines(captions: Sequence[str]) -> list[str]:
    return [", ".join(captions[start : start + 2]) for start in range(0, len(captions), 2)]


class _Sketch:
    """One view, in which the plate runs from the origin to (`width`, `height`)."""

    def __init__(self, axes: Axes, case: Case, width: float, height: float) -> None:
        self._axes, self._case, self._plate, self._show = axes, case, case.plate, case.units.show
        self._size = np.array([width, height])
        self._scale = self._size / [case.plate.a, case.plate.b]

    def details(self, laminate: Laminate | None, plate: Plate) -> None:
        draw_fibres(self._axes, laminate, plate, self._scale)
        draw_details(self._axes, plate, self._scale)
        for index, zone in enumerate(plate.zones[: _MOST_LABELS * 2]):
            corner = tuple(self._scale * [zone.x[0], zone.y[1]])
            name = literal(self._case.region_names(index)["zone"], 20)
            self._axes.annotate(name, corner, (3, -3), textcoords="offset points", va="top", fontsize=8)
        for number, support in enumerate(plate.supports, start=1):
            self._label(self._scale * [support.x, support.y], str(number), "black", len(plate.supports) // 4)

    def plate(self, border: float) -> None:
        axes, plate, (width, height) = self._axes, self._plate, self._size
        axes.set(xlim=(-border, width + border), ylim=(-border, height + border), aspect="equal")
        axes.axis("off")
        draw_edges(axes, plate.edges, width, height)
        away = -border + 0.02
        axes.text(width / 2, away, f"x, to a = {self._show(plate.a, 'length')}", **_CENTRED)
        axes.text(away, height / 2, f"y, to b = {self._show(plate.b, 'length')}", rotation=90, **_CENTRED)
        axes.text(-0.02, -0.02, "0", ha="right", va="top", fontsize=8)
        for mass in plate.point_masses:
            centre = self._scale * [mass.x, mass.y]
            if mass.footprint is not None:
                size = self._scale * mass.footprint
                axes.add_patch(Rectangle(tuple(centre - size / 2), *size, color="0.6", alpha=0.6, zorder=2))
            axes.plot(*centre, "s", color="0.2", markersize=5)
            self._label(centre, self._show(mass.mass, "mass"), "0.2", len(plate.point_masses), below=True)

    def transverse_loads(self, load: LoadCase) -> None:
        axes, count = self._axes, len(load.patches) + len(load.lines) + len(load.points)
        if everywhere := load.pressure or (load.sine and load.sine.pressure) or load.acceleration:
            axes.add_patch(Rectangle((0, 0), *self._size, color=_PRESSURE, alpha=0.1, linewidth=0))
            for share in ((0.15, 0.2), (0.85, 0.2), (0.15, 0.8), (0.85, 0.8)):
                self._along_z(self._size * share, everywhere)
        for patch in load.patches:
            start, end = self._scale * np.transpose([patch.x, patch.y])
            axes.add_patch(Rectangle(tuple(start), *(end - start), color=_PRESSURE, alpha=0.3))
            self._local((start + end) / 2, patch.pressure, self._show(patch.pressure, "pressure"), count)
        for line in load.lines:
            ends = self._scale * np.transpose(np.broadcast_arrays(line.x, line.y))
            axes.plot(*ends.T, color=_PRESSURE, linewidth=2.5)
            self._local(ends.mean(axis=0), line.load, self._show(line.load, "line_load"), count)
        for point in load.points:
            place = self._scale * [point.x, point.y]
            self._local(place, point.force, self._show(point.force, "force"), count)

    def edge_loads(self, load: LoadCase) -> None:
        for axis, key in enumerate(("Nx", "Ny")):
            normal, along = np.eye(2)[[axis, 1 - axis]]
            ends = np.broadcast_to(getattr(load, key), 2)
            forces = np.interp(_ALONG_AN_EDGE, (0, 1), ends) / (np.abs(ends).max() or 1.0)
            for sign, corner in ((-1, np.zeros(2)), (1, self._size * normal)):
                for share, force in zip(_ALONG_AN_EDGE, forces, strict=True):
                    near = corner + self._size * along * share + sign * normal * _GAP
                    far = near + sign * normal * _ARROW * abs(force)
                    if abs(force) > 0.05:  # a shorter arrow would be all head
                        self._arrow(*((near, far) if force > 0 else (far, near)), _EDGE_LOAD)
                if load.Nxy:
                    middle = corner + self._size * along / 2 + sign * normal * _GAP * 0.6
                    half = sign * np.sign(load.Nxy) * self._size * along * 0.3
                    self._arrow(middle - half, middle + half, _SHEAR)

    def _arrow(self, tail: np.ndarray, head: np.ndarray, colour: str) -> None:
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
        self._axes.annotate("", tuple(head), tuple(tail), arrowprops=style)

    def _along_z(self, place: np.ndarray, value: float) -> None:
        self._axes.plot(*place, "o", color=_PRESSURE, markerfacecolor="white", markersize=9)
        self._axes.plot(*place, "." if value > 0 else "x", color=_PRESSURE, markersize=5)

    def _local(self, place: np.ndarray, value: float, text: str, count: int) -> None:
        self._along_z(place, value)
        self._label(place, text, _PRESSURE, count)

    def _label(self, place: np.ndarray, text: str, colour: str, count: int, below: bool = False) -> None:
        if count <= _MOST_LABELS:
            offset = 0, -11 if below else 11
            self._axes.annotate(
                text, tuple(place), offset, textcoords="offset points", color=colour, **_CENTRED
            )

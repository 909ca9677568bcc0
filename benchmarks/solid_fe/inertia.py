"""Writes tests/service/calculix.json: plates that carry masses, and one held along y, from 20-node bricks.

    python benchmarks/solid_fe/inertia.py

Needs CalculiX (`ccx`) on the path. A plate with masses is meshed above its mid-plane, as in solid.py, so each
face carries half of a mass. Every model is solved on two meshes, and the finer one is kept. Units are SI.
"""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from numpy.polynomial.polynomial import polyvander3d
from solid import _BRICK, Layer, _bricks, _solve, _supports, _with_midpoints, cache_folder

from jaxplate._formats.materials import material_data
from jaxplate._formats.text import write_atomically

OUTPUT = Path(__file__).parents[2] / "tests" / "service" / "calculix.json"
LEVELS = (2, 3)  # elements in half a footprint
GRAVITY = 9.80665
DAMPING_RATIO = 0.02
SPECTRUM = np.array([[20.0, 1.0], [80.0, 4.0], [350.0, 4.0], [1000.0, 1.4]])  # Hz, (m/s^2)^2 / Hz
HEATING, PRESSURE = 10.0, 5e3

Figures = dict[str, float | list[float]]


class Box(NamedTuple):
    mass: float
    x: float
    y: float
    side: float


class Specimen(NamedTuple):
    a: float
    b: float
    edges: str
    layers: list[Layer]  # from the bottom of the mesh up
    boxes: tuple[Box, ...] = ()


def equipment_panel(footprint: float) -> Specimen:
    """The added mass, 0.6 kg/m^2, is in the density of the slice of core at the mid-plane."""
    moduli = {"E1": 300e9, "E2": 6e9, "E3": 6e9, "G12": 4.2e9, "G13": 4.2e9, "G23": 6e9 / 2.8}
    constants = moduli | {"nu12": 0.3, "nu13": 0.3, "nu23": 0.4}
    ply = replace(material_data("T300/5208"), constants=constants, rho=1630.0)
    core = material_data("honeycomb-5052")
    layers = [(replace(core, rho=core.rho + 0.6 / 2 / 5e-3), 0, 5e-3), (core, 0, 7.5e-3)]
    layers += [(ply, angle, count * 1e-4) for angle, count in ((0, 1), (60, 1), (-60, 2), (60, 1), (0, 1))]
    return Specimen(
        0.8, 0.6, "SSSS", layers, (Box(4.0, 0.25, 0.3, footprint), Box(3.0, 0.57, 0.3, footprint))
    )


CARBON = "T300/5208"
SHAKEN = Specimen(
    0.3, 0.24, "CCCC", [(CARBON, 90, 7.5e-4), (CARBON, 0, 7.5e-4)], (Box(0.3, 0.13, 0.11, 0.03),)
)
HELD = Specimen(0.3, 0.2, "SSSS", [(CARBON, 0, 5e-4), *[(CARBON, 90, 2.5e-4)] * 2, (CARBON, 0, 5e-4)])


def _span(length: float, footprints: set[tuple[float, float]], level: int) -> np.ndarray:
    """Elements are even on a footprint, and shrink towards it and towards the edges."""
    ends = [0.0, *(at + sign * side / 2 for at, side in sorted(footprints) for sign in (-1, 1)), length]
    corners = [0.0]
    for piece, (start, end) in enumerate(pairwise(ends)):
        even = np.linspace(0, 1, 2 * level + 1 if piece % 2 else 2 * level + 3)[1:]
        corners += list(start + (end - start) * (even if piece % 2 else (1 - np.cos(np.pi * even)) / 2))
    return np.array(corners)


def _equation(terms: Iterable[tuple[int, int, float]]) -> list[str]:
    """Each term is a node, a direction and a factor."""
    rows = [f"{node}, {way}, {factor:.12e}" for node, way, factor in terms]
    return ["*EQUATION", str(len(rows)), *rows]


def _printed(text: str, title: str, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The time or frequency of each table with that `title`, and its last columns: (table, row, column)."""
    tables = re.findall(rf"{title} and time +(\S+)\n\n((?: +\d.*\n)+)", text)
    values = [[re.findall(r"\S+E[+-]\d+", row)[-columns:] for row in rows.splitlines()] for _, rows in tables]
    return np.array([time for time, _ in tables], float), np.array(values, float)


class Mesh:
    def __init__(self, plate: Specimen, level: int) -> None:
        self.plate = plate
        self.x = _span(plate.a, {(box.x, box.side) for box in plate.boxes}, level)
        self.y = _span(plate.b, {(box.y, box.side) for box in plate.boxes}, level)
        self.z = np.cumsum([0.0, *(thickness for _, _, thickness in plate.layers)])
        self.lines, self.ids = _bricks(*map(_with_midpoints, (self.x, self.y, self.z)), plate.layers, level=1)
        shape = len(plate.layers), len(self.x) - 1, len(self.y) - 1
        self.elements = 1 + np.arange(np.prod(shape)).reshape(shape)

    def corner(self, x: float, y: float) -> tuple[int, int]:
        return int(np.abs(self.x - x).argmin()), int(np.abs(self.y - y).argmin())

    def node(self, x: float, y: float, interface: int = 0) -> int:
        i, j = self.corner(x, y)
        return self.ids[2 * i, 2 * j, 2 * interface]

    def under(self, box: Box) -> list[tuple[int, int]]:
        low, high = (self.corner(box.x + half, box.y + half) for half in (-box.side / 2, box.side / 2))
        return list(product(*map(range, low, high)))

    def around(self, name: str, x: float, y: float, layer: int) -> list[str]:
        """A set of the four elements of `layer` that meet at (x, y)."""
        i, j = self.corner(x, y)
        return [
            f"*ELSET, ELSET={name}",
            *map(str, self.elements[layer, i - 1 : i + 1, j - 1 : j + 1].ravel()),
        ]

    def fit(self, x: float, y: float, offsets: np.ndarray, height: float) -> np.ndarray:
        """The matrix from the Gauss points `around` (x, y) to a grid of `offsets` from there, in elements.

        The `height` in the layer runs from -1 to 1.
        """
        gauss = np.array([-1, 1]) / np.sqrt(3)
        points = []
        for axis, at in zip((self.x, self.y), self.corner(x, y), strict=True):
            before, after = np.diff(axis[at - 1 : at + 2])
            points.append([(gauss - 1) / 2 * before / after, (gauss + 1) / 2])
        known = [
            (points[0][i][p], points[1][j][q], gauss[r]) for i, j, r, q, p in product(range(2), repeat=5)
        ]
        wanted = list(product(offsets, offsets, [height]))
        of_known, of_wanted = (polyvander3d(*np.transpose(places), (3, 3, 1)) for places in (known, wanted))
        return of_wanted @ np.linalg.inv(of_known)

    def mean_deflection(self, box: Box) -> dict[int, float]:
        """The weight of each node of the top face in the mean over the footprint."""
        weights: dict[int, float] = {}
        for (i, j), (p, q) in product(self.under(box), product(range(3), repeat=2)):
            if node := self.ids[2 * i + p, 2 * j + q, -1]:
                share = np.diff(self.x)[i] * np.diff(self.y)[j] / box.side**2
                weights[node] = weights.get(node, 0.0) + share * (1 / 3 if (p + q) % 2 else -1 / 12)
        return weights

    def supported(self) -> list[str]:
        return [*self.lines, "*BOUNDARY", *_supports(self.plate, self.ids, [False, False])]

    def with_masses(self) -> list[str]:
        """Each mass is a cube that can only move as a whole along z. The set BOXES has a node of each.

        CalculiX 2.20 fails on a MASS element that is tied to many nodes.
        """
        lines, side = [], 0.01
        for index, box in enumerate(self.plate.boxes):
            first, *others = nodes = self.ids.max() + 1 + 8 * index + np.arange(8)
            lines += ["*NODE"]
            for node, corner in zip(nodes, side / 2 * np.array(_BRICK[:8]), strict=True):
                lines.append(", ".join(map(str, (node, *corner))))
            lines += [f"*ELEMENT, TYPE=C3D8, ELSET=B{index}"]
            lines += [", ".join(map(str, (self.elements.max() + 1 + index, *nodes)))]
            lines += [f"*MATERIAL, NAME=B{index}", "*ELASTIC", "1e6, 0", "*DENSITY"]
            lines += [f"{box.mass / 2 / side**3:.10e}", f"*SOLID SECTION, ELSET=B{index}, MATERIAL=B{index}"]
            lines += ["*NSET, NSET=BOXES", str(first), "*BOUNDARY", *(f"{node}, 1, 2" for node in nodes)]
            for node in others:
                lines += _equation([(node, 3, 1.0), (first, 3, -1.0)])
            under = ((below, 3, weight) for below, weight in self.mean_deflection(box).items())
            lines += _equation([*under, (first, 3, -1.0)])
        return lines


def _hertz(printed: str) -> list[float]:
    table = printed.split("P A R T I C I P A T I O N")[0]
    return [float(hertz) for hertz in re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+ *$", table, re.MULTILINE)]


def frequencies(footprint: float, level: int, cache: Path) -> Figures:
    mesh = Mesh(equipment_panel(footprint), level)
    lines = [*mesh.supported(), *mesh.with_masses(), "*STEP", "*FREQUENCY", "3, 1e-8"]
    return {"hertz": _hertz(_solve(lines, mesh.plate, cache))}


def gravity(level: int, cache: Path) -> Figures:
    """At 1 g: deflection and top stresses at the centre of each mass, and the core's shear at x = 0.1.

    The largest stress along fibres is in the outer ply at 60 degrees, on a flat peak near x = 0.27.
    All are read at nodes: the mesh does not resolve a face's own bending, so the fit waves between them.
    """
    mesh = Mesh(plate := equipment_panel(0.1), level)
    lines = [*mesh.supported(), "*NSET, NSET=CENTRES", *(str(mesh.node(box.x, box.y)) for box in plate.boxes)]
    probes = [*((box.x, box.y, -1, 1.0) for box in plate.boxes), (0.1, 0.3, 0, -1.0), (0.27, 0.3, -2, 1.0)]
    for index, (x, y, layer, _) in enumerate(probes):
        lines += mesh.around(f"P{index}", x, y, layer)
    lines += ["*STEP", "*STATIC", "*DLOAD"]
    lines += [f"L{layer}, GRAV, {GRAVITY}, 0, 0, 1" for layer in range(len(plate.layers))]
    for box in plate.boxes:
        pressure = -box.mass / 2 * GRAVITY / box.side**2
        lines += [f"{mesh.elements[-1, i, j]}, P2, {pressure:.10e}" for i, j in mesh.under(box)]
    lines += ["*NODE PRINT, NSET=CENTRES", "U"]
    lines += [f"*EL PRINT, ELSET=P{index}\nS" for index in range(len(probes))]
    printed = _solve(lines, plate, cache)
    *faces, core, angled_ply = (
        mesh.fit(x, y, np.zeros(1), height)[0] @ _printed(printed, f"set P{index}", 6)[1][0]
        for index, (x, y, _, height) in enumerate(probes)
    )
    return {
        "deflection": _printed(printed, "set CENTRES", 1)[1].ravel().tolist(),
        "xx": [stress[0] for stress in faces],
        "yy": [stress[1] for stress in faces],
        "core_xz": core[4],
        "along_fibres": angled_ply[0],
    }


def shaken(level: int, cache: Path) -> Figures:
    """The supports move with 1 m/s^2, or with SPECTRUM. All is read at the mass, stress on the top face."""
    mesh, (box,) = Mesh(SHAKEN, level), SHAKEN.boxes
    lines = [*mesh.supported(), *mesh.with_masses(), *mesh.around("TOP", box.x, box.y, -1)]
    lines += ["*NSET, NSET=CENTRE", str(mesh.node(box.x, box.y)), "*NSET, NSET=EDGE", str(mesh.node(0, 0))]
    lines += ["*AMPLITUDE, NAME=LEVEL", "0, 1, 1e4, 1"]
    lines += ["*STEP", "*FREQUENCY, STORAGE=YES", "16, 1e-8", "*END STEP"]
    lines += ["*STEP, INC=10000", "*STEADY STATE DYNAMICS", f"{SPECTRUM[0, 0]}, {SPECTRUM[-1, 0]}, 80, 3"]
    lines += ["*MODAL DAMPING", f"1, 16, {DAMPING_RATIO}"]
    lines += ["*BASE MOTION, DOF=3, AMPLITUDE=LEVEL, TYPE=ACCELERATION"]
    lines += [f"*NODE PRINT, NSET={name}\nU" for name in ("CENTRE", "EDGE", "BOXES")]
    printed = _solve([*lines, "*EL PRINT, ELSET=TOP", "S"], SHAKEN, cache)

    def amplitudes(name: str, columns: int) -> np.ndarray:
        """Real and imaginary parts are printed in turn."""
        parts = _printed(printed, f"set {name}", columns)[1]
        return parts[::2] + 1j * parts[1::2]

    hertz = _printed(printed, "set EDGE", 1)[0][::2]
    centre, edge, mass = (amplitudes(name, 1)[:, 0] for name in ("CENTRE", "EDGE", "BOXES"))
    stress = mesh.fit(box.x, box.y, np.linspace(-1, 1, 21), 1.0) @ amplitudes("TOP", 6)
    responses = {
        "deflection": centre - edge,
        "acceleration": (2 * np.pi * hertz[:, None]) ** 2 * centre,
        "mass_acceleration": (2 * np.pi * hertz[:, None]) ** 2 * mass,
        "xx": stress[..., 0],
    }
    density = np.exp(np.interp(np.log(hertz), *np.log(SPECTRUM).T))[:, None]
    figures = {"hertz": _hertz(printed)[0]}
    for name, response in responses.items():
        figures[f"peak_{name}"] = np.abs(response).max()
        figures[f"rms_{name}"] = np.sqrt(np.trapezoid(density * np.abs(response) ** 2, hertz, axis=0).max())
    return figures


def _held_along_y(mesh: Mesh) -> list[str]:
    """Simple supports that let the plate grow along x. No edge twists, and a held one turns as a whole."""
    ids, middle = mesh.ids, mesh.ids.shape[2] // 2
    heights = 2 * _with_midpoints(mesh.z) / mesh.z[-1] - 1
    fixed, equations = [f"{ids[0, 0, middle]}, 1, 1"], []
    for i, j, k in np.argwhere(ids):
        is_free, is_held = i in (0, len(ids) - 1), j in (0, ids.shape[1] - 1)
        node, centre, top = ids[i, j, [k, middle, -1]]
        if k == middle:
            fixed += [f"{node}, 3, 3"] * (is_free or is_held) + [f"{node}, 2, 2"] * is_held
            continue
        if is_held:
            equations += _equation([(node, 1, 1.0), (centre, 1, -1.0)])
        if is_free:
            equations += _equation([(node, 2, 1.0), (centre, 2, -1.0)])
        elif is_held and node != top:
            equations += _equation([(node, 2, 1.0), (top, 2, -heights[k])])
    return [*mesh.lines, "*BOUNDARY", *fixed, *equations]


def held(level: int, cache: Path) -> Figures:
    """At the centre: stresses in ply axes when heated, and large deflection under PRESSURE."""
    mesh, centre = Mesh(HELD, 2 * level), (HELD.a / 2, HELD.b / 2)
    lines = [*_held_along_y(mesh), *mesh.around("OUTER", *centre, 3), *mesh.around("INNER", *centre, 2)]
    lines += ["*NSET, NSET=CENTRE", str(mesh.node(*centre, 2)), "*NSET, NSET=ALL, GENERATE"]
    lines += [f"1, {mesh.ids.max()}", "*INITIAL CONDITIONS, TYPE=TEMPERATURE", "ALL, 0"]
    heat, modes = ["*TEMPERATURE", f"ALL, {HEATING}"], ["*FREQUENCY", "3, 1e-8"]
    pressure = ["*DLOAD", *(f"{element}, P2, {-PRESSURE}" for element in mesh.elements[-1].ravel())]
    stressed, cold, hot, pressed = (
        _solve([*lines, *step], HELD, cache)
        for step in (
            ["*STEP", "*STATIC", *heat, "*EL PRINT, ELSET=OUTER", "S", "*EL PRINT, ELSET=INNER", "S"],
            ["*STEP", *modes],
            ["*STEP", "*STATIC", *heat, "*END STEP", "*STEP, PERTURBATION", *modes],
            ["*STEP, NLGEOM", "*STATIC", "0.25, 1", *pressure, "*NODE PRINT, NSET=CENTRE", "U"],
        )
    )
    outer, inner = (_printed(stressed, f"set {name}", 6)[1][0].mean(0) for name in ("OUTER", "INNER"))
    return {
        "outer_stress": outer[:2].tolist(),
        "inner_stress": inner[:2].tolist(),
        # *BUCKLE takes no heat. Modes keep their shapes, so squared frequencies fall to zero along a line.
        "buckling_factor": 1 / (1 - np.divide(_hertz(hot), _hertz(cold)) ** 2).max(),
        "large_deflection": _printed(pressed, "set CENTRE", 1)[1][-1, 0, 0],
    }


MODELS: dict[str, Callable[[int, Path], Figures]] = {
    "gravity": gravity,
    "footprints of 100 mm": partial(frequencies, 0.1),
    "footprints of 30 mm": partial(frequencies, 0.03),
    "shaken": shaken,
    "held along y": held,
}


def main() -> None:
    cache = cache_folder()
    entries = [f' "command": "python benchmarks/solid_fe/{Path(__file__).name}"']
    for name, model in MODELS.items():
        coarse, fine = (model(level, cache) for level in LEVELS)
        changes = {key: round(float(np.abs(np.divide(coarse[key], fine[key]) - 1).max()), 5) for key in fine}
        rounded = json.loads(json.dumps(fine), parse_float=lambda text: float(f"{float(text):.6g}"))
        entries.append(f" {json.dumps(name)}: {json.dumps(rounded | {'mesh_change': changes})}")
        print(entries[-1], flush=True)
    write_atomically(OUTPUT, "{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()

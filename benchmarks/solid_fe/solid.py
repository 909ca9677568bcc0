"""The first bending frequency of a plate, and its strain under pressure, from 20-node bricks in CalculiX.

Only the upper half is meshed. With u = v = 0 on the mid-plane, it has the bending modes of the whole plate
and none of the in-plane ones. An orthotropic plate is also cut along its planes of symmetry.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from cases import SIDE, Case
from platformdirs import user_cache_path

from jaxplate._formats.abaqus import material_keywords, orientation_keywords
from jaxplate._formats.materials import MaterialData, material_data
from jaxplate._formats.text import write_atomically

Layer = tuple[str | MaterialData, float, float]  # material, angle and thickness

_RING = [(0, 0), (2, 0), (2, 2), (0, 2)]
_SIDES = [(1, 0), (2, 1), (1, 2), (0, 1)]
_BRICK = [
    (i, j, k) for ring, k in ((_RING, 0), (_RING, 2), (_SIDES, 0), (_SIDES, 2), (_RING, 1)) for i, j in ring
]
# Stresses are singular where a clamp meets a face or an interface, so elements shrink towards it.
_GRADING = {"C": 3.0, "F": 2.0, "S": 1.0}


def _half_span(edge: str, level: int) -> np.ndarray:
    count = level * (2 if edge == "C" else 1) + (edge != "C")
    return SIDE / 2 * np.linspace(0, 1, count + 1) ** _GRADING[edge]


def _span(start: str, end: str, level: int, halved: bool) -> np.ndarray:
    first = _half_span(start, level)
    return first if halved else np.concatenate([first, SIDE - _half_span(end, level)[-2::-1]])


def _heights(case: Case, level: int) -> np.ndarray:
    """`level` elements a layer, thinner towards its faces."""
    cuts = (1 - np.cos(np.linspace(0, np.pi, level + 1)[1:])) / 2
    heights = [0.0]
    for _, _, thickness in case.half_stack:
        heights += list(heights[-1] + thickness * cuts)
    return np.array(heights)


def _with_midpoints(corners: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(2 * len(corners) - 1) / 2, np.arange(len(corners)), corners)


def _supports(case: Case, ids: np.ndarray, halved: list[bool]) -> list[str]:
    """Edges are held through the whole thickness."""
    held = [(ids[:, :, 0], (1, 2))]
    for axis, end in product((0, 1), (0, 1)):
        across, along = axis + 1, 2 - axis
        by_kind = {"C": (1, 2, 3), "S": (along, 3), "F": ()}
        directions = (across,) if end and halved[axis] else by_kind[case.edges[axis + 2 * end]]
        held.append((ids.take(-end, axis), directions))
    pairs = {(node, way) for face, directions in held for node in face[face > 0] for way in directions}
    return [f"{node}, {way}, {way}" for node, way in sorted(pairs)]


def _model(case: Case, level: int) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The keywords before the step, the nodes' numbers on their grid, and the grid's x."""
    edges = case.edges
    halved = [case.is_orthotropic and edges[axis] == edges[axis + 2] for axis in (0, 1)]
    spans = [_span(edges[axis], edges[axis + 2], level, halved[axis]) for axis in (0, 1)]
    x, y, z = map(_with_midpoints, (*spans, _heights(case, level)))
    lines, ids = _bricks(x, y, z, case.half_stack, level)
    return [*lines, "*BOUNDARY", *_supports(case, ids, halved)], ids, x


def _bricks(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, layers: list[Layer], level: int
) -> tuple[list[str], np.ndarray]:
    """The keywords of a mesh with `level` elements through each layer, and the nodes' numbers on its grid."""
    is_node = (np.indices((len(x), len(y), len(z))) % 2).sum(axis=0) <= 1
    ids = np.cumsum(is_node).reshape(is_node.shape) * is_node

    lines = ["*NODE"]
    lines += [f"{ids[i, j, k]}, {x[i]:.12f}, {y[j]:.12f}, {z[k]:.12f}" for i, j, k in np.argwhere(is_node)]
    number = 0
    for layer, (material, angle, _) in enumerate(layers):
        lines.append(f"*ELEMENT, TYPE=C3D20R, ELSET=L{layer}")
        floors = range(2 * level * layer, 2 * level * (layer + 1), 2)
        for i, j, k in product(range(0, len(x) - 1, 2), range(0, len(y) - 1, 2), floors):
            number += 1
            nodes = [str(ids[i + p, j + q, k + r]) for p, q, r in _BRICK]
            lines += [f"{number}, {', '.join(nodes[:10])},", ", ".join(nodes[10:])]
        constants = material_data(material) if isinstance(material, str) else material
        lines += material_keywords(f"M{layer}", constants) + orientation_keywords(f"O{layer}", angle)
        lines.append(f"*SOLID SECTION, ELSET=L{layer}, MATERIAL=M{layer}, ORIENTATION=O{layer}")
    return lines, ids


def cache_folder(chosen: Path | None = None) -> Path:
    """Where CalculiX's results are kept. Exits if it is not installed."""
    if not shutil.which("ccx"):
        sys.exit("CalculiX (ccx) is not on the path. On Debian: apt install calculix-ccx")
    folder = chosen or user_cache_path("jaxplate") / "solid_fe"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _solve(lines: list[str], case: Case | str, cache: Path) -> str:
    """The printed results. They are kept in `cache` under the hash of their input deck."""
    text = "\n".join([*lines, "*END STEP", ""])
    stored = cache / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.dat"
    if not stored.exists():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "plate.inp").write_text(text)
            environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            done = subprocess.run(
                ["ccx", "plate"], cwd=folder, env=environment, capture_output=True, text=True
            )
            if done.returncode or "*ERROR" in done.stdout:
                raise RuntimeError(f"CalculiX failed on {case}:\n{done.stdout[-1000:]}")
            write_atomically(stored, Path(folder, "plate.dat").read_text())
    return stored.read_text()


def first_frequency(case: Case, level: int, cache: Path) -> float:
    """In hertz."""
    printed = _solve([*_model(case, level)[0], "*STEP", "*FREQUENCY", "1, 1e-8"], case, cache)
    # The first row of the eigenvalue table: mode, eigenvalue, rad/s, hertz.
    return float(re.findall(r"^\s+1\s+\S+\s+\S+\s+(\S+)", printed, re.MULTILINE)[0])


def top_displacement(case: Case, level: int, places: np.ndarray, cache: Path) -> np.ndarray:
    """u on the top face of a quarter model, at x = `places` and y = b / 2, under a pressure of 1 along +z."""
    lines, ids, x = _model(case, level)
    columns, rows, floors = (size // 2 for size in ids.shape)
    top = floors * columns * rows - level * np.arange(columns * rows)
    lines += ["*NSET, NSET=LINE", *map(str, ids[:, -1, -1]), "*STEP", "*STATIC", "*DLOAD"]
    lines += [*(f"{element}, P2, -0.5" for element in top), "*NODE PRINT, NSET=LINE", "U"]
    u = np.array(re.findall(r"^\s+\d+\s+(\S+)\s+\S+\s+\S+$", _solve(lines, case, cache), re.MULTILINE), float)
    first = 2 * (np.searchsorted(x[::2], places, side="right") - 1)
    return np.array(
        [
            np.polynomial.Polynomial.fit(x[i : i + 3], u[i : i + 3], 2)(at)
            for i, at in zip(first, places, strict=True)
        ]
    )

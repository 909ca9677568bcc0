"""Writes tests/fitting/calculix.json: the lowest bending frequencies of four plates, from 20-node bricks.

    python benchmarks/solid_fe/spectra.py CACHE_FOLDER

As in solid.py, only the upper half is meshed. Each plate is solved on two meshes, and the finer one is kept.
"""

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from solid import _bricks, _solve, _supports, _with_midpoints

from jaxplate._formats.text import write_atomically

OUTPUT = Path(__file__).parents[2] / "tests" / "fitting" / "calculix.json"
CARBON, FOAM = "T300/5208", "PVC-H100"
MODES = 14
MESHES = (20, 28)  # elements along x


class Specimen(NamedTuple):
    a: float
    b: float
    edges: str
    half_stack: list[tuple[str, float, float]]  # material, angle and thickness, from the mid-plane out


SPECIMENS = {
    "free": Specimen(0.3, 0.2, "FFFF", [(CARBON, 90, 0.5e-3), (CARBON, 0, 0.5e-3)]),
    "cantilever": Specimen(0.25, 0.15, "CFFF", [(CARBON, -30, 0.75e-3), (CARBON, 30, 0.75e-3)]),
    "supported": Specimen(0.3, 0.25, "SSSS", [(CARBON, 0, 3e-3)]),
    "sandwich": Specimen(0.6, 0.4, "FFFF", [(FOAM, 0, 7.5e-3), (CARBON, 90, 0.4e-3), (CARBON, 0, 0.4e-3)]),
}


def _span(length: float, count: int, edges: str) -> np.ndarray:
    """Elements shrink towards free and clamped edges, which have boundary layers."""
    even = np.linspace(0, 1, count + 1)
    return length * (even if edges == "SSSS" else (1 - np.cos(np.pi * even)) / 2)


def _model(plate: Specimen, along_x: int) -> list[str]:
    heights = np.cumsum([0.0, *(thickness for _, _, thickness in plate.half_stack)])
    spans = _span(plate.a, along_x, plate.edges), _span(plate.b, round(along_x * 0.8), plate.edges)
    x, y, z = map(_with_midpoints, (*spans, _with_midpoints(heights)))
    lines, ids = _bricks(x, y, z, plate.half_stack, level=2)
    return [*lines, "*BOUNDARY", *_supports(plate, ids, [False, False])]


def frequencies(plate: Specimen, along_x: int, cache: Path) -> np.ndarray:
    """In hertz, without the three rigid motions of a free plate."""
    rigid = 3 if plate.edges == "FFFF" else 0
    step = ["*STEP", "*FREQUENCY", f"{MODES + rigid}, 1e-8"]
    printed = _solve([*_model(plate, along_x), *step], plate, cache)
    # The rows of the eigenvalue table: mode, eigenvalue, rad/s, hertz and an imaginary part.
    rows = re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+ *$", printed, re.MULTILINE)
    hertz = np.array(rows, float)
    return hertz[hertz > 5.0][:MODES]


def main(cache: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    stored = {}
    for name, plate in SPECIMENS.items():
        coarse, fine = (frequencies(plate, along_x, cache) for along_x in MESHES)
        change = float(np.abs(coarse / fine - 1).max())
        print(f"{name}: {fine.round(2)} Hz, within {change:.3%} of the coarser mesh", flush=True)
        stored[name] = {**plate._asdict(), "hertz": fine.tolist(), "mesh_change": round(change, 6)}
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in stored.items())
    write_atomically(OUTPUT, f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main(Path(sys.argv[1]))

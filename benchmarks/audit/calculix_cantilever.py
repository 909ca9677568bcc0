"""Edge wrinkling of cantilevers in CalculiX solids: python -m benchmarks.audit.calculix_cantilever

It needs `ccx`, and prints the buckling factors that `check_known_values.py` stores.
"""

import re
import subprocess
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.audit.panels import Layer, Load, Panel
from benchmarks.audit.reference_stack import Stack

METAL, FOAM = (Layer("aluminium", 0, 0.5e-3),), (Layer("PVC-H80", 0, 0.03),)
ANGLED = (Layer("T300/5208", 30, 0.5e-3),)
CROSSED = Layer("T300/5208", 0, 0.25e-3), Layer("T300/5208", 90, 0.25e-3)
CANTILEVERS = [
    Panel(name, layers, 0.16, 0.08, "CFFF", Load(Nx=Nx))
    for name, layers, Nx in (
        ("metal faces", METAL + FOAM + METAL, -1.5e5),
        ("faces at 30 degrees", ANGLED + FOAM + ANGLED, -5e4),
        ("unlike faces", METAL + FOAM + CROSSED, -1e5),
    )
]
# The nodes of a C3D20R, in half elements.
RING = [(0, 0), (2, 0), (2, 2), (0, 2)]
SIDES = [(1, 0), (2, 1), (1, 2), (0, 1)]
NODES = [(*at, k) for ring, k in ((RING, 0), (RING, 2), (SIDES, 0), (SIDES, 2), (RING, 1)) for at in ring]


def buckling(panel: Panel, elements: int = 14) -> float:
    with TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(_deck(panel, elements)) + "\n")
        subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
        table = Path(folder, "job.dat").read_text()
    return min(f for f in map(float, re.findall(r"^\s+\d+\s+(\S+E\S+)\s*$", table, re.M)) if f > 0)


def _deck(panel: Panel, elements: int) -> list[str]:
    stack, load = Stack(panel.layers), panel.load
    x = panel.a * (1 - np.expm1(np.linspace(3.5, 0, elements + 1)) / np.expm1(3.5))
    y = panel.b * (1 - np.cos(np.linspace(0, np.pi, elements + 1))) / 2
    z, owners = [stack.interfaces[0]], []
    for i, layer in enumerate(panel.layers):
        shares = [0.04, 0.13, 0.3, 0.5, 0.7, 0.87, 0.96, 1] if layer.is_core else [1]
        z += [stack.interfaces[i] + share * layer.thickness for share in shares]
        owners += [i] * len(shares)
    grids = [np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends) for ends in (x, y, z)]

    # The tractions have their resultant on the mid-plane.
    flat = stack.flat_stress(load.in_plane)
    traction = flat[:, 0] + stack.curling_stress(flat)[..., 0].mean(axis=1)
    numbers: dict[tuple[int, ...], int] = {}
    solids, pressures = [], []
    for n, (i, j, k) in enumerate(product(range(elements), range(elements), range(len(owners))), start=1):
        own = [numbers.setdefault((2 * i + p, 2 * j + q, 2 * k + r), len(numbers) + 1) for p, q, r in NODES]
        solids += [f"*ELEMENT,TYPE=C3D20R,ELSET=L{owners[k]}", _row(n, *own[:15]) + ",", _row(*own[15:])]
        if i == elements - 1:
            pressures.append(f"{n},P4,{-traction[owners[k]]:.9g}")

    deck = ["*NODE,NSET=ALL"]
    deck += [_row(n, *(grid[i] for grid, i in zip(grids, at, strict=True))) for at, n in numbers.items()]
    deck += solids
    for i, (layer, material) in enumerate(zip(panel.layers, stack.materials, strict=True)):
        c, s = np.cos(np.radians(layer.angle)), np.sin(np.radians(layer.angle))
        deck += [f"*MATERIAL,NAME=M{i}", "*ELASTIC,TYPE=ENGINEERING CONSTANTS"]
        deck += [_row(*material.E, *material.nu, *material.G[:2]), _row(material.G[2], 0)]
        deck += [f"*ORIENTATION,NAME=O{i}", _row(c, s, 0, -s, c, 0)]
        deck += [f"*SOLID SECTION,ELSET=L{i},MATERIAL=M{i},ORIENTATION=O{i}"]
    deck += ["*BOUNDARY", *(f"{n},1,3" for at, n in numbers.items() if at[0] == 0)]
    return [*deck, "*STEP", "*BUCKLE", "4,1e-4", "*DLOAD", *pressures, "*END STEP"]


def _row(*values: float) -> str:
    return ",".join(f"{value:.9g}" for value in values)


if __name__ == "__main__":
    for cantilever in CANTILEVERS:
        print(f"{cantilever.name:24} {buckling(cantilever):.5g}", flush=True)

"""Runs CalculiX on an exported shell model, and reads its answers."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import jaxplate as jp
from jaxplate._formats.shell_model.model import Request, shell_model
from jaxplate._formats.shell_model.surface import local_axes

_RIGID = 1e-2  # a mode below this share of the highest frequency that was found is a rigid motion


def printed_results(deck: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plate.inp").write_text(deck)
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(["ccx", "plate"], cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode or "*ERROR" in done.stdout:
            raise RuntimeError(f"CalculiX failed:\n{done.stdout[-1500:]}")
        return Path(folder, "plate.dat").read_text()


def displacements(printed: str) -> list[np.ndarray]:
    """Return each printed table of displacements, of shape (node, 3)."""
    tables = re.findall(r"displacements \(.*\n\n((?: +\d+ .*\n)+)", printed)
    return [np.array(table.split(), float).reshape(-1, 4)[:, 1:] for table in tables]


def _without_pictures(deck: str) -> str:
    """Drop the requests for a file that takes longer to write than the model takes to solve."""
    return re.sub(r"\*(NODE|EL) FILE\n.*\n", "", deck)


def _solved(laminate: jp.Laminate, plate: jp.Plate, **arguments: object) -> str:
    return printed_results(
        _without_pictures(jp.write_shell_model(laminate, plate, format="calculix", **arguments))
    )


def frequencies(laminate: jp.Laminate, plate: jp.Plate, modes: int = 3, **arguments: object) -> np.ndarray:
    """Return in hertz those of the lowest `modes` modes that are not rigid, nor in a flat sheet's plane."""
    printed = _solved(laminate, plate, analysis="vibration", modes=modes, **arguments)
    table = printed.split("P A R T I C I P A T I O N")[0]
    hertz = np.array(re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+$", table, re.MULTILINE), float)
    bends = [np.sum(shape[:, 2] ** 2) > np.sum(shape**2) / 2 for shape in displacements(printed)]
    return hertz[(np.array(bends) | plate._is_shell) & (hertz > _RIGID * hertz.max())]


def static_displacements(
    laminate: jp.Laminate, plate: jp.Plate, fineness: float = 1.0, **loads: object
) -> tuple[np.ndarray, np.ndarray]:
    """Return the normals of the skin's nodes, and their displacements in the global axes."""
    moves = displacements(_solved(laminate, plate, analysis="static", fineness=fineness, **loads))[-1]
    request = Request("static", *map(loads.get, ("load", "edge_load", "environment")), 1)
    model = shell_model(laminate, plate, request, fineness)
    count = len(model.mesh.nodes)
    return local_axes(model.turns[:count])[:, 2], moves[:count]


def deflection(laminate: jp.Laminate, plate: jp.Plate, **arguments: object) -> float:
    """Return the deflection of the greatest size at any node of the skin, with its sign."""
    w = np.einsum("nc,nc->n", *static_displacements(laminate, plate, **arguments))
    return float(w[np.argmax(np.abs(w))])


def buckling_factor(laminate: jp.Laminate, plate: jp.Plate, **arguments: object) -> float:
    printed = _solved(laminate, plate, analysis="buckling", modes=1, **arguments)
    factors = np.array(re.findall(r"^ +\d+ +(\S+)$", printed, re.MULTILINE), float)
    if factors[factors > 0].min() < 1:
        raise RuntimeError("CalculiX finds the factors nearest to 1, so it may have missed a lower one.")
    return float(factors[factors > 0].min())

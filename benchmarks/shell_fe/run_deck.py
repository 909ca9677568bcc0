"""Runs CalculiX on an exported shell model, and reads its answers."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import jaxplate as jp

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


def skin_displacements(
    laminate: jp.Laminate, plate: jp.Plate, **arguments: object
) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of the skin's nodes and their static displacements, both in the global axes."""
    deck = jp.write_shell_model(laminate, plate, format="calculix", analysis="static", **arguments)
    nodes, elements = (
        np.array(re.search(rf"^\*{keyword}\n([^*]+)", deck, re.MULTILINE)[1].replace(",", " ").split(), float)
        for keyword in ("NODE", "ELEMENT, TYPE=S8R, ELSET=PLATE")
    )
    count = int(elements.reshape(-1, 9)[:, 1:].max())
    return nodes.reshape(-1, 4)[:count, 1:], displacements(printed_results(_without_pictures(deck)))[-1][
        :count
    ]


def deflection(laminate: jp.Laminate, plate: jp.Plate, **arguments: object) -> float:
    """Return the deflection along the normal of the greatest size at any node of the skin, with its sign."""
    places, moves = skin_displacements(laminate, plate, **arguments)
    turns = np.arctan2(places[:, 1] - plate.b / 2, places[:, 2] + (plate.radius or np.inf))
    w = moves[:, 1] * np.sin(turns) + moves[:, 2] * np.cos(turns)
    return float(w[np.argmax(np.abs(w))])


def buckling_factor(laminate: jp.Laminate, plate: jp.Plate, **arguments: object) -> float:
    printed = _solved(laminate, plate, analysis="buckling", modes=1, **arguments)
    factors = np.array(re.findall(r"^ +\d+ +(\S+)$", printed, re.MULTILINE), float)
    if factors[factors > 0].min() < 1:
        raise RuntimeError("CalculiX finds the factors nearest to 1, so it may have missed a lower one.")
    return float(factors[factors > 0].min())

"""Reads exported decks as text, and compares their sums with those of the panels that they were made from.

    python -m benchmarks.shell_fe.read_decks

It shares no code with the writers. Nastran's are read by pyNastran, whose interpreter is named by
JAXPLATE_PYNASTRAN_PYTHON.
"""

import json
import os
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

import jaxplate as jp
from benchmarks.shell_fe.panels import PRESSURE, panel

CHOSEN = (1, 7, 10, 19, 23, 26, 29, 30, 32, 39)
_HEIGHTS = {"bottom": -0.5, "mid-plane": 0.0, "top": 0.5}


class Deck(NamedTuple):
    nodes: list
    elements: list
    plies: list  # for each element: density, thickness and angle
    bottoms: list  # above the nodes
    added_masses: list
    point_mass: float
    forces: list  # six for each node
    pressure: float
    extras: dict


def read_by_pynastran(text: str, script: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plate.bdf").write_text(text)
        command = [os.environ["JAXPLATE_PYNASTRAN_PYTHON"], Path(__file__).with_name(script), "plate.bdf"]
        return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def nastran_deck(text: str) -> Deck:
    return Deck(**read_by_pynastran(text, "pynastran_deck.py"))


def _blocks(text: str) -> list[tuple[str, dict[str, str], list[list[str]]]]:
    """Return each keyword with its options and its rows."""
    blocks = []
    for line in (line for line in text.splitlines() if not line.startswith("**")):
        fields = [field.strip() for field in line.split(",") if field.strip()]
        if line.startswith("*"):
            blocks.append((fields[0][1:], dict(field.partition("=")[::2] for field in fields[1:]), []))
        else:
            blocks[-1][2].append(fields)
    return blocks


def keyword_deck(text: str) -> Deck:
    nodes, elements, densities, angles, sets, sections = [], [], {}, {}, {}, {}
    loads, point_mass, pressure, material = [], 0.0, 0.0, ""
    for keyword, options, rows in _blocks(text):
        if keyword == "NODE":
            nodes += [[float(value) for value in row[1:]] for row in rows]
        elif keyword == "ELEMENT" and options["TYPE"] == "S8R":
            elements += [[int(node) - 1 for node in row[1:]] for row in rows]
        elif keyword == "MATERIAL":
            material = options["NAME"]
        elif keyword == "DENSITY":
            densities[material] = float(rows[0][0])
        elif keyword == "ORIENTATION":
            angles[options["NAME"]] = float(rows[1][1])
        elif keyword == "ELSET":
            sets[options["ELSET"]] = [int(element) - 1 for row in rows for element in row]
        elif keyword == "SHELL SECTION":
            bottom = -(0.5 + float(options.get("OFFSET", 0))) * sum(float(row[0]) for row in rows)
            bottom += float(rows[0][0]) * (rows[0][2] == "VOID")
            plies = [[densities[row[2]], float(row[0]), angles[row[3]]] for row in rows if row[2] != "VOID"]
            sections |= dict.fromkeys(
                sets[options["ELSET"]], (plies, bottom, float(options.get("DENSITY", 0)))
            )
        elif keyword == "SOLID SECTION":
            point_mass += densities[options["MATERIAL"]] * np.ptp(nodes[-8:], axis=0).prod()
        elif keyword == "MASS":
            point_mass += float(rows[0][0])
        elif keyword == "CLOAD":
            loads += rows
        elif keyword == "DLOAD":
            pressure += float(rows[0][2])
    forces = np.zeros((len(nodes), 6))
    for node, way, force in loads:
        forces[int(node) - 1, int(way) - 1] += float(force)
    stacks = zip(*(sections[element] for element in range(len(elements))), strict=True)
    return Deck(nodes, elements, *stacks, point_mass, forces, pressure, {})


def _ply_sums(t: np.ndarray, angles: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Return the volume and its first moment in z, each also times cos and sin of twice the angle."""
    z, turns = bottom[..., None] + np.cumsum(t, -1) - t / 2, np.radians(2 * angles)
    return np.array(
        [(t * lever * wave).sum(-1) for lever in (1, z) for wave in (1, np.cos(turns), np.sin(turns))]
    )


def deck_sums(deck: Deck) -> dict[str, np.ndarray]:
    nodes, forces = np.array(deck.nodes), np.array(deck.forces)
    corners, middles = (nodes[np.array(deck.elements)[:, part], :2] for part in (slice(4), slice(4, 8)))

    def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]).sum(1) / 2

    # A polygon, and on each side a parabola's segment, which has 4/3 of the area of its triangle.
    ends = np.roll(corners, -1, 1)
    areas = cross(corners, ends) + 4 / 3 * cross(middles - corners, ends - corners)
    stacks = [np.transpose(plies) for plies in deck.plies]
    sums = [
        _ply_sums(t, angles, np.array(z + nodes[0, 2]))
        for (_, t, angles), z in zip(stacks, deck.bottoms, strict=True)
    ]
    places = np.column_stack([np.ones(len(areas)), corners.mean(1)])
    on_edges = [np.isclose(nodes[:, axis], nodes[: np.max(deck.elements) + 1, axis].max()) for axis in (0, 1)]
    moments = forces[:, 3:] + np.cross(nodes * [0, 0, 1], forces[:, :3])
    return {
        "mass": areas @ ([rho @ t for rho, t, _ in stacks] + np.array(deck.added_masses)) + deck.point_mass,
        "plies": np.einsum("e,ek,ep->kp", areas, sums, places),
        "force along z": forces[:, 2].sum() + deck.pressure * areas.sum(),
        "edge forces": np.array([forces[on_edges[axis], axis].sum() for axis in (0, 1)]),
        "edge moments": np.array([moments[on_edges[0], 1].sum(), -moments[on_edges[1], 0].sum()]),
        "unbalanced": np.array([*forces[:, :2].sum(0), np.cross(nodes, forces[:, :3])[:, 2].sum()]),
    }


def _at_points(
    laminate: jp.Laminate, plate: jp.Plate, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mass per area and the sums of the plies, at each point."""

    def field(grid: jp.Steering | jp.Taper | None, default: float) -> np.ndarray:
        return (
            np.full((len(x), 1), default)
            if grid is None
            else np.asarray(jax.vmap(grid._at)(x / plate.a, y / plate.b))
        )

    def of(stack: jp.Laminate, t: np.ndarray, steering: jp.Steering | None, middle: np.ndarray) -> tuple:
        sums = _ply_sums(t, stack.angles + field(steering, 0.0), middle - t.sum(1) / 2)
        return t @ [material.rho for material in stack.materials], sums

    t = laminate.thicknesses * field(plate.taper, 1.0)
    flat = _HEIGHTS[plate.taper.flush] if plate.taper else 0.0
    middle = flat * laminate.thicknesses.sum() - flat * t.sum(1)
    mass, sums = of(laminate, t, plate.steering, middle)
    for zone in plate.zones:
        own, shared = zone.laminate.thicknesses * field(None, 1.0), middle + _HEIGHTS[zone.flush] * t.sum(1)
        found = of(zone.laminate, own, zone.steering, shared - _HEIGHTS[zone.flush] * own.sum(1))
        is_inside = (zone.x[0] <= x) & (x <= zone.x[1]) & (zone.y[0] <= y) & (y <= zone.y[1])
        mass, sums = np.where(is_inside, found[0], mass), np.where(is_inside, found[1], sums)
    return mass, sums


def case_sums(
    laminate: jp.Laminate,
    plate: jp.Plate,
    pressure: float,
    acceleration: float,
    load: jp.EdgeLoad,
    step: float,
) -> dict[str, np.ndarray]:
    """Return the same sums, from squares of side `step`, whose grid must hold the borders of the zones."""
    along = [np.arange(step / 2, side, step) for side in (plate.a, plate.b)]
    x, y = (grid.ravel() for grid in np.meshgrid(*along))
    areas = np.full(len(x), step**2)
    for hole in plate.holes:
        areas *= np.hypot((x - hole.x) / hole.diameter[0], (y - hole.y) / hole.diameter[1]) > 0.5
    areal_mass, sums = _at_points(laminate, plate, x, y)
    mass = areas @ (areal_mass + plate.added_mass) + sum(own.mass for own in plate.point_masses)
    on_edges = (np.meshgrid([0, plate.a], along[1]), np.meshgrid(along[0], [0, plate.b]))
    edge_sums = [_at_points(laminate, plate, *map(np.ravel, points))[1] for points in on_edges]
    forces = np.array([load.Nx * plate.b, load.Ny * plate.a])
    return {
        "mass": mass,
        "plies": (sums * areas) @ np.column_stack([np.ones(len(x)), x, y]),
        "force along z": pressure * areas.sum() + acceleration * mass,
        "edge forces": forces,
        "edge moments": forces * [np.mean(own[3] / own[0]) for own in edge_sums],
        "unbalanced": np.zeros(3),
    }


def differences(found: dict, expected: dict, plate: jp.Plate, thickness: float) -> dict[str, float]:
    """Return the greatest difference in each sum, as a share of its natural size."""
    force = max(np.abs(expected["edge forces"]).max(), 1.0)
    sizes = {
        "plies": expected["plies"][0, 0] * np.outer(np.repeat([1, thickness], 3), [1, plate.a, plate.b]),
        "edge forces": force,
        "edge moments": force * thickness,
        "unbalanced": force,
    }
    return {
        name: float(np.abs((found[name] - own) / sizes.get(name, own)).max())
        for name, own in expected.items()
    }


def main() -> None:
    warnings.simplefilter("ignore")
    for own in map(panel, CHOSEN):
        expected = case_sums(own.laminate, own.plate, PRESSURE.q, 100.0, own.edge_load, 0.5e-3)
        loads = {"analysis": "static", "load": PRESSURE + jp.Acceleration(100.0), "edge_load": own.edge_load}
        for name, read in (("nastran", nastran_deck), ("abaqus", keyword_deck), ("calculix", keyword_deck)):
            found = deck_sums(read(jp.write_shell_model(own.laminate, own.plate, format=name, **loads)))
            shares = differences(found, expected, own.plate, float(own.laminate.thickness))
            print(
                f"{own.name:40}{name:10}",
                "  ".join(f"{key} {share:.0e}" for key, share in shares.items()),
                flush=True,
            )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()

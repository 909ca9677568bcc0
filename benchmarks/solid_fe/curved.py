"""Writes curved_sandwich.json: the panel of curved_panel.py, from 20-node bricks.

    python benchmarks/solid_fe/curved.py

Needs CalculiX (`ccx`) on the path. A quarter of the panel is meshed, with bricks that shrink towards the
clamps and towards the faces. Every figure is found on two meshes, and both are kept.
"""

import json
import re
from itertools import product

import jax
import numpy as np
from curved_panel import PRESSURE, SOLID_FILE, sandwich
from solid import _BRICK, _solve, _with_midpoints, cache_folder

from jaxplate._formats.export import plain_stack
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.text import write_atomically

LEVELS = {"coarse": 8, "fine": 12}  # elements from an edge to the middle
_GRADING = 2.5


def _elastic(material: MaterialData, angle: float) -> list[str]:
    """Return the stiffness of a ply at 0 or 90 degrees, along the radius, the hoop and the axis."""
    constants = material.constants
    compliance = np.diag([1 / constants[f"E{axis}"] for axis in "123"])
    for i, j in ((0, 1), (0, 2), (1, 2)):
        compliance[i, j] = compliance[j, i] = -constants[f"nu{i + 1}{j + 1}"] * compliance[i, i]
    order = {0: [2, 1, 0], 90: [2, 0, 1]}[int(angle)]
    values = list(np.linalg.inv(compliance)[np.ix_(order, order)][np.tril_indices(3)])
    for i, j in ((0, 1), (0, 2), (1, 2)):
        values.append(constants["G{}{}".format(*sorted((order[i] + 1, order[j] + 1)))])
    texts = [f"{value:.8e}" for value in values]
    return ["*ELASTIC, TYPE=ORTHO", ", ".join(texts[:8]), texts[8] + ","]


class Quarter:
    """The part with x <= a / 2 and y <= b / 2. The cylinder is about x, and its crown is on z."""

    def __init__(self, level: int) -> None:
        laminate, self.plate = sandwich()
        self.stack = plain_stack(laminate)
        heights, self.plies = [-self.stack.thickness / 2], []
        for ply, (_, thickness, _) in enumerate(self.stack.plies):
            count = 2 * (level // 6) if laminate.materials[ply].core else 1
            heights += list(heights[-1] + thickness * (1 - np.cos(np.linspace(0, np.pi, count + 1)[1:])) / 2)
            self.plies += [ply] * count
        steps = np.linspace(0, 1, level + 1) ** _GRADING
        self.grid = [
            _with_midpoints(lines) for lines in (self.plate.a / 2 * steps, self.plate.b / 2 * steps, heights)
        ]
        self.bricks = list(product(range(level), range(level), range(len(self.plies))))
        is_node = (np.indices([len(lines) for lines in self.grid]) % 2).sum(0) <= 1
        self.nodes = np.cumsum(is_node).reshape(is_node.shape) * is_node

    def keywords(self, symmetry: tuple[bool, bool] = (True, True)) -> list[str]:
        """Return the model, for motions that are symmetric or else antisymmetric along x and along y."""
        lines = ["*NODE"]
        for point in np.argwhere(self.nodes):
            x, y, z = (along[at] for along, at in zip(self.grid, point, strict=True))
            radius, turn = self.plate.radius + z, (y - self.plate.b / 2) / self.plate.radius
            lines.append(
                f"{self.nodes[*point]}, {x:.12f}, {radius * np.sin(turn):.12f}, {radius * np.cos(turn):.12f}"
            )
        lines += ["*ORIENTATION, NAME=AXIS, SYSTEM=CYLINDRICAL", "0., 0., 0., 1., 0., 0."]
        for ply, (index, _, angle) in enumerate(self.stack.plies):
            lines.append(f"*ELEMENT, TYPE=C3D20R, ELSET=P{ply}")
            for number, brick in enumerate(self.bricks, start=1):
                if self.plies[brick[2]] == ply:
                    nodes = [str(self.nodes[*(2 * np.array(brick) + steps)]) for steps in _BRICK]
                    lines += [f"{number}, {', '.join(nodes[:10])},", ", ".join(nodes[10:])]
            material = self.stack.materials[index]
            lines += [f"*MATERIAL, NAME=P{ply}", *_elastic(material, angle), "*DENSITY", f"{material.rho},"]
            lines.append(f"*SOLID SECTION, ELSET=P{ply}, MATERIAL=P{ply}, ORIENTATION=AXIS")
        faces = [(self.nodes.take(0, axis), (1, 2, 3)) for axis in (0, 1)]
        faces += [
            (self.nodes.take(-1, axis), (axis + 1,) if symmetry[axis] else (2 - axis, 3)) for axis in (0, 1)
        ]
        held = {(node, way) for face, ways in faces for node in face[face > 0] for way in ways}
        return [*lines, "*BOUNDARY", *(f"{node}, {way}, {way}" for node, way in sorted(held))]

    def deflection(self) -> float:
        """Return that of the centre of the mid-plane."""
        faces = {0: f"P1, {PRESSURE / 2}", len(self.plies) - 1: f"P2, {-PRESSURE / 2}"}
        loads = [
            f"{number}, {faces[k]}" for number, (_, _, k) in enumerate(self.bricks, start=1) if k in faces
        ]
        centre = ["*NSET, NSET=CENTRE", str(self.nodes[-1, -1, len(self.plies)])]
        step = ["*STEP", "*STATIC", "*DLOAD", *loads, "*NODE PRINT, NSET=CENTRE", "U"]
        return float(_solved(self.keywords() + centre + step).split()[-1])

    def frequencies(self) -> list[float]:
        """Return the three lowest, in hertz."""
        found = []
        for symmetry in product((True, False), repeat=2):
            printed = _solved([*self.keywords(symmetry), "*STEP", "*FREQUENCY", "2, 1e-8"])
            found += map(float, re.findall(r"^\s+[12]\s+\S+\s+\S+\s+(\S+)", printed, re.MULTILINE)[:2])
        return sorted(found)[:3]


def _solved(lines: list[str]) -> str:
    return _solve(lines, "the curved sandwich", cache_folder())


def main() -> None:
    found = {}
    for name, level in LEVELS.items():
        model = Quarter(level)
        found[name] = {"hertz": model.frequencies(), "deflection": model.deflection()}
        print(name, found[name], flush=True)
    write_atomically(SOLID_FILE, json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()

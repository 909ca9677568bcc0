"""Writes tests/mechanics/zones_in_solids.json: the panels of zone_panels.py, from 20-node bricks.

    python benchmarks/solid_fe/zones.py

Needs CalculiX (`ccx`) on the path. A quarter of each panel is meshed, with bricks that shrink towards the
border of the zone. Every figure is found on two meshes. The finer one's is kept, and the change is printed.
"""

import json
import re
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import jax
import numpy as np
import zone_panels
from solid import _BRICK, _solve, _with_midpoints, cache_folder
from zone_panels import CORE_LOSS, EDGE_FORCE, HEATING, PRESSURE, Panel

from jaxplate._formats.abaqus import material_keywords, orientation_keywords
from jaxplate._formats.export import plain_stack
from jaxplate._formats.text import write_atomically

OUTPUT = Path(__file__).parents[2] / "tests" / "mechanics" / "zones_in_solids.json"
LEVELS = (8, 12)  # elements on each side of the zone's border
THICK_LAYER = 4e-3  # one that is thicker has several elements through it
STEP = 0.02  # in the core's modulus, for the share of the strain energy that it holds

Figures = dict[str, float | list[float]]


class Quarter:
    """The part with x <= a / 2 and y <= b / 2. Heights are from the bottom face."""

    def __init__(self, panel: Panel, level: int) -> None:
        plate, zone = panel.plate, panel.plate.zones[0]
        self.thickness = float(panel.laminate.thickness)
        self.stacks = [plain_stack(panel.laminate), plain_stack(zone.laminate)]
        steps = np.linspace(0, 1, level + 1) ** 2.5
        self.lines = [
            np.concatenate([start * (1 - steps[::-1]), start + (side / 2 - start) * steps[1:]])
            for (start, _), side in ((zone.x, plate.a), (zone.y, plate.b))
        ]
        heights, plies = [0.0], []
        for ply, (_, thickness, _) in enumerate(self.stacks[1].plies):
            count = 2 * (level // 6) if thickness > THICK_LAYER else 1
            heights += list(heights[-1] + thickness * (1 - np.cos(np.linspace(0, np.pi, count + 1)[1:])) / 2)
            plies += [ply] * count
        self.lines.append(np.array(heights))
        # The region and the ply of each brick. The plate's own plies are the first of the zone's.
        self.bricks = {
            (i, j, k): (int(min(i, j) >= level), plies[k])
            for i, j, k in product(range(2 * level), range(2 * level), range(len(plies)))
            if min(i, j) >= level or plies[k] < len(self.stacks[0].plies)
        }
        self.numbers = {brick: number for number, brick in enumerate(self.bricks, start=1)}
        points = dict.fromkeys(point for brick in self.bricks for point in self.points_of(brick))
        self.nodes = {point: number for number, point in enumerate(points, start=1)}
        self.grid = [_with_midpoints(lines) for lines in self.lines]
        self.middle = int(np.argmin(np.abs(self.grid[2] - self.thickness / 2)))

    @staticmethod
    def points_of(brick: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [tuple(2 * at + step for at, step in zip(brick, steps, strict=True)) for steps in _BRICK]

    def keywords(self, slides: bool = False, symmetry: tuple[bool, bool] = (True, True)) -> list[str]:
        """Return the model. If it `slides`, each edge may stretch, but still does not twist."""
        lines = ["*NODE, NSET=ALL"]
        for point, number in self.nodes.items():
            lines.append(
                f"{number}, " + ", ".join(f"{self.grid[axis][point[axis]]:.12f}" for axis in range(3))
            )
        for region, stack in enumerate(self.stacks):
            for ply, (material, _, angle) in enumerate(stack.plies):
                name = f"R{region}P{ply}"
                lines.append(f"*ELEMENT, TYPE=C3D20R, ELSET={name}")
                for brick in (brick for brick, own in self.bricks.items() if own == (region, ply)):
                    nodes = [str(self.nodes[point]) for point in self.points_of(brick)]
                    lines += [f"{self.numbers[brick]}, {', '.join(nodes[:10])},", ", ".join(nodes[10:])]
                keywords = material_keywords(name, stack.materials[material])
                lines += [re.sub(", ZERO=.*", "", line) for line in keywords] + orientation_keywords(
                    name, angle
                )
                lines.append(f"*SOLID SECTION, ELSET={name}, MATERIAL={name}, ORIENTATION={name}")
        held = set()
        for (point, number), axis in product(self.nodes.items(), (0, 1)):
            across, along = axis + 1, 2 - axis
            if point[axis] == len(self.grid[axis]) - 1:
                held |= {(number, way) for way in ((across,) if symmetry[axis] else (along, 3))}
            if point[axis] == 0:
                # An edge that is held through its depth could not thicken under heat.
                held |= {(number, 3)} if not slides or point[2] == self.middle else set()
                if not slides:
                    held.add((number, along))
                elif point[2] != self.middle and point[1 - axis] < len(self.grid[1 - axis]) - 1:
                    middle = self.nodes[*point[:2], self.middle]
                    lines += ["*EQUATION", "2", f"{number}, {along}, 1., {middle}, {along}, -1."]
        return [*lines, "*BOUNDARY", *(f"{node}, {way}, {way}" for node, way in sorted(held))]

    def pressure(self, on_both_faces: bool) -> list[str]:
        top, share = len(self.lines[2]) - 2, PRESSURE / (1 + on_both_faces)
        lines = [f"{number}, P1, {share}" for brick, number in self.numbers.items() if brick[2] == 0]
        upper = [f"{number}, P2, {-share}" for brick, number in self.numbers.items() if brick[2] == top]
        return ["*DLOAD", *lines, *upper * on_both_faces]

    def traction(self, force: float) -> list[str]:
        """Return a force per length on x = 0, which the plies share as their moduli along x do."""
        materials, plies = self.stacks[0]
        moduli = [materials[index].constants["E2" if angle else "E1"] for index, _, angle in plies]
        strain = force / np.dot(moduli, [thickness for _, thickness, _ in plies])
        ends = [(self.numbers[brick], ply) for brick, (_, ply) in self.bricks.items() if brick[0] == 0]
        return ["*DLOAD", *(f"{number}, P6, {-strain * moduli[ply]:.10e}" for number, ply in ends)]

    def static(self, model: list[str], loads: list[str]) -> tuple[float, dict[int, np.ndarray]]:
        """Return the deflection of the centre, and the stresses of the bricks along y = b / 2."""
        centre = self.nodes[len(self.grid[0]) - 1, len(self.grid[1]) - 1, self.middle]
        row = [str(number) for brick, number in self.numbers.items() if brick[1] == len(self.lines[1]) - 2]
        lines = [
            *model,
            "*NSET, NSET=CENTRE",
            str(centre),
            "*ELSET, ELSET=ROW",
            *row,
            "*STEP",
            "*STATIC",
            *loads,
        ]
        printed = solved([*lines, "*NODE PRINT, NSET=CENTRE", "U", "*EL PRINT, ELSET=ROW, GLOBAL=YES", "S"])
        w = float(re.findall(r"^ +\d+ +\S+E\S+ +\S+ +(\S+)$", printed, re.MULTILINE)[0])
        table = np.array(re.findall(r"^ +(\d+) +\d+" + r" +(\S+)" * 6, printed, re.MULTILINE), float)
        return w, {int(rows[0, 0, 0, 0]): rows[..., 1:] for rows in table.reshape(-1, 2, 2, 2, 7)}

    def stress(self, stresses: dict[int, np.ndarray], x: float, z: float) -> np.ndarray:
        """Return xx, yy, zz, xy, xz and yz at y = b / 2, by extrapolation from a brick's Gauss points."""
        brick, weights = [], []
        for lines, at in zip(self.lines, (x, self.lines[1][-1], z), strict=True):
            brick.append(int(np.clip(np.searchsorted(lines, at - 1e-12) - 1, 0, len(lines) - 2)))
            start, end = list(pairwise(lines))[brick[-1]]
            weights.append(0.5 + np.array([-1, 1]) * 3**0.5 * ((at - start) / (end - start) - 0.5))
        return np.einsum("i,j,k,kjic->c", *weights, stresses[self.numbers[tuple(brick)]])

    def frequency(self, symmetry: tuple[bool, bool] = (True, True)) -> float:
        printed = solved([*self.keywords(symmetry=symmetry), "*STEP", "*FREQUENCY", "1, 1e-8"])
        return float(re.findall(r"^\s+1\s+\S+\s+\S+\s+(\S+)", printed, re.MULTILINE)[0])

    def frequencies(self) -> list[float]:
        return sorted(map(self.frequency, [(True, True), (False, True), (True, False)]))

    def buckling_factor(self) -> float:
        """Return that of the lowest mode that is symmetric about both centre lines."""
        printed = solved(
            [*self.keywords(slides=True), "*STEP", "*BUCKLE", "2, 1e-6", *self.traction(-EDGE_FORCE)]
        )
        return float(re.findall(r"^\s+1\s+(\S+)$", printed, re.MULTILINE)[0])


def solved(lines: list[str]) -> str:
    return _solve(lines, "a panel with a zone", cache_folder())


def pad_up(level: int) -> Figures:
    panel = zone_panels.pad_up()
    model = Quarter(panel, level)
    bow, pulled = model.static(model.keywords(slides=True), model.traction(EDGE_FORCE))
    tops = [model.thickness * (2 if distance > 0 else 1) for distance in panel.distances]
    return {
        "hertz": model.frequencies(),
        "deflection": model.static(model.keywords(), model.pressure(False))[0],
        "symmetric buckling": model.buckling_factor(),
        "deflection under tension": bow,
        "bottom stress": [model.stress(pulled, x, 0.0)[0] for x in panel.places],
        "top stress": [model.stress(pulled, x, z)[0] for x, z in zip(panel.places, tops, strict=True)],
    }


def core_change(level: int) -> Figures:
    panel = zone_panels.core_change()
    model = Quarter(panel, level)
    w, stresses = model.static(model.keywords(), model.pressure(True))
    return {
        "hertz": model.frequencies(),
        "deflection": w,
        "top stress": [model.stress(stresses, x, model.thickness)[0] for x in panel.places],
        "core shear": [model.stress(stresses, x, model.thickness / 2)[4] for x in panel.places],
    }


def damping_patch(can_squash: bool, level: int) -> Figures:
    model = Quarter(zone_panels.damping_patch(can_squash), level)
    softer, stiffer = (
        Quarter(zone_panels.damping_patch(can_squash, 1 + step), level) for step in (-STEP, STEP)
    )
    share = (stiffer.frequency() ** 2 - softer.frequency() ** 2) / (2 * STEP * model.frequency() ** 2)
    cold = [*model.keywords(slides=True), "*INITIAL CONDITIONS, TYPE=TEMPERATURE", "ALL, 0."]
    return {
        "hertz": model.frequencies(),
        "loss factor": CORE_LOSS * share,
        "deflection": model.static(model.keywords(), model.pressure(False))[0],
        "deflection under heat": model.static(cold, ["*TEMPERATURE", f"ALL, {HEATING}"])[0],
    }


def main() -> None:
    found = {}
    studies = {"pad-up": pad_up, "core change": core_change}
    studies |= {"patch": partial(damping_patch, False), "patch that can squash": partial(damping_patch, True)}
    for study, figures_of in studies.items():
        coarse, fine = map(figures_of, LEVELS)
        for name, value in fine.items():
            change = 100 * (np.divide(value, coarse[name]) - 1)
            print(
                f"{study}, {name}: {np.round(value, 9)}, changed by {change.round(2)} %",
                flush=True,
            )
        found[study] = {
            name: np.vectorize(lambda own: float(f"{own:.6g}"))(value).tolist()
            for name, value in fine.items()
        }
    write_atomically(OUTPUT, json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()

"""The walls of the stiffeners: their mesh, their ties to the skin, and what holds their ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxplate._core.plate import Plate
from jaxplate._core.stiffeners import CORNERS, FEET, Stiffener
from jaxplate._formats.shell_model.constraints import ABOUT_X, ABOUT_Y, ABOUT_Z, Constraints, W, at_height
from jaxplate._formats.shell_model.mesh import NATURAL, Mesh
from jaxplate._formats.shell_model.sections import Section, Stacks
from jaxplate._formats.shell_model.seeds import require_few_elements
from jaxplate._formats.shell_model.surface import Surface, local_axes

_ELEMENTS_ACROSS = 3  # the widest wall of a stiffener, at a fineness of 1
_SLIVER = 0.3  # of the shortest side under a foot: no element of a wall is shorter
_NEGLIGIBLE = 1e-9  # as a weight, or as a share of the skin's thickness


class Foot(NamedTuple):
    """The line on which a wall stands."""

    nodes: Int[np.ndarray, "station"]  # the wall's
    sides: Int[np.ndarray, "side 3"]  # the skin's, in order along the line
    lever: float  # its height above the skin's nodes
    turn: float  # of the skin's normal there


@dataclass(frozen=True, eq=False)
class Wall:
    """A flat strip of elements that runs along `axis`, in the stiffener which is `at` that place across."""

    axis: int
    at: float
    width: float
    section: Section
    stations: Float[np.ndarray, "station"]  # the places of its rows of nodes along the axis
    grid: Int[np.ndarray, "station across"]  # its nodes, and -1 at the centres of the elements
    feet: list[Foot]

    @property
    def elements(self) -> Int[np.ndarray, "element 8"]:
        """Their normals point from the bottom ply to the top one."""
        grid = self.grid[:, ::-1] if self.axis else self.grid
        along, across = (np.arange(1, count, 2) for count in grid.shape)
        steps = NATURAL.astype(int).T
        return grid[along[:, None, None] + steps[0], across[:, None] + steps[1]].reshape(-1, 8)

    @property
    def end_widths(self) -> Float[np.ndarray, "across"]:
        """The width for which each node of an end stands, under an even traction."""
        weights = np.resize([2.0, 4.0], self.grid.shape[1])
        weights[[0, -1]] = 1.0
        return self.width * weights / weights.sum()


class Walls:
    """The walls of all a plate's stiffeners. Their nodes follow the skin's, and have the model's own axes."""

    def __init__(self, plate: Plate, mesh: Mesh, stacks: Stacks, height: float, fineness: float) -> None:
        self._mesh, self._stacks, self._height, self._fineness = mesh, stacks, height, fineness
        self._surface = Surface(plate.b, plate.radius)
        self.nodes: Float[np.ndarray, "node 3"] = np.zeros((0, 3))
        self.walls: list[Wall] = []
        for stiffener in plate.stiffeners:
            for at in np.asarray(stiffener.at).tolist():
                self.walls += self._of_one(stiffener, at)
                require_few_elements(len(mesh.elements) + sum(len(wall.elements) for wall in self.walls))

    def _of_one(self, stiffener: Stiffener, at: float) -> Iterator[Wall]:
        axis, surface, skin = stiffener._axis, self._surface, self._stacks.thickness
        places = at + np.asarray(stiffener._foot_offsets)
        lines = [self._mesh.line(1 - axis, place) for place in places]
        stations = _stations([self._mesh.nodes[sides, axis] for sides in lines])
        # The rows are the directions along the stiffener, across the plate and along the normal.
        frame = np.eye(3)[[1, 0, 2]] if axis else local_axes(surface.turns(np.array(at)))
        origin = surface.places(np.array([[at, 0.0] if axis else [0.0, at]]), 0.0)[0]
        ends = np.asarray(stiffener._walls(skin, surface.curvature)) @ frame[1:] + origin
        widths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        lever = (0.5 if stiffener.side == "top" else -0.5) * skin - self._height
        grids: list[np.ndarray] = []
        for index, ((start, end), width) in enumerate(zip(ends, widths.tolist(), strict=True)):
            count = max(math.ceil(_ELEMENTS_ACROSS * self._fineness * width / widths.max() - 1e-6), 2)
            grid = np.full((len(stations), 2 * count + 1), -1)
            for (earlier, its_end), (wall, own_end) in CORNERS[stiffener.type]:
                if wall == index:
                    grid[:, -own_end] = grids[earlier][:, -its_end]
            across = np.linspace(start, end, grid.shape[1])
            self._number(grid, stations[:, None, None] * frame[0] + across)
            grids.append(grid)
            feet = [
                Foot(grid[:, -own_end], sides, lever * (abs(lever) > _NEGLIGIBLE * skin), float(turn))
                for (wall, own_end), sides, turn in zip(
                    FEET[stiffener.type], lines, surface.turns(places), strict=True
                )
                if wall == index
            ]
            section = self._stacks.of_wall(stiffener, frame[0], (end - start) / width)
            yield Wall(axis, at, width, section, stations, grid, feet)

    def _number(self, grid: np.ndarray, places: Float[np.ndarray, "station across 3"]) -> None:
        """Fill `grid` with new nodes, wherever it needs one and has none."""
        is_new = (grid < 0) & (np.indices(grid.shape) % 2 == 0).any(0)
        grid[is_new] = len(self._mesh.nodes) + len(self.nodes) + np.arange(is_new.sum())
        self.nodes = np.concatenate([self.nodes, places[is_new]])

    def ties(self) -> Constraints:
        """Return the equations by which each foot follows the skin's section, and turns with it."""
        ties = Constraints()
        for wall, foot in ((each, foot) for each in self.walls for foot in each.feet):
            axes, roll = local_axes(np.array(foot.turn)), ABOUT_X + wall.axis
            moves = [at_height(0, foot.lever), at_height(1, foot.lever), [(W, 1.0)]]
            follows = {
                way: [(own, axes[local, way] * factor) for local in range(3) for own, factor in moves[local]]
                for way in range(3)
            } | {roll: [(roll, 1.0)]}
            along = self._mesh.nodes[foot.sides, wall.axis]
            for node, station in zip(foot.nodes.tolist(), wall.stations, strict=True):
                under = _interpolation(foot.sides, along, station)
                for way, terms in follows.items():
                    skin = [((at, own), share * factor) for at, share in under for own, factor in terms]
                    ties.require([((node, way), -1.0), *skin])
        return ties

    def hold_ends(self, constraints: Constraints, plate: Plate, slides: bool) -> None:
        """Clamp the ends at an edge C, and hold them in their own plane at an edge S or R.

        While the plate `slides`, they are only kept from sliding through a clamp that is held.
        """
        for wall in self.walls:
            roll = ABOUT_X + wall.axis
            for row, letter in zip((0, -1), plate.edges[wall.axis :: 2], strict=True):
                # The skin already holds what it is tied to.
                feet = {int(foot.nodes[row]) for foot in wall.feet}
                others = set(wall.grid[row].tolist()) - feet
                if slides:
                    if letter == "C" and plate._held_axes[wall.axis]:
                        constraints.fix(others, wall.axis)
                elif letter in "SR":
                    constraints.fix(others, 1 - wall.axis, W, roll)
                elif letter == "C":
                    constraints.fix(others, *range(6))
                    constraints.fix(feet, *{ABOUT_X, ABOUT_Y, ABOUT_Z} - {roll})


def _stations(lines: Sequence[Float[np.ndarray, "side 3"]]) -> Float[np.ndarray, "station"]:
    """Return the corners of the skin's elements under any of the feet, and the middles between them."""
    least = _SLIVER * min(np.ptp(line, axis=1).min() for line in lines)
    corners = np.unique(lines[0][:, ::2])
    for line in lines[1:]:
        is_new = np.abs(line[:, :1] - corners).min(1) > least
        corners = np.union1d(corners, line[is_new, 0])
    return np.interp(np.arange(2 * len(corners) - 1) / 2, np.arange(len(corners)), corners)


def _interpolation(
    sides: Int[np.ndarray, "side 3"], along: Float[np.ndarray, "side 3"], station: float
) -> list[tuple[int, float]]:
    """Return the nodes and the weights that give the skin's motion at one place on a line of its sides."""
    side = min(int(np.searchsorted(along[:, 2], station)), len(sides) - 1)
    xi = 2 * (station - along[side, 0]) / (along[side, 2] - along[side, 0]) - 1
    weights = np.round([xi * (xi - 1) / 2, 1 - xi**2, xi * (xi + 1) / 2], 11).tolist()
    return [
        (node, weight)
        for node, weight in zip(sides[side].tolist(), weights, strict=True)
        if abs(weight) > _NEGLIGIBLE
    ]

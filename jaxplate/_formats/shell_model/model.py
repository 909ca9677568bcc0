"""A shell model of a plate for one analysis, in no program's terms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxplate._core.environment import Environment
from jaxplate._core.inertia import Acceleration, footprint
from jaxplate._core.laminate import Laminate
from jaxplate._core.layout import Pair
from jaxplate._core.loads import EdgeLoad, Load, PointLoad, UniformLoad
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.shell_model import constraints as holding
from jaxplate._formats.shell_model import forces as loading
from jaxplate._formats.shell_model.constraints import ABOUT_Y, Constraints, Freedom, U, V, W
from jaxplate._formats.shell_model.mesh import Mesh
from jaxplate._formats.shell_model.mesher import mesh_of
from jaxplate._formats.shell_model.sections import Section, Stacks
from jaxplate._formats.shell_model.seeds import Curving
from jaxplate._formats.shell_model.surface import Surface, local_axes
from jaxplate._formats.shell_model.wall_forces import add_weight, share_edge_load
from jaxplate._formats.shell_model.walls import Wall, Walls

_SLIGHT_FORCE = 0.01  # as a share of the greatest: so small a force does not keep its edges straight


class Request(NamedTuple):
    """An analysis, which is "static", "vibration" or "buckling", and all that acts in it."""

    analysis: str
    load: Load | None
    edge_load: EdgeLoad | None
    environment: Environment | None
    modes: int


class Loads(NamedTuple):
    forces: Float[np.ndarray, "node 6"]  # in the global axes
    pressure: float = 0.0  # on every element of the skin, along its normal
    temperature: float = 0.0  # the change at the height of the nodes
    gradient: float = 0.0  # its rise for a unit of height

    @property
    def heats(self) -> bool:
        return bool(self.temperature or self.gradient)


class Ties(NamedTuple):
    """The point masses and the supports. A follower is a new node that moves with a mean deflection."""

    places: list[Pair]  # of the followers
    followers: dict[int, loading.Nodal]  # the weights of each one's mean
    masses: dict[int, float]
    springs: dict[Freedom, float]
    rigid: list[loading.Nodal]  # the weights of the means that are held at zero


@dataclass(frozen=True, eq=False)
class ShellModel:
    """The nodes and elements of the skin's `mesh` come first, and then those of the stiffeners' walls.

    Each later node carries a point mass or the spring of a support. The constraints and the springs are in
    the nodes' own axes, which are the global ones after their `turns` about x.
    """

    analysis: str
    modes: int  # with the rigid ones
    mesh: Mesh
    surface: Surface
    height: float  # of the skin's nodes above the surface
    nodes: Float[np.ndarray, "node 3"]
    turns: Float[np.ndarray, "node"]
    elements: Int[np.ndarray, "element 8"]
    materials: list[MaterialData]
    sections: list[Section]  # with their heights above the nodes
    section_of: Int[np.ndarray, "element"]
    added_mass: float  # on the skin
    masses: dict[int, float]  # by node
    springs: dict[Freedom, float]  # to the ground
    constraints: Constraints
    mode_constraints: Constraints | None  # where those of the modes differ from those of the stresses
    loads: Loads | None  # those of a static analysis, or those that a buckling factor multiplies
    preload: Loads | None  # those that stress the plate before it vibrates or buckles
    straight_axes: list[int]  # across which the edges stay straight
    remarks: list[str]  # for the head of the deck

    @property
    def shell_nodes(self) -> int:
        """How many nodes the skin and the walls have."""
        return int(self.elements.max()) + 1

    @property
    def has_walls(self) -> bool:
        return len(self.elements) > len(self.mesh.elements)

    @property
    def is_flat_sheet(self) -> bool:
        """Whether it has neither curvature nor stiffeners."""
        return self.surface.radius is None and not self.has_walls

    def added_mass_on(self, section: Section) -> float:
        return 0.0 if section.wall_axes else self.added_mass

    @property
    def is_coupled(self) -> bool:
        """Whether bending stretches the plane of the nodes anywhere."""
        return any(section.height or not section.is_uncoupled for section in self.sections)


def shell_model(
    laminate: Laminate, plate: Plate, request: Request, fineness: float, longest_turn: float = math.inf
) -> ShellModel:
    """Return the model. At a fineness of 1, an element should turn through at most `longest_turn` radians."""
    analysis, load, edge_load, environment, modes = request
    stacks, surface = Stacks(laminate, plate), Surface(plate.b, plate.radius)
    mesh = mesh_of(plate, fineness, _spots(plate, load), Curving(stacks.thickness, longest_turn))
    height, levers = _heights(stacks, mesh, plate, edge_load)
    walls = Walls(plate, mesh, stacks, height, fineness)
    sections, section_of = _sections(stacks, mesh, walls.walls, height)
    is_stressed, straight = edge_load is not None or environment is not None, _straight_axes(plate, edge_load)
    ties, feet = _ties(mesh, plate, len(mesh.nodes) + len(walls.nodes)), walls.ties()

    def constraints_of(slides: bool) -> Constraints:
        constraints = holding.edge_constraints(mesh, plate, slides, levers)
        holding.straighten(constraints, mesh, straight if slides else [], levers)
        # Pins would change the frequencies of a plate that is free to slide.
        if is_stressed or load is not None or analysis != "vibration":
            holding.pin(constraints, mesh)
        for node, weights in ties.followers.items():
            constraints.fix([node], U, V)
            constraints.require([((node, W), -1.0), *holding.mean_deflection(weights)])
        holding.hold_means(constraints, ties.rigid)
        walls.hold_ends(constraints, plate, slides)
        return Constraints(constraints.fixed, feet.equations + constraints.equations)

    constraints = constraints_of(is_stressed)
    rigid = holding.free_motions(constraints, mesh) + _free_tilts(plate)
    followers = surface.places(np.reshape(ties.places, (-1, 2)), height)
    nodes = np.concatenate([surface.places(mesh.nodes, height), walls.nodes, followers])
    turns = np.pad(surface.turns(mesh.nodes[:, 1]), (0, len(nodes) - len(mesh.nodes)))

    forces, pressure = np.zeros((len(nodes), 6)), 0.0
    skin = forces[: len(mesh.nodes)]
    if edge_load is not None:
        in_skin = share_edge_load(forces, walls.walls, stacks, mesh, edge_load)
        skin += loading.edge_forces(mesh, in_skin, levers)
    for part in load._parts() if load else ():
        if isinstance(part, UniformLoad):
            pressure += float(part.q) / surface.stretch(height)
        elif isinstance(part, Acceleration):
            areal = plate.added_mass + np.array([stacks.areal_mass(own) for own in sections])
            weight = mesh.pressure_forces(float(part.q) * areal[section_of[: len(mesh.elements)], None])
            upwards = local_axes(turns[: len(mesh.nodes)])[..., W]
            skin[:, :3] += weight[:, None] * upwards
            for node, mass in ties.masses.items():
                forces[node, W] += float(part.q) * mass * _upwards_share(ties.followers[node], upwards)
            add_weight(forces, walls.walls, stacks, float(part.q))
        else:
            skin[:, W] += loading.transverse_forces(mesh, plate, part)
    if plate._is_curved:
        forces = (forces.reshape(-1, 2, 3) @ local_axes(turns)).reshape(-1, 6)
    applied = Loads(forces, pressure, *_heat(environment, float(np.sum(laminate.thicknesses))))
    loads, preload = _steps(request, applied)
    return ShellModel(
        analysis,
        modes + rigid,
        mesh,
        surface,
        height,
        nodes,
        turns,
        np.concatenate([mesh.elements, *(wall.elements for wall in walls.walls)]),
        stacks.materials,
        sections,
        section_of,
        float(plate.added_mass),
        ties.masses,
        ties.springs | _edge_springs(mesh, plate),
        constraints,
        constraints_of(False) if is_stressed and analysis != "static" else None,
        loads,
        preload,
        straight,
        _remarks(plate, request, straight, rigid),
    )


def _sections(
    stacks: Stacks, mesh: Mesh, walls: list[Wall], height: float
) -> tuple[list[Section], Int[np.ndarray, "element"]]:
    """Return the distinct sections with their heights above the nodes, and the index of each element's."""
    sections, section_of = stacks.of_elements(mesh)
    sections = [section._replace(height=section.height - height) for section in sections]
    sections += dict.fromkeys(wall.section for wall in walls)
    of_walls = (np.full(len(wall.elements), sections.index(wall.section)) for wall in walls)
    return sections, np.concatenate([section_of, *of_walls])


def _upwards_share(weights: loading.Nodal, upwards: Float[np.ndarray, "node 3"]) -> float:
    """Return the mean cosine between z and the normal, along which alone a point mass moves."""
    return 1 - float(weights @ (1 - upwards[:, W]))


def _spots(plate: Plate, load: Load | None) -> list[Pair]:
    points = [part for part in (load._parts() if load else ()) if isinstance(part, PointLoad)]
    return [(float(own.x), float(own.y)) for own in points] + [(own.x, own.y) for own in plate.point_masses]


def _heights(stacks: Stacks, mesh: Mesh, plate: Plate, load: EdgeLoad | None) -> tuple[float, list[float]]:
    """Return the height of the nodes, and the heights above them at which the edges are loaded or held.

    The nodes lie where the greater of Nx and Ny acts, so that it needs no moments.
    """
    forces = [float(np.abs(loading.normal_forces(load or EdgeLoad(), axis)).max()) for axis in (0, 1)]
    is_held = [plate._held_axes[axis] or "H" in plate.edges[axis::2] for axis in (0, 1)]
    heights = {axis: stacks.edge_height(mesh, axis) for axis in (0, 1) if forces[axis] or is_held[axis]}
    height = heights[max(heights, key=forces.__getitem__)] if heights else 0.0
    return height, [heights.get(axis, height) - height for axis in (0, 1)]


def _straight_axes(plate: Plate, load: EdgeLoad | None) -> list[int]:
    if load is None or (plate.loaded_edges or ("straight" if plate._varies else "uniform")) == "uniform":
        return []
    greatest = max(abs(float(force)) for force in load._given.values())
    pairs = (load.Nx, load.Nx_end), (load.Ny, load.Ny_end)
    return [
        axis
        for axis, (force, end) in enumerate(pairs)
        if end is None and abs(force) > _SLIGHT_FORCE * greatest
    ]


def _free_tilts(plate: Plate) -> int:
    """Return how many rigid motions out of the plane are left."""
    return 0 if plate._is_supported else 3 if plate.edges == "FFFF" else 1


def _ties(mesh: Mesh, plate: Plate, first_node: int) -> Ties:
    ties = Ties([], {}, {}, {}, [])

    def follower(x: float, y: float, weights: loading.Nodal) -> int:
        node = first_node + len(ties.places)
        ties.places.append((x, y))
        ties.followers[node] = weights
        return node

    for mass in plate.point_masses:
        try:
            weights = loading.transverse_forces(mesh, plate, footprint(mass, plate._sides))
        except InputError:
            raise InputError(f"{mass} has no material under it.") from None
        ties.masses[follower(mass.x, mass.y, weights / weights.sum())] = float(mass.mass)
    for support in plate.supports:
        weights = loading.support_weights(mesh, plate, support)
        if support.stiffness is None:
            ties.rigid.append(weights)
        else:
            ties.springs[follower(support.x, support.y, weights), W] = float(support.stiffness)
    return ties


def _edge_springs(mesh: Mesh, plate: Plate) -> dict[Freedom, float]:
    return {
        (int(node), ABOUT_Y - edge % 2): float(stiffness * length)
        for edge, stiffness in enumerate(plate.rotational_stiffness or ())
        for node, length in zip(*mesh.edge_lengths(edge), strict=True)
        if stiffness
    }


def _heat(environment: Environment | None, thickness: float) -> Pair:
    """Return the temperature of the mid-plane, and its rise for a unit of height."""
    given = environment._given if environment else {}
    return float(given.get("temperature", 0.0)), float(given.get("gradient", 0.0)) / thickness


def _steps(request: Request, applied: Loads) -> tuple[Loads | None, Loads | None]:
    """Return the loads and the preload. Heat stays as it is while the other loads grow."""
    if request.analysis == "vibration":
        return None, applied if request.load or request.edge_load or request.environment else None
    if request.analysis == "buckling" and (request.load or request.edge_load) and request.environment:
        return Loads(applied.forces, applied.pressure), applied._replace(
            forces=0 * applied.forces, pressure=0.0
        )
    return applied, None


def _remarks(plate: Plate, request: Request, straight: list[int], rigid: int) -> list[str]:
    normals = "outwards" if plate._is_curved else "along +z"
    remarks = [
        f"A linear {request.analysis} analysis of a plate of {plate.a:.6g} by {plate.b:.6g}, with the edges "
        f"{plate.edges}. The normals point {normals}, the first ply is at the bottom, and angles start "
        "from x."
    ]
    if plate._is_curved:
        remarks.append(
            f"It is part of a cylinder of radius {plate.radius:.6g} about x, with its crown at y = "
            f"{plate.b / 2:.6g} and z = 0. This is the perfect panel: no buckling load is knocked down."
        )
    if plate.stiffeners:
        remarks.append(
            "The stiffeners' walls start at the surface of the plate's own laminate, to which equations tie "
            "them. Their angles start from the axis of the stiffener."
        )
    if request.edge_load or request.environment:
        held = " and ".join(axis for axis, is_held in zip("xy", plate._held_axes, strict=True) if is_held)
        remarks.append(
            f"While the plate is stressed, its edges are {f'held along {held}' if held else 'free'} in the "
            "plane, whatever their letters."
        )
    remarks += [f"The edges that carry N{'xy'[axis]} stay straight and parallel." for axis in straight]
    if request.environment:
        remarks.append("Temperatures are changes from the stress-free state.")
    if rigid:
        remarks.append(f"Rigid motions, at zero frequency: {rigid}. So many more modes are asked for.")
    return remarks

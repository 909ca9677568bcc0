"""The in-plane forces of a plate whose section varies, from a linear solution under edge load and heat.

Out of the plane the edges are as their letters say. In it they are free, except that those which carry a
single Nx or Ny stay straight and parallel, and that heat finds them held if the plate says so. The ends of
stiffeners are held only through the skin, or by a clamp that is held.
"""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core import small
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import EDGE_KINDS
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import UNIT_FORCES, UNIT_STRAINS
from jaxplate._section.kinematics import X, Y
from jaxplate._section.plies import PlyTensors, plies_of
from jaxplate._section.swelling import Swelling, free_strains, hooke, residual_stresses
from jaxplate._section.warping import Warping, bubble_averages, ply_averages
from jaxplate._solvers.ritz.energy import ENDS, UNIFORM, Energy, Vector
from jaxplate._solvers.ritz.hoop import balancing_forces
from jaxplate._solvers.ritz.side import SLOPE, VALUE
from jaxplate._solvers.ritz.spline_basis import with_kinematics
from jaxplate._solvers.ritz.stacks import over_samples
from jaxplate._solvers.ritz.stencil import forces_of, on_grid
from jaxplate._solvers.ritz.storage import solve
from jaxplate._solvers.ritz.system import System, load_weights, on_tables
from jaxplate._solvers.ritz.varying import Cover
from jaxplate._solvers.setup import SolvedLoad

_STRAIGHT = 1e5  # the stiffness that keeps an edge straight, over the membrane stiffness
# That stiffness grows as the fourth power of the edge's share of the largest force, up to about this share.
# So an edge is free below a hundredth, and straight from a few hundredths on, and nothing jumps between.
_FULLY_LOADED = 0.15

Work = Float[Array, "*point amplitude_w 2"]  # of stresses, on the slopes of the amplitudes


def membrane_state(system: System, plate: Plate, load: SolvedLoad) -> tuple[list[Vector], list[Work] | None]:
    """Return the displacements under the forces and the heat, and the work that would stop all swelling."""
    sliding = system.kinematics.with_edges_in_plane(X, "", "").with_edges_in_plane(Y, "", "")
    vectors, works = [], None
    if plate._is_curved:  # it is pinned like a flat one, or it would screw along its edges at next to no cost
        plate = plate._flattened
    if load.has_forces:
        is_straight = plate.loaded_edges != "uniform"
        vectors.append(
            _under_edge_load(with_kinematics(system, sliding, plate, False), load.forces, is_straight)
        )
    if load.swellings is not None:
        held = sliding
        for axis in np.flatnonzero(plate._held_axes).tolist():
            held = held.with_edges_in_plane(axis, EDGE_KINDS, EDGE_KINDS * all(plate._held_axes))
        vector, works = _under_heat(with_kinematics(system, held, plate, False), load.swellings)
        vectors.append(vector)
    return vectors, works


def straight_edges(system: System, load: EdgeLoad) -> Energy:
    """Return the energy that keeps each pair of edges straight and parallel, if it carries one force."""
    stretch, energy = system.kinematics.role("stretch"), Energy({})
    squares = jnp.array([load._value(name) for name in ("Nx", "Ny", "Nxy", "Nx_end", "Ny_end")]) ** 2
    shares = squares / jnp.where(squares.max() > 0, squares.max(), 1.0)
    membrane = jnp.trace(system.forms.stiffness[stretch, 1:, stretch, 1:].reshape(4, 4))
    for axis, (end, weights) in enumerate([(load.Nx_end, (ENDS, UNIFORM)), (load.Ny_end, (UNIFORM, ENDS))]):
        if end is None:
            # The slope of the two edges is held to their mean slope.
            slope = system.gradients[stretch.start + axis, 2 - axis]
            stiffness = _STRAIGHT * membrane * shares[axis] ** 2 / (shares[axis] ** 2 + _FULLY_LOADED**4)
            column, link = system.distributed(slope, weights)[..., None], jnp.full((1, 1), -0.5)
            energy += Energy({weights: on_tables(jnp.ones(1), slope)}, column, link, False) * stiffness
    return energy


@partial(stage, static=("is_straight",))
def _under_edge_load(system: System, load: EdgeLoad, is_straight: bool) -> Vector:
    """The tractions do the work that their forces would do over the whole rectangle, holes and all."""
    in_the_skin, on_walls = _shared_at_one_strain(system, load) if system.walls else (load._coefficients, 0.0)
    slopes = system.gradients[system.kinematics.role("stretch"), 1:]
    densities = jnp.tensordot(jnp.tensordot(in_the_skin, UNIT_FORCES, 1), slopes, 2)
    forces = sum(map(system.distributed, densities, load_weights(load)), on_walls) * system.free
    forces = forces if system.curvature is None else forces + balancing_forces(system, load)
    stiffness = system.stiffness() + straight_edges(system, load) if is_straight else system.stiffness()
    return solve(system, stiffness, forces[..., None])[..., 0]


def _membrane_stiffness(system: System, cover: Cover) -> Float[Array, "x_sample y_sample 3 3"]:
    stretch = system.kinematics.role("stretch")
    tensor = cover.forms.stiffness[:, :, stretch, 1:, stretch, 1:]
    return jnp.einsum("mai,xyaibj,nbj->xymn", UNIT_STRAINS, tensor, UNIT_STRAINS)


def _shared_at_one_strain(system: System, load: EdgeLoad) -> tuple[Float[Array, "term 3"], Vector]:
    """Return the skin's part of `load._coefficients`, and the forces on the ends of the stiffeners.

    The strain is uniform, or linear where the load is, and gives skin and stiffeners together its force and
    its moment. The skin has its mean stiffness along the edges at which stiffeners end.
    """
    axes, covers, skin_count = system.axes, system.covers, len(system.covers) - len(system.walls)
    rim = jnp.zeros(())
    for along in {walls.axis for walls in system.walls}:
        points = len(axes[along].points)
        rim += np.expand_dims(np.isin(np.arange(axes[along].size), (0, points - 1)), 1 - along)
    on_rim = [cover.filled * rim for cover in covers[:skin_count]]
    of_skin = (
        jnp.stack(
            [
                (weights[..., None, None] * on_grid(axes, _membrane_stiffness(system, cover))).sum((0, 1))
                for weights, cover in zip(on_rim, covers, strict=False)
            ]
        ).sum(0)
        / jnp.stack(on_rim).sum()
    )

    count = len(load._coefficients)
    mean_squares = np.array([1.0, 1 / 3, 1 / 3])[:count]  # of 1, 2 x / a - 1 and 2 y / b - 1
    stiffness, of_walls = jnp.einsum("kl,mn->kmln", np.diag(mean_squares), of_skin), []
    for walls, cover in zip(system.walls, covers[skin_count:], strict=True):
        side, along = system.sides[walls.across], np.eye(3)[walls.axis]
        modulus = 1 / small.inverse(_membrane_stiffness(system, cover)[0, 0])[walls.axis, walls.axis]
        shapes = np.eye(3)[0] + jnp.outer(2 * walls.places / side - 1, np.eye(3)[1 + walls.across])
        strains = shapes[:, :count, None] * along  # at each place, for each unknown
        stiffness += modulus * walls.widths.sum() / side * jnp.tensordot(strains, strains, (0, 0))
        of_walls.append((modulus * strains, walls.widths / side))
    resultants = (mean_squares[:, None] * load._coefficients).ravel()
    strain = (small.definite_inverse(stiffness.reshape(3 * count, -1)) @ resultants).reshape(count, 3)

    forces = jnp.zeros(system.free.shape)
    for walls, (unit_forces, widths) in zip(system.walls, of_walls, strict=True):
        field, side = system.kinematics.role("stretch").start + walls.axis, (system.x, system.y)[walls.axis]
        across = jnp.tensordot(unit_forces, strain, 2)[:, None, None] * widths[:, None]
        across = (across * walls.unit.means[UNIFORM][field, VALUE]).ravel()
        across = jnp.pad(across, (walls.terms.start, forces.shape[1 + walls.across] - walls.terms.stop))
        on_ends = jnp.outer(side.means[UNIFORM][field, SLOPE] / system.sides[walls.axis], across)
        forces += np.eye(len(forces))[field, :, None, None] * (on_ends if walls.axis == X else on_ends.T)
    return strain @ of_skin, forces


def _work_of(plies: PlyTensors, warping: Warping, stresses: Float[Array, "2 3 ply"]) -> Work:
    """Return the work of in-plane stresses that are linear through each ply."""
    centre, rise = jnp.einsum("knp,nij->kijp", stresses * plies.t, UNIT_FORCES)
    mean, moment = ply_averages(plies, warping, bubble_averages(plies, warping))
    on_shears = jnp.einsum("icp,ijp->cj", mean, centre) + jnp.einsum("icp,ijp->cj", moment, rise)
    on_rotations = centre @ plies.z + rise @ plies.t / 6
    return jnp.concatenate([centre.sum(-1), on_rotations, on_shears, jnp.zeros((1, 2))])


@stage
def _under_heat(system: System, swellings: tuple[Swelling, ...]) -> tuple[Vector, list[Work]]:
    """Return the displacements, and the work of the stresses that would stop each region from swelling."""
    varying = system.varying
    assert varying is not None

    def locked_in(index: int) -> Work:
        own = varying.stacks.at(index, 0.5, 0.5)
        stresses = residual_stresses(own.stack, swellings[index], np.zeros(3), 1.0)
        return _work_of(plies_of(own.stack), own.profile.warping, stresses)

    works, density, in_the_skin = [], jnp.zeros(()), locked_in(0)
    for index, (cover, swelling) in enumerate(zip(varying.covers, swellings, strict=True)):

        def at(xi: Array, eta: Array, index: int = index, swelling: Swelling = swelling) -> Work:
            local = varying.stacks.at(index, xi, eta)
            plies = plies_of(local.stack)
            stresses = hooke(plies, free_strains(local.stack, plies, swelling)[0])
            return local.joint.T @ _work_of(plies, local.profile.warping, stresses)

        # As in a uniform plate, the stresses that a laminate locks in are not released at its edges.
        locked = locked_in(index) if varying.stacks.regions[index].is_wall else in_the_skin
        works.append(over_samples(at, cover.samples) + locked)
        unit_forces = jnp.tensordot(works[-1], cover.felt(system.gradients)[:, 1:], 2)
        density += cover.filled[..., None, None, None] * on_grid(varying.axes, unit_forces)
    forces = forces_of(varying.axes, density) * system.free
    return solve(system, system.stiffness(), forces[..., None])[..., 0], works

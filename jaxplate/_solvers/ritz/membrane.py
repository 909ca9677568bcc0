"""The in-plane forces of a plate whose section varies, from a linear solution under edge load and heat.

Out of the plane the edges are as their letters say. In it they are free, except that those which carry a
single Nx or Ny stay straight and parallel, and that heat finds them held if the plate says so.
"""

from dataclasses import replace
from functools import partial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import EDGE_KINDS
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import UNIT_FORCES
from jaxplate._section.kinematics import X, Y
from jaxplate._section.plies import PlyTensors, plies_of
from jaxplate._section.swelling import Swelling, free_strains, hooke, residual_stresses
from jaxplate._section.warping import Warping, bubble_averages, ply_averages
from jaxplate._solvers.ritz.energy import ENDS, UNIFORM, Energy, Prestress, Vector
from jaxplate._solvers.ritz.spline_basis import with_kinematics
from jaxplate._solvers.ritz.stacks import over_samples
from jaxplate._solvers.ritz.stencil import Density, on_grid
from jaxplate._solvers.ritz.storage import solve
from jaxplate._solvers.ritz.system import System, load_weights, on_tables
from jaxplate._solvers.setup import SolvedLoad

_STRAIGHT = 1e5  # the stiffness that keeps an edge straight, over the membrane stiffness
# That stiffness grows as the fourth power of the edge's share of the largest force, up to about this share.
# So an edge is free below a hundredth, and straight from a few hundredths on, and nothing jumps between.
_FULLY_LOADED = 0.15

Work = Float[Array, "*point amplitude_w 2"]  # of stresses, on the slopes of the amplitudes


def prestress_of(system: System, plate: Plate, load: SolvedLoad) -> Prestress:
    """Return the displacements under `load`, and the work of its in-plane forces on the slopes of w."""
    sliding = system.kinematics.with_edges_in_plane(X, "", "").with_edges_in_plane(Y, "", "")
    vectors, works = [], None
    if load.has_forces:
        is_straight = plate.loaded_edges != "uniform"
        vectors.append(_under_edge_load(with_kinematics(system, sliding, plate), load.forces, is_straight))
    if load.swellings is not None:
        held = sliding
        for axis in np.flatnonzero(plate._held_axes).tolist():
            held = held.with_edges_in_plane(axis, EDGE_KINDS, EDGE_KINDS * all(plate._held_axes))
        vector, works = _under_heat(with_kinematics(system, held, plate), load.swellings)
        vectors.append(vector)
    return _prestress(system, vectors, works)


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
    slopes = system.gradients[system.kinematics.role("stretch"), 1:]
    densities = jnp.tensordot(jnp.tensordot(load._coefficients, UNIT_FORCES, 1), slopes, 2)
    forces = sum(map(system.distributed, densities, load_weights(load))) * system.free
    stiffness = system.stiffness() + straight_edges(system, load) if is_straight else system.stiffness()
    return solve(system, stiffness, forces[..., None])[..., 0]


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
    # As in a uniform plate, the stresses that the laminate locks in are not released at the plate's edges.
    own = varying.stacks.at(0, 0.5, 0.5)
    locked = _work_of(
        plies_of(own.stack), own.profile.warping, residual_stresses(own.stack, swellings[0], np.zeros(3), 1.0)
    )
    works, density = [], jnp.zeros(())
    for index, (cover, swelling) in enumerate(zip(varying.covers, swellings, strict=True)):

        def at(xi: Array, eta: Array, index: int = index, swelling: Swelling = swelling) -> Work:
            local = varying.stacks.at(index, xi, eta)
            plies = plies_of(local.stack)
            stresses = hooke(plies, free_strains(local.stack, plies, swelling)[0])
            return local.joint.T @ _work_of(plies, local.profile.warping, stresses) + locked

        works.append(over_samples(at, cover.samples))
        density += cover.filled[..., None, None] * on_grid(varying.axes, works[-1])
    forces = varying.forces_of(jnp.tensordot(density, system.gradients[:, 1:], 2)) * system.free
    return solve(system, system.stiffness(), forces[..., None])[..., 0], works


@stage
def _prestress(system: System, vectors: list[Vector], works: list[Work] | None) -> Prestress:
    varying, stretch, vector = system.varying, system.kinematics.role("stretch"), jnp.stack(vectors).sum(0)
    assert varying is not None
    slopes = jnp.tensordot(varying.tables_of(vector), system.gradients[:, 1:], ((2, 3, 4),) * 2)
    densities = []
    for index, cover in enumerate(varying.covers):
        rows = on_grid(varying.axes, cover.forms.stiffness[:, :, stretch, 1:, :, 1:])
        forces = (rows * slopes[:, :, None, None]).sum((-2, -1))
        if works is not None:
            forces -= on_grid(varying.axes, works[index][:, :, stretch])
        densities.append(Density(cover.material, forces))
    is_slope = np.zeros(system.gradients.shape[:2], bool)
    is_slope[-1, 1:] = True
    energy = Energy({}, stencil=system.assembled(densities, is_slope))
    return Prestress(vector, replace(energy, first_field=system.kinematics.deflection))

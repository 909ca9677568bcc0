"""The state of a plate whose in-plane forces must be solved for, and the work of those forces."""

from dataclasses import replace
from functools import cache

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.curvature import Connection, connection, unit_connection
from jaxplate._section.kinematics import Kinematics
from jaxplate._solvers.ritz.energy import Energy, Prestress, Vector
from jaxplate._solvers.ritz.hoop import bulge_by_heat, bulges_by_loads
from jaxplate._solvers.ritz.membrane import Work, membrane_state
from jaxplate._solvers.ritz.stencil import Density, on_grid, tables_of
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import SolvedLoad

_DISPLACEMENTS = np.array([0, 1, -1])  # u0, v0 and w, among the amplitudes and w


def prestress_of(system: System, plate: Plate, load: SolvedLoad, is_for_bending: bool) -> Prestress:
    """Return the displacements under `load`, and the work of its in-plane forces.

    Bending is linear in the pressure. So `is_for_bending` leaves out of that work the forces of a pressure,
    and those of the missing pressure under Ny, which cancel them.
    """
    vectors, works, uniform = list[Vector](), None, None
    if system.varying is None:
        uniform = load.forces if load.held is None else load.forces + load.held
    else:
        vectors, works = membrane_state(system, plate, load)
    bulges = []
    if plate._is_shell:
        vectors, bulges = vectors + bulge_by_heat(system, load), bulges_by_loads(system, plate, load)
    felt, unfelt = (vectors, bulges) if is_for_bending else (vectors + bulges, [])
    return _prestress(system, felt, unfelt, works, uniform, None if is_for_bending else load.pressure)


@stage
def _prestress(
    system: System,
    felt: list[Vector],
    unfelt: list[Vector],
    works: list[Work] | None,
    uniform: EdgeLoad | None,
    pressure: Load | None,
) -> Prestress:
    energies = [] if uniform is None else [system.geometric(uniform)]
    if felt:
        energies.append(_work_of_forces(system, jnp.stack(felt).sum(0), works, pressure))
    return Prestress(
        sum(felt + unfelt, jnp.zeros(system.free.shape)), sum(energies[1:], energies[0]), uniform
    )


def _work_of_forces(
    system: System, vector: Vector, works: list[Work] | None, pressure: Load | None
) -> Energy:
    """Return the work of the forces of `vector` on the slopes: N_ij dU/dx_i . dU/dx_j.

    In a flat plate, the displacement U is w alone. A shell also buckles sideways and in its plane.
    """
    axes, stretch, kinematics = system.axes, system.kinematics.role("stretch"), system.kinematics
    variables = jnp.tensordot(tables_of(axes, vector), system.gradients, ((2, 3, 4),) * 2)
    is_shell, densities = system.curvature is not None or bool(system.walls), []
    for index, cover in enumerate(system.covers):
        rows = cover.forms.stiffness[:, :, stretch, 1:]
        rows = rows if cover.connection is None else jnp.tensordot(rows, cover.connection, 2)
        if rows.shape[:2] == (1, 1):
            forces = jnp.tensordot(variables, rows[0, 0], ((2, 3),) * 2)
        else:
            forces = (on_grid(axes, rows) * variables[:, :, None, None]).sum((-2, -1))
        if works is not None:
            forces -= on_grid(axes, works[index][:, :, stretch])
        if is_shell:
            is_wall = index >= len(system.covers) - len(system.walls)
            turning = connection(kinematics, 0.0 if is_wall or system.curvature is None else system.curvature)
            forces = _on_displacements(
                system, forces, _of_displacements(turning), None if is_wall else pressure
            )
        densities.append(Density(cover.material, forces))
    is_used = np.zeros(system.gradients.shape[:2], bool)
    if is_shell:
        is_used[_DISPLACEMENTS] = True
        pairs = _coupled(kinematics, system.curvature is not None)
        return Energy({}, stencil=system.assembled(densities, is_used, pairs))
    is_used[-1, 1:] = True
    return replace(
        Energy({}, stencil=system.assembled(densities, is_used)), first_field=kinematics.deflection
    )


def _of_displacements(turning: Connection) -> Float[Array, "3 3 9"]:
    """Return the value and the slopes of u, v and w in axes that turn, from those of the three fields."""
    return turning[_DISPLACEMENTS][:, :, _DISPLACEMENTS].reshape(3, 3, 9)


def _on_displacements(
    system: System, forces: Float[Array, "x y 2 2"], gradients: Float[Array, "3 3 9"], pressure: Load | None
) -> Float[Array, "x y 9 9"]:
    """Return the form of the `forces`, and that of a fluid's `pressure`, which turns with the surface."""
    symmetric = (forces + forces.swapaxes(2, 3)) / 2
    weights, slopes = jnp.array([system.in_plane_weight] * 2 + [1.0]), gradients[:, 1:]
    form = jnp.tensordot(symmetric, jnp.einsum("c,cia,cjb->ijab", weights, slopes, slopes), 2)
    x, y = (axis.padded(axis.points) * side for axis, side in zip(system.axes, system.sides, strict=True))
    for part in (part for part in (pressure._parts() if pressure else ()) if part._is_of_a_fluid):
        at_points = part._pressure(system.sides, *jnp.meshgrid(x, y, indexing="ij"))
        form += at_points[..., None, None] * _following(gradients)
    return form


def _following(gradients: Float[Array, "3 3 9"]) -> Float[Array, "9 9"]:
    """Return the stiffness of a unit pressure: u w,x + v w,y - w (u,x + v,y), in axes that turn."""
    u, v, w = gradients
    form = u[0, :, None] * w[1] + v[0, :, None] * w[2] - w[0, :, None] * (u[1] + v[2])
    return (form + form.T) / 2


@cache
def _coupled(kinematics: Kinematics, is_curved: bool) -> Bool[np.ndarray, "9 9"]:
    gradients = _of_displacements(
        connection(kinematics, 0.0) + is_curved * np.abs(unit_connection(kinematics))
    )
    of_forces = np.einsum("cia,cjb->ab", gradients[:, 1:], gradients[:, 1:]) > 0
    return of_forces | (_following(gradients) != 0)

"""The exact 3D solution of a laminate under waves w = W cos(k.x).

As in `layer.py`, q holds the displacements and p the tractions. The axis `boundary` runs over the bottom
face, the interfaces and the top face.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Inexact, Int

from jaxplate._core import loops, small
from jaxplate._core.small import matmul, matvec, transpose
from jaxplate._section.layer import Layer, Medium, RootCount, joint, joint_root_count, solve_layer
from jaxplate._section.plies import PlyTensors, local_coordinate, plies_at, wave_stiffness


class Inertia(NamedTuple):
    """The force per unit volume and unit displacement: rho omega^2, less any stiffening by prestress."""

    in_plane: Inexact[Array, "#wave #ply"]
    transverse: Inexact[Array, "#wave #ply"]


class WaveState(NamedTuple):
    """The displacements at the bottom of each ply and the tractions at its top, which fix its interior."""

    medium: Medium
    q_bottom: Inexact[Array, "3 wave ply"]
    p_top: Inexact[Array, "3 wave ply"]


class WaveResponse(NamedTuple):
    """The response of each wave, scaled to a unit deflection of the mid-plane."""

    stiffness: Inexact[Array, "wave"]  # the pressure per unit deflection
    state: WaveState
    root_count: RootCount | None  # None without inertia


def medium_of(plies: PlyTensors, k: Float[Array, "2 wave"], inertia: Inertia | None) -> Medium:
    """Return the matrices of the state equation, for each wave in each ply."""
    P, k = wave_stiffness(plies.Q, k), k[..., None]
    in_plane, transverse = inertia or (0.0, jnp.zeros((1, 1)))
    coupling = -matvec(plies.r[:, :, None], k)
    A = small.block([[plies.S[:, :, None], k[:, None]], [k[None], transverse[None, None]]])
    P = P - in_plane * small.identity(2, P)
    return Medium(A, small.block([[P, coupling[:, None]], [coupling[None], -plies.s[None, None, None]]]))


class Chain(NamedTuple):
    """The plies joined from the top down by a Riccati recursion, ready to solve for any load."""

    F: Inexact[Array, "ply 3 3 wave"]
    G: Inexact[Array, "ply 3 3 wave"]
    Z: Inexact[Array, "ply 3 3 wave"]  # the stiffness of all that lies above each ply
    joint_inverse: Inexact[Array, "ply 3 3 wave"]  # (I + Z G)^-1
    reaction: Inexact[Array, "ply 3 3 wave"]  # (I + Z G)^-1 Z F
    bottom_stiffness: Inexact[Array, "3 3 wave"]  # that of the whole laminate, at its bottom face

    def descend(
        self, forces: Inexact[Array, "boundary 3 wave"], gaps: Inexact[Array, "ply 3 wave"] | None = None
    ) -> tuple[Inexact[Array, "3 wave"], Inexact[Array, "ply 3 wave"]]:
        """Return the load that reaches the bottom face, and each ply's top traction while its bottom is held.

        `gaps` are jumps in the displacement just above each ply.
        """

        def step(load: Array, ply: tuple[Any, ...]) -> tuple[Array, Array]:
            F, Z, joint_inverse, force, gap = ply
            held_traction = matvec(joint_inverse, load if gap is None else load - matvec(Z, gap))
            return matvec(transpose(F), held_traction) + force, held_traction

        return loops.scan(
            step, forces[-1], (self.F, self.Z, self.joint_inverse, forces[:-1], gaps), reverse=True
        )

    def ascend(
        self,
        q_bottom: Inexact[Array, "3 wave"],
        held_traction: Inexact[Array, "ply 3 wave"],
        gaps: Inexact[Array, "ply 3 wave"] | None = None,
    ) -> tuple[Inexact[Array, "boundary 3 wave"], Inexact[Array, "ply 3 wave"]]:
        """Return the displacements of the faces and interfaces, and the traction on each ply's top."""

        def step(q: Array, ply: Any) -> tuple[Array, Any]:
            F, G, reaction, held_traction, gap = ply
            p = held_traction - matvec(reaction, q)
            q_top = matvec(F, q) + matvec(G, p)
            return q_top if gap is None else q_top + gap, (q, p)

        q_top, (q, p) = loops.scan(step, q_bottom, (self.F, self.G, self.reaction, held_traction, gaps))
        return jnp.concatenate([q, q_top[None]]), p


def join_layers(layers: Layer) -> Chain:
    """Join the layers from the top down. The part above each interface answers with p = load - Z q."""

    def step(Z: Array, ply: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array, Array]]:
        F, G, K = ply
        joint_inverse = small.inverse(joint(G, Z))
        reaction = matmul(joint_inverse, matmul(Z, F))
        return K + matmul(transpose(F), reaction), (Z, joint_inverse, reaction)

    F, G, K = (jnp.moveaxis(array, -1, 0) for array in layers[:3])
    bottom_stiffness, (Z, joint_inverse, reaction) = loops.scan(
        step, jnp.zeros_like(K[0]), (F, G, K), reverse=True
    )
    return Chain(F, G, Z, joint_inverse, reaction, bottom_stiffness)


def _static_state(
    layers: Layer, forces: Inexact[Array, "boundary 3 wave"], gaps: Inexact[Array, "ply 3 wave"] | None = None
) -> tuple[Inexact[Array, "boundary 3 wave"], Inexact[Array, "ply 3 wave"]]:
    """Return q on each boundary and p on each ply's top. Derivatives are implicit, and reuse the chain."""
    chain = join_layers(lax.stop_gradient(layers))

    def equations(state: tuple[Array, Array]) -> tuple[Array, Array]:
        q, p = (jnp.moveaxis(array, 0, -1) for array in state)
        bottom_forces = matvec(layers.K, q[..., :-1]) - matvec(transpose(layers.F), p)
        gaps = q[..., 1:] - matvec(layers.F, q[..., :-1]) - matvec(layers.G, p)
        bottom_forces, gaps = (jnp.moveaxis(array, -1, 0) for array in (bottom_forces, gaps))
        zero = jnp.zeros_like(bottom_forces[:1])
        return jnp.concatenate([bottom_forces, zero]) + jnp.concatenate([zero, state[1]]), gaps

    def solve(_: object, rhs: tuple[Array, Array]) -> tuple[Array, Array]:
        load, held_traction = chain.descend(*rhs)
        return chain.ascend(matvec(small.inverse(chain.bottom_stiffness), load), held_traction, rhs[1])

    gaps = jnp.zeros_like(forces[1:]) if gaps is None else gaps
    return lax.custom_linear_solve(equations, (forces, gaps), solve, symmetric=True)


def state_with_jumps(
    medium: Medium,
    thicknesses: Float[Array, "ply"],
    forces: Float[Array, "boundary 3 wave"],
    gaps: Float[Array, "ply 3 wave"],
) -> WaveState:
    """Return the state under `forces`, with the displacement jumping by `gaps` just above each ply."""
    q, p = _static_state(solve_layer(medium, thicknesses), forces, gaps)
    return WaveState(medium, jnp.moveaxis(q[:-1], 0, -1), jnp.moveaxis(p, 0, -1))


def _vibrating_state(
    layers: Layer, forces: Inexact[Array, "boundary 3 wave"]
) -> tuple[
    tuple[Inexact[Array, "boundary 3 wave"], Inexact[Array, "ply 3 wave"]], Inexact[Array, "wave"], RootCount
]:
    """Return (q, p), the pressure that causes them, and the count of resonances.

    The state is scaled to stay finite at a resonance, where the pressure is zero.
    """
    assert layers.root_count is not None
    chain = join_layers(layers)
    Z, (load, held_traction) = chain.bottom_stiffness, chain.descend(forces)
    in_plane_compliance = small.inverse(Z[:2, :2])
    U_per_W, U_of_load = matvec(in_plane_compliance, Z[:2, 2]), matvec(in_plane_compliance, load[:2])
    pressure, W = Z[2, 2] - (Z[2, :2] * U_per_W).sum(0), load[2] - (Z[2, :2] * U_of_load).sum(0)
    state = chain.ascend(
        jnp.concatenate([U_of_load * pressure - U_per_W * W, W[None]]), held_traction * pressure
    )

    at_joints = joint_root_count(layers.G, jnp.moveaxis(chain.Z, 0, -1))
    at_bottom = RootCount(small.negative_pivots(Z), jnp.log(jnp.abs(small.determinant(Z))))
    return (
        state,
        pressure,
        jax.tree.map(lambda a, b, c: (a + b).sum(-1) + c, layers.root_count, at_joints, at_bottom),
    )


def respond(
    plies: PlyTensors,
    k: Float[Array, "2 wave"],
    top_share: Float[Array, ""] | float,
    inertia: Inertia | None = None,
) -> WaveResponse:
    """Return the response to waves `k` of pressure, of which `top_share` acts on the top face."""
    medium = medium_of(plies, k, inertia)
    layers = solve_layer(medium, plies.t, count_roots=inertia is not None)
    bottom = np.eye(len(plies.t) + 1, 1)[..., None]
    top = bottom[::-1]
    forces = (
        jnp.asarray(top_share * top + (1 - top_share) * bottom) * np.eye(3)[2, :, None] * np.ones(k.shape[1])
    )
    forces = forces.astype(layers.F.dtype)
    if inertia is None:
        (q, p), pressure, root_count = _static_state(layers, forces), jnp.ones(()), None
    else:
        (q, p), pressure, root_count = _vibrating_state(layers, forces)
    state = WaveState(medium, jnp.moveaxis(q[:-1], 0, -1), jnp.moveaxis(p, 0, -1))

    # W has a kink at an interface. The mean of both sides has the derivative that central differences see.
    sides = plies_at(plies, jnp.zeros(()))
    deflection = state_at(plies, state, sides, local_coordinate(plies, sides, jnp.zeros(())))[0][2].mean(-1)
    scale = 1 / deflection[:, None]
    return WaveResponse(
        pressure / deflection, WaveState(medium, state.q_bottom * scale, state.p_top * scale), root_count
    )


def state_at(
    plies: PlyTensors, state: WaveState, ply: Int[Array, "point"], s: Float[Array, "point"]
) -> tuple[Inexact[Array, "3 wave point"], Inexact[Array, "3 wave point"]]:
    """Return the displacements and the tractions at the local coordinates `s` of the plies `ply`."""
    medium, q_bottom, p_top = jax.tree.map(lambda array: array[..., ply], state)
    # Each point cuts its ply into two layers, which are then joined there.
    thicknesses = jnp.stack([1 + s, 1 - s])[:, None] * plies.t[ply] / 2
    F, G, K, _ = solve_layer(jax.tree.map(lambda array: array[:, :, None], medium), thicknesses)
    q_from_below, p_from_above = matvec(F[:, :, 0], q_bottom), matvec(transpose(F[:, :, 1]), p_top)
    p = matvec(small.inverse(joint(G[:, :, 0], K[:, :, 1])), p_from_above - matvec(K[:, :, 1], q_from_below))
    return q_from_below + matvec(G[:, :, 0], p), p

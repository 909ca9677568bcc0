"""The exact 3D solution of a laminate under waves w = W cos(k.x). Arrays end in (waves, plies)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxplate._core import small
from jaxplate._core.small import matmul, matvec, transpose
from jaxplate._section.layer import Census, Layer, Medium, joint, joint_census, layer
from jaxplate._section.plies import Plies, local_coordinate, plies_at, wave_stiffness


class Inertia(NamedTuple):
    """Force per unit volume and unit displacement: rho omega^2, less any stiffening by prestress."""

    in_plane: Array
    transverse: Array


class WaveState(NamedTuple):
    """The state at the plies' faces, for a unit deflection of the mid-plane."""

    medium: Medium
    below: Array  # (3, waves, plies) displacements at each ply's bottom
    above: Array  # (3, waves, plies) tractions at each ply's top


class WaveResponse(NamedTuple):
    stiffness: Array  # (waves,) pressure per unit deflection of the mid-plane
    state: WaveState
    census: Census | None


def _medium(plies: Plies, k: Array, inertia: Inertia | None) -> Medium:
    P, k = wave_stiffness(plies.Q, k), k[..., None]
    in_plane, transverse = inertia or (0.0, jnp.zeros((1, 1)))
    coupling = -matvec(plies.r[:, :, None], k)
    A = small.block([[plies.S[:, :, None], k[:, None]], [k[None], transverse[None, None]]])
    P = P - in_plane * small.identity(2, P)
    return Medium(A, small.block([[P, coupling[:, None]], [coupling[None], -plies.s[None, None, None]]]))


def respond(plies: Plies, k: Array, top_share: Array | float, inertia: Inertia | None = None) -> WaveResponse:
    """Solve for wave vectors `k`, shape (2, waves), with `top_share` of the pressure on the top face."""
    medium = _medium(plies, k, inertia)
    layers = layer(medium, plies.t, with_census=inertia is not None)
    by_ply = jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0), layers)
    normal = jnp.zeros((3, k.shape[1])).at[2].set(1.0)

    # Downwards: the part above each interface answers with p = load - Z q, per unit pressure.
    def descend(upper: tuple[Array, Array], ply: Layer) -> tuple[tuple[Array, Array], tuple]:
        Z, load = upper
        through = small.inverse(joint(ply.G, Z))
        resisted, passed = matmul(through, matmul(Z, ply.F)), matvec(through, load)
        lower = ply.K + matmul(transpose(ply.F), resisted), matvec(transpose(ply.F), passed)
        return lower, (resisted, passed, None if ply.census is None else joint_census(ply.G, Z))

    free = jnp.zeros((3, *normal.shape)), top_share * normal
    (Z, load), (resisted, passed, joints) = lax.scan(descend, free, by_ply, reverse=True)

    # Scale the solution so that it stays finite at a resonance, where the pressure is zero.
    load = load + (1 - top_share) * normal
    sliding = small.inverse(Z[:2, :2])
    slip, pushed = matvec(sliding, Z[:2, 2]), matvec(sliding, load[:2])
    pressure, W = Z[2, 2] - (Z[2, :2] * slip).sum(0), load[2] - (Z[2, :2] * pushed).sum(0)
    bottom = jnp.concatenate([pushed * pressure - slip * W, W[None]])

    def ascend(q: Array, ply: tuple[Array, Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        F, G, resisted, passed = ply
        p = passed * pressure - matvec(resisted, q)
        return matvec(F, q) + matvec(G, p), (q, p)

    faces = lax.scan(ascend, bottom, (by_ply.F, by_ply.G, resisted, passed))[1]
    state = WaveState(medium, *(jnp.moveaxis(array, 0, -1) for array in faces))

    # W has a kink at an interface. The mean of both sides has the derivative that central differences see.
    sides = plies_at(plies, jnp.zeros(()))
    deflection = inside(plies, state, sides, local_coordinate(plies, sides, jnp.zeros(())))[0][2].mean(-1)
    scale = 1 / deflection[:, None]
    census = None
    if layers.census is not None:
        last = Census(small.negative_pivots(Z), jnp.log(jnp.abs(small.determinant(Z))))
        census = jax.tree.map(lambda a, b, c: a.sum(-1) + b.sum(0) + c, layers.census, joints, last)
    return WaveResponse(
        pressure / deflection, WaveState(medium, state.below * scale, state.above * scale), census
    )


def inside(plies: Plies, state: WaveState, ply: Array, s: Array) -> tuple[Array, Array]:
    """Displacements and tractions, each (3, waves, points), at coordinates `s` in plies `ply`, (points,)."""
    medium, below, above = jax.tree.map(lambda array: array[..., ply], state)
    thicknesses = jnp.stack([1 + s, 1 - s])[:, None] * plies.t[ply] / 2
    F, G, K, _ = layer(jax.tree.map(lambda array: array[:, :, None], medium), thicknesses)
    carried, passed = matvec(F[:, :, 0], below), matvec(transpose(F[:, :, 1]), above)
    p = matvec(small.inverse(joint(G[:, :, 0], K[:, :, 1])), passed - matvec(K[:, :, 1], carried))
    return carried + matvec(G[:, :, 0], p), p

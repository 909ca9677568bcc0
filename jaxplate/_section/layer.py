"""One homogeneous layer in 3D elasticity, under a single wave.

With displacements q = (U1, U2, W) and tractions p = (tau1, tau2, sigma_zz), the state obeys a linear
equation in z, solved by a matrix exponential. That exponential mixes waves that grow and decay, and loses
every digit in a thick layer. So it is taken over a thin slice only, put in the bounded form

    q_top = F q_bottom + G p_top,    p_bottom = F^T p_top - K q_bottom,

and the slice is doubled in that form until it fills the layer, as in scaling and squaring.
"""

from math import factorial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Inexact

from jaxplate._core import loops, small
from jaxplate._core.lanes import in_any_lane
from jaxplate._core.small import matmul, transpose
from jaxplate._core.status import nan_unless

_SERIES_TERMS = 11  # exact to rounding for eigenvalues up to 2
_MAX_DOUBLINGS = 15


class Medium(NamedTuple):
    """The matrices of the state equation a' = A b and b' = B a, with a = (U, -sigma_zz) and b = (tau, W)."""

    A: Inexact[Array, "3 3 ..."]
    B: Inexact[Array, "3 3 ..."]


class RootCount(NamedTuple):
    """The count of a part's resonances below the trial frequency, and the determinant that is 0 at each."""

    roots: Float[Array, "..."]
    log_determinant: Float[Array, "..."]


class Layer(NamedTuple):
    """The matrices of the bounded form: F is a transfer matrix, G a flexibility and K a stiffness."""

    F: Inexact[Array, "3 3 ..."]
    G: Inexact[Array, "3 3 ..."]
    K: Inexact[Array, "3 3 ..."]
    root_count: RootCount | None  # with the bottom held and the top free


def solve_layer(medium: Medium, thickness: Float[Array, "..."], count_roots: bool = False) -> Layer:
    """Return the bounded form of a layer. The thickness may be zero, or slightly negative."""
    M = thickness**2 * matmul(medium.A, medium.B)
    invariants = small.invariants(M)
    # Invariants bound the eigenvalues without regard to units, so the state needs no balancing.
    first, second, third = (
        jnp.abs(invariant) if jnp.iscomplexobj(M) else invariant
        for invariant in lax.stop_gradient(invariants)
    )
    doublings = jnp.maximum(jnp.ceil(jnp.log2(first**6 + jnp.abs(second) ** 3 + third**2) / 12), 0.0)
    slice_share = jnp.exp2(-doublings) * nan_unless(doublings <= _MAX_DOUBLINGS)

    scaled = [invariant * slice_share ** (2 * power) for power, invariant in enumerate(invariants, 1)]
    thin = _thin_layer(medium, thickness * slice_share, M * slice_share**2, scaled)
    if count_roots:
        thin = thin._replace(root_count=RootCount(jnp.zeros_like(slice_share), jnp.zeros_like(slice_share)))

    def double(current: Layer, level: Array) -> tuple[Layer, None]:
        def where_needed(current: Layer) -> Layer:
            return jax.tree.map(
                lambda new, old: jnp.where(level < doublings, new, old), _doubled(current), current
            )

        return loops.update_if(in_any_lane(jnp.any(level < doublings)), where_needed, current), None

    def thicken(thin: Layer) -> Layer:
        return loops.scan(jax.checkpoint(double), thin, np.arange(_MAX_DOUBLINGS, dtype=float))[0]

    # Most plies are thin enough already. The checkpoints spare a gradient the storage of steps not taken.
    needed = in_any_lane(jnp.any(doublings > 0))
    return loops.update_if(needed, jax.checkpoint(thicken), thin)


def _thin_layer(
    medium: Medium,
    thickness: Float[Array, "..."],
    M: Inexact[Array, "3 3 *batch"],
    invariants: list[Inexact[Array, "*batch"]],
) -> Layer:
    """Return the bounded form of a thin slice, where M = thickness^2 A B.

    The exponential of the state matrix is [[cosh, sinh A], [B sinh, cosh^T]], with cosh and sinh series in M.
    """
    first, second, third = invariants
    squared = matmul(M, M)

    def series(offset: int) -> Inexact[Array, "3 3 ..."]:
        """Sum M^j / (2 j + offset)! over j by Horner's rule, reduced to degree 2 by Cayley-Hamilton."""
        c0, c1, c2 = (
            jnp.full_like(first, 1 / factorial(2 * (_SERIES_TERMS - j) + offset)) for j in (3, 2, 1)
        )
        for j in reversed(range(_SERIES_TERMS - 3)):
            c0, c1, c2 = 1 / factorial(2 * j + offset) + third * c2, c0 - second * c2, c1 + first * c2
        return c0 * small.identity(3, M) + c1 * M + c2 * squared

    cosh, sinh = series(0), thickness * series(1)
    ab, ba = matmul(sinh, medium.A), matmul(medium.B, sinh)
    cosh_t = transpose(cosh)

    # Regroup the unknowns from (a, b) into (q, p): the third component changes sides, and sigma_zz its sign.
    def regrouped(plane: Array, column: Array, row: Array, corner: Array) -> Array:
        last = np.arange(3).reshape(3, *[1] * (M.ndim - 2)) == 2
        return jnp.where(last[:, None], jnp.where(last, corner, row), jnp.where(last, column, plane))

    pp = regrouped(cosh_t, -ba, -ab, cosh)
    qp = regrouped(ab, -cosh, cosh_t, -ba)
    pq = regrouped(ba, cosh_t, -cosh, -ab)
    F_t = small.inverse(pp)
    return Layer(transpose(F_t), matmul(qp, F_t), matmul(F_t, pq), None)


def joint(G: Inexact[Array, "3 3 *batch"], Z: Inexact[Array, "3 3 *batch"]) -> Inexact[Array, "3 3 *batch"]:
    """Return I + Z G, for the joint of a part of flexibility G with a part of stiffness Z above it."""
    return small.identity(3, G) + matmul(Z, G)


def joint_root_count(G: Inexact[Array, "3 3 *batch"], Z: Inexact[Array, "3 3 *batch"]) -> RootCount:
    """Return what joining two parts adds to their separate counts of resonances (Wittrick-Williams)."""
    coupled = joint(G, Z)
    count = small.negative_pivots(matmul(G, coupled)) - small.negative_pivots(G)
    return RootCount(count, jnp.log(jnp.abs(small.determinant(coupled))))


def _doubled(half: Layer) -> Layer:
    """Return the layer made of two copies of `half`."""
    F, G, K, root_count = half
    joint_inverse = small.inverse(joint(G, K))
    transfer = matmul(F, transpose(joint_inverse))
    if root_count is not None:
        root_count = jax.tree.map(
            lambda of_half, of_joint: 2 * of_half + of_joint, root_count, joint_root_count(G, K)
        )
    return Layer(
        F=matmul(transfer, F),
        G=G + matmul(transfer, matmul(G, transpose(F))),
        K=K + matmul(matmul(transpose(F), joint_inverse), matmul(K, F)),
        root_count=root_count,
    )

"""Interlaminar stresses at a straight free edge, from its cross-section in generalised plane strain.

The three displacements vary along the edge's normal and through the thickness, and not along the edge.
They cancel the stresses that a plate solution leaves on the edge. See docs/free-edges.md.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Float

from jaxplate._core import loops, small
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.plain import Real
from jaxplate._section.free_edge_mesh import NormalShapes, PlyShapes, normal_shapes, ply_shapes
from jaxplate._section.plies import PlyTensors

# A ply is symmetric about its own mid-plane, so its membrane action (0) and bending action (1) are uncoupled.
# A traction's mean loads the first, and its linear part the second. For each action, this is the parity
# through the ply (0 even, 1 odd) of the displacements along x, y and z.
_PARITIES = np.array([[0, 0, 1], [1, 1, 0]])


def interlaminar_stresses(
    plies: PlyTensors,
    normal: int,
    distance: Real,
    tractions: Float[Array, "*batch 2 2 ply"],
    *,
    refinement: int = 0,
) -> Float[Array, "*batch 3 interface"]:
    """Return sigma_zz, sigma_xz and sigma_yz on each interface, averaged over `distance` from a free edge.

    The edge is normal to x (0) or y (1), and the plate lies at the larger coordinate. On the opposite edge,
    the same tractions give the same sigma_zz and the negatives of both shears.

    `tractions` holds the plate solution's normal stress and its sigma_xy at the edge, each as the ply's mean
    and half of top minus bottom. Each step of `refinement` adds elements and raises degrees.
    """
    if len(plies.t) == 1:
        return jnp.zeros((*jnp.shape(tractions)[:-3], 3, 0))
    # From here on the two stresses are forces along x and y.
    along_axes = jnp.flip(tractions, -3) if normal else jnp.asarray(tractions)
    influence = _influence(plies, normal, distance, refinement)
    return jnp.einsum("ikjcp,...jcp->...ik", influence, _self_equilibrated(plies, normal, along_axes))


def _self_equilibrated(
    plies: PlyTensors, normal: int, tractions: Float[Array, "*batch 2 2 ply"]
) -> Float[Array, "*batch 2 2 ply"]:
    """Return `tractions` without net forces or a bending moment. The twisting moment decays, so it stays.

    The stress of a uniform stretch, shear and curvature is subtracted. The plate itself would carry the
    resultants that way, and it puts little stress in a soft core.
    """
    t, z = plies.t / plies.h, plies.z / plies.h
    uniform, bending = jnp.stack([jnp.ones_like(z), jnp.zeros_like(z)]), jnp.stack([z, t / 2])
    x, y = np.eye(2)[:, :, None, None]
    strains = jnp.stack([x * uniform, y * uniform, (x, y)[normal] * bending])
    stresses = jnp.einsum("ijp,mjcp->micp", plies.Q[:, normal, :, normal], strains)
    weighted_strains = strains * t / np.array([[1], [3]])
    compliance = small.inverse(jnp.einsum("micp,nicp->mn", weighted_strains, stresses))
    amplitudes = jnp.einsum("micp,...icp->...m", weighted_strains, tractions) @ compliance
    return tractions - jnp.tensordot(amplitudes, stresses, 1)


def _moduli(plies: PlyTensors, normal: int) -> Float[Array, "2 2 3 3 ply"]:
    """Return C[a, b, i, j, ply], which couples slope a of displacement i with slope b of displacement j.

    A slope is along the edge's normal (0) or along z (1).
    """
    r, C33 = plies.r[:, normal], 1 / plies.s
    in_plane = plies.Q[:, normal, :, normal] + r[:, None] * r * C33
    zeros = jnp.zeros_like(plies.C)

    def block_diagonal(tangential: Array, vertical: Array) -> Array:
        return small.block([[tangential, zeros[:, :1]], [zeros[:1], vertical[None, None]]])

    mixed = small.block([[zeros, (r * C33)[:, None]], [plies.C[normal][None], zeros[:1, :1]]])
    rows = (
        (block_diagonal(in_plane, plies.C[normal, normal]), mixed),
        (small.transpose(mixed), block_diagonal(plies.C, C33)),
    )
    return jnp.stack([jnp.stack(row) for row in rows])


def _influence(
    plies: PlyTensors, normal: int, distance: Real, refinement: int
) -> Float[Array, "3 interface 2 2 ply"]:
    """Return the averaged interlaminar stresses per unit traction.

    An average is the reaction under the ply above, weighted by the window: the work of the ply's load less
    that of its stiffness. By reciprocity, one right-hand side for each average serves every load.
    """
    along, ply_count = normal_shapes(plies, normal, distance, refinement), len(plies.t)
    stiffness, loads = _condensed_plies(
        _moduli(plies, normal), along, ply_shapes(plies, distance, refinement)
    )
    # An action's amplitudes are the means or the half differences of the displacements of the two faces.
    from_bottom = np.repeat(0.5 - _PARITIES, len(along.window), axis=1)
    from_faces = np.stack([from_bottom, abs(from_bottom)])
    bottom, coupling, top = (
        (from_faces[f, :, :, None] * stiffness * from_faces[g, :, None]).sum(1)
        for f, g in ((0, 0), (0, 1), (1, 1))
    )

    windows = jnp.kron(np.eye(3)[:, [2, 0, 1]], along.window[:, None])  # sigma_zz comes first
    interfaces = np.eye(ply_count + 1, ply_count - 1, -1)[:, None, None]
    test_functions = windows[..., None] * interfaces
    diagonal, upper = _padded(bottom, 0, 1) + _padded(top, 1, 0), _padded(coupling, 0, 1)
    forces = _padded(bottom @ windows, 0, 1)[..., None] * interfaces
    forces += _padded((coupling.mT @ windows)[..., None] * interfaces[:-1], 1, 0)
    solution = _solve_faces(diagonal, upper, forces.reshape(*forces.shape[:2], -1)).reshape(forces.shape)
    weights = jnp.stack([(test_functions - solution)[:-1], -solution[1:]])
    return jnp.einsum("fpnik,fpcnj->ikjcp", weights, from_faces[:, None, :, :, None] * loads) / distance


def _padded(array: Float[Array, "_ *rest"], before: int, after: int) -> Float[Array, "_ *rest"]:
    return jnp.pad(array, [(before, after)] + [(0, 0)] * (array.ndim - 1))


def _condensed_plies(
    moduli: Float[Array, "2 2 3 3 ply"], along: NormalShapes, through: PlyShapes
) -> tuple[Float[Array, "ply 2 unknown unknown"], Float[Array, "ply 2 unknown 2"]]:
    """Return the stiffness of each ply in each action, and the forces of unit tractions along x and y.

    The bubbles are condensed out, which leaves the unknowns on the ply's faces.
    """
    ply_count, _, shapes = through.moments.shape
    kept, size = 3 * len(along.window), 3 * len(along.window) * shapes
    # Each stiffness is a sum of four Kronecker products, of these with `along.products`.
    by_parity = through.products[:, _PARITIES[:, :, None], _PARITIES[:, None]]
    layers = jnp.einsum("abijp,pcijabmn->pcabminj", moduli, by_parity).reshape(-1, 4, 3 * shapes, 3 * shapes)
    at_edge = np.eye(kept)[:, :: len(along.window)][:, :2]

    def condense(action: tuple[Array, Array]) -> tuple[Array, Array]:
        layer, moments = action
        K = jnp.einsum("kmn,kqr->mqnr", layer, along.products.reshape(4, kept // 3, -1)).reshape(size, size)
        forces, inner, coupling = jnp.kron(moments[:, None], at_edge), K[kept:, kept:], K[kept:, :kept]
        factor = one_at_a_time(_cholesky)(lax.stop_gradient(inner))
        substitute = one_at_a_time(lambda factor, rhs: cho_solve((factor, True), rhs))
        bubbles = lax.custom_linear_solve(
            lambda x: inner @ x, coupling, lambda _, rhs: substitute(factor, rhs), symmetric=True
        )
        return K[:kept, :kept] - bubbles.T @ coupling, forces[:kept] - bubbles.T @ forces[kept:]

    stiffness, loads = lax.map(condense, (layers, through.moments.reshape(-1, shapes)))
    return stiffness.reshape(ply_count, 2, kept, kept), loads.reshape(ply_count, 2, kept, 2)


def _cholesky(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    return jnp.linalg.cholesky(matrix, symmetrize_input=False)


def _solve_faces(
    diagonal: Float[Array, "block n n"], upper: Float[Array, "block n n"], forces: Float[Array, "block n rhs"]
) -> Float[Array, "block n rhs"]:
    """Solve a symmetric block-tridiagonal system whose last `upper` is zero. Derivatives reuse the factor."""

    def multiply(x: Array) -> Array:
        return diagonal @ x + upper @ jnp.roll(x, -1, 0) + jnp.roll(upper.mT @ x, 1, 0)

    factor = one_at_a_time(_factorise)(*lax.stop_gradient((diagonal, upper)))
    substitute = one_at_a_time(_substitute)
    return lax.custom_linear_solve(multiply, forces, lambda _, rhs: substitute(*factor, rhs), symmetric=True)


def _factorise(
    diagonal: Float[Array, "block n n"], upper: Float[Array, "block n n"]
) -> tuple[Float[Array, "block n n"], Float[Array, "block n n"]]:
    """Return the diagonal and the off-diagonal blocks of the Cholesky factor, from the bottom face up."""

    def eliminate(below: Array, face: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        lower = _cholesky(face[0] - below.T @ below)
        coupling = solve_triangular(lower, face[1], lower=True)
        return coupling, (lower, coupling)

    return loops.scan(eliminate, jnp.zeros_like(upper[0]), (diagonal, upper))[1]


def _substitute(
    lowers: Float[Array, "block n n"],
    couplings: Float[Array, "block n n"],
    forces: Float[Array, "block n rhs"],
) -> Float[Array, "block n rhs"]:
    """Return the displacements under `forces`, by forward and back substitution."""

    def upwards(from_below: Array, face: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        lower, coupling, force = face
        reduced = solve_triangular(lower, force - from_below, lower=True)
        return coupling.T @ reduced, reduced

    def downwards(above: Array, face: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        lower, coupling, reduced = face
        displacement = solve_triangular(lower, reduced - coupling @ above, lower=True, trans="T")
        return displacement, displacement

    zero = jnp.zeros_like(forces[0])
    reduced = loops.scan(upwards, zero, (lowers, couplings, forces))[1]
    return loops.scan(downwards, zero, (lowers, couplings, reduced), reverse=True)[1]

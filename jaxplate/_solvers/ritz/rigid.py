"""The motions without strain that a plate's edges allow."""

from functools import cache

import numpy as np
from jaxtyping import Bool, Float

from jaxplate._section.kinematics import Kinematics, X, Y

_ROUNDING = 1e-9


@cache
def rigid_motions(
    kinematics: Kinematics, edges: str, has_supports: bool = False
) -> Float[np.ndarray, "field 2 2 motion"]:
    """Return each motion at the four corners, between which it is linear.

    A field that points along x or y is given times the length of that side.
    """
    motions, place = np.zeros((len(kinematics.fields), 2, 2, 6)), np.indices((2, 2))
    deflection = motions[kinematics.deflection]
    deflection[..., 5] = 1
    for axis in (X, Y):
        stretch, rotation = (
            kinematics.amplitudes[kinematics.role(role)][axis] for role in ("stretch", "rotation")
        )
        in_plane = motions[kinematics.field(stretch.field)]
        in_plane[..., axis], in_plane[..., 2] = 1, (-1) ** axis * place[1 - axis]
        deflection[..., 3 + axis] = place[axis]
        if rotation.slope is None:  # it is a field of its own
            motions[kinematics.field(rotation.field), ..., 3 + axis] = -1

    constraints = [np.zeros((6, 6)), deflection.reshape(-1, 6) * has_supports]
    for at, edge in enumerate(edges):
        end, normal = divmod(at, 2)
        is_held = [field.held_orders(edge, normal) > 0 for field in kinematics.fields]
        constraints.append(motions[is_held].take(end, 1 + normal).reshape(-1, 6))
        if edge in "CR":
            constraints.append(np.diff(deflection, axis=normal).reshape(-1, 6))
    _, singular_values, mixes = np.linalg.svd(np.vstack(constraints))
    return motions @ mixes[singular_values < _ROUNDING].T


def pinned_unknowns(
    motions: Float[np.ndarray, "field 2 2 motion"],
    along_x: Float[np.ndarray, "field x_term 2"],
    along_y: Float[np.ndarray, "field y_term 2"],
) -> Bool[np.ndarray, "field x_term y_term"]:
    """Return one unknown for each motion, which together stop them all when they are held at zero."""
    vectors = np.einsum("fia,fabm,fjb->fijm", along_x, motions, along_y)
    is_pinned = np.zeros(vectors.shape[:-1], bool)
    for _ in range(motions.shape[-1]):
        best = np.unravel_index(np.argmax(np.linalg.norm(vectors, axis=-1)), is_pinned.shape)
        is_pinned[best] = True
        direction = vectors[best] / np.linalg.norm(vectors[best])
        vectors = vectors - (vectors @ direction)[..., None] * direction
    return is_pinned

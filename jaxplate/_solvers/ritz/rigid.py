"""The motions without strain that a plate's edges allow."""

from functools import cache

import numpy as np
from jaxtyping import Bool, Float

from jaxplate._core.checks import is_traced
from jaxplate._core.plate import Plate
from jaxplate._section.kinematics import Kinematics, X, Y

_ROUNDING = 1e-9
_SLIGHT_ARC = 0.01  # in radians. It stands for every arc, as the number of motions does not depend on that.


def rigid_motions_of(kinematics: Kinematics, plate: Plate) -> Float[np.ndarray, "field 2 2 motion"]:
    """Return the motions of `plate`, which is flat if its radius is infinite."""
    is_curved = plate._is_curved and bool(is_traced(plate.radius) or np.isfinite(plate.radius))
    return rigid_motions(kinematics, plate.edges, bool(plate.supports), is_curved)


@cache
def rigid_motions(
    kinematics: Kinematics, edges: str, has_supports: bool = False, is_curved: bool = False
) -> Float[np.ndarray, "field 2 2 motion"]:
    """Return each motion at the four corners. In a flat plate, it is linear between them.

    A field that points along x or y is given times the length of that side.
    """
    displacements, rotations = _six_motions(_SLIGHT_ARC * is_curved)
    motions = np.zeros((len(kinematics.fields), *displacements.shape[1:]))
    motions[kinematics.deflection] = displacements[2]
    for axis in (X, Y):
        stretch, rotation = (
            kinematics.amplitudes[kinematics.role(role)][axis] for role in ("stretch", "rotation")
        )
        motions[kinematics.field(stretch.field)] = displacements[axis]
        if rotation.slope is None:  # it is a field of its own
            motions[kinematics.field(rotation.field)] = rotations[axis]

    constraints = [np.zeros((6, 6)), displacements[2].reshape(-1, 6) * has_supports]
    for at, edge in enumerate(edges):
        end, normal = divmod(at, 2)
        is_held = [field.held_orders(edge, normal) > 0 for field in kinematics.fields]
        constraints.append(motions[is_held].take(-end, 1 + normal).reshape(-1, 6))
        if edge in "CR":
            constraints.append(rotations[normal].take(-end, normal))
    _, singular_values, mixes = np.linalg.svd(np.vstack(constraints))
    return motions[:, :, ::2] @ mixes[singular_values < _ROUNDING].T


def _six_motions(arc: float) -> tuple[Float[np.ndarray, "3 2 3 6"], Float[np.ndarray, "2 2 3 6"]]:
    """Return u, v and w, and the tilt of the normal along x and y, at 2 by 3 points of a unit square.

    The motions are the translations along the three axes, and then the rotations about them.
    """
    x, y = np.meshgrid([0.0, 1.0], [0.0, 0.5, 1.0], indexing="ij")
    turn, zero = arc * y, np.zeros_like(x)
    places = np.stack([x, y * np.sinc(turn / np.pi), -y * np.sin(turn / 2) * np.sinc(turn / (2 * np.pi))], -1)
    axes = np.array(
        [[zero + 1, zero, zero], [zero, np.cos(turn), -np.sin(turn)], [zero, np.sin(turn), np.cos(turn)]]
    )
    shifts, spins = np.eye(6)[:, :3], np.eye(6)[:, 3:]
    displacements = shifts + np.cross(spins, places[:, :, None])
    tilts = np.cross(spins, np.moveaxis(axes[2], 0, -1)[:, :, None])
    return np.einsum("dkij,ijmk->dijm", axes, displacements), np.einsum("dkij,ijmk->dijm", axes[:2], tilts)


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

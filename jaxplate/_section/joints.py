"""How the stacks of a plate join. Each has its own warping functions, and all share one set of fields.

At a border, the straight line that best fits the displacement through one stack is the same as that through
the other: sections stay plane across it. The fit takes the whole of both stacks, so the faces of a sandwich
run on into a pad-up, another core or a solid insert. But where one stack is the other with layers laid on
it, as under a constrained-layer patch, the fit takes the shared plies alone, and the cover ends freely.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core import small
from jaxplate._core.plain import Real
from jaxplate._section.forms import Forms
from jaxplate._section.plies import PlyTensors
from jaxplate._section.warping import Warping, best_line
from jaxplate._section.wrinkling import faces_of

# A stack is laid on another if its plies within that one are this share of its stiff plies. Where both faces
# of a sandwich close into a solid border, the share is about a half.
_LAID_ON_FROM = 0.75

Joint = Float[Array, "amplitude_w amplitude_w"]  # gives a stack's own amplitudes from the plate's


class Placed(NamedTuple):
    """A stack at one point of the plate."""

    plies: PlyTensors
    warping: Warping  # normalised by rotation
    height: Float[Array, ""]  # of its mid-plane
    is_soft: tuple[bool, ...]


def shared_plies(
    thicknesses: Real, is_soft: tuple[bool, ...], others: Real, others_are_soft: tuple[bool, ...], rise: Real
) -> tuple[Bool[Array, ""], Bool[Array, "ply"]]:
    """Return whether a stack is laid on another, whose mid-plane is higher by `rise`, and on which plies."""
    centres = thicknesses.cumsum() - thicknesses / 2 - thicknesses.sum() / 2
    is_shared = (abs(centres - rise) < others.sum() / 2) & ~np.array(is_soft)
    has_more_faces = len(faces_of(is_soft).plies) > len(faces_of(others_are_soft).plies)
    is_enough = (thicknesses * is_shared).sum() >= _LAID_ON_FROM * (others * ~np.array(others_are_soft)).sum()
    return is_enough & has_more_faces, is_shared


def _line(stack: Placed, other: Placed) -> tuple[Array, Array, Array]:
    """Return the line of phi that must match the `other` stack's: its height, value there, and slope."""
    rise = other.height - stack.height
    is_laid_on, is_shared = shared_plies(stack.plies.t, stack.is_soft, other.plies.t, other.is_soft, rise)
    centre, value, slope = best_line(stack.plies, stack.warping, is_shared | ~is_laid_on)
    return stack.height + centre, value, slope


def joint_of(own: Placed, zone: Placed | None, load_heights: Float[Array, "2"]) -> Joint:
    """Return the joint of a `zone`, or of the plate's `own` laminate.

    The plate's fields u0 and v0 are the displacements at `load_heights`, in a section that stays plane.
    """
    kinematics = own.warping.kinematics
    stretch, rotation, shear = (kinematics.role(role) for role in ("stretch", "rotation", "shear"))
    identity = jnp.eye(len(kinematics.amplitudes) + 1)
    joint = identity + identity[:, stretch] * ((zone or own).height - load_heights) @ identity[rotation]
    if not kinematics.has_shear:
        return joint
    slip, scale = jnp.diag(own.height - load_heights), jnp.eye(2)
    if zone is not None:
        (centre, value, slope), (zone_centre, zone_value, zone_slope) = _line(own, zone), _line(zone, own)
        scale = small.inverse(zone_slope) @ slope
        slip += value + slope * (zone_centre - centre) - zone_value @ scale
    return joint + (identity[:, stretch] @ slip + identity[:, shear] @ (scale - np.eye(2))) @ identity[shear]


class JoinedForms(NamedTuple):
    """The forms of `Forms` that differ from stack to stack, on the plate's amplitudes."""

    stiffness: Inexact[Array, "*point amplitude_w 3 amplitude_w 3"]
    in_plane_inertia: Inexact[Array, "*point amplitude_w amplitude_w"]
    transverse_inertia: Inexact[Array, "*point amplitude_w amplitude_w"]


def joined(forms: Forms, joint: Joint) -> JoinedForms:
    return JoinedForms(
        jnp.einsum("ac,asbt,bd->csdt", joint, forms.stiffness, joint),
        joint.T @ forms.in_plane_inertia @ joint,
        forms.transverse_inertia,
    )

"""The first ply to fail beside an open hole, or one that a fastener bears on."""

import warnings
from dataclasses import dataclass, fields
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.calculator.first_ply import CriterionNames, PlyFailure, first_ply_among, prepared
from jaxplate._analysis.calculator.lekhnitskii import forces_round_a_hole
from jaxplate._analysis.calculator.resultants import Actions, Resultants, actions_of
from jaxplate._core.checks import finite, is_traced, positive, require_single
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import NARROWEST_STRIP
from jaxplate._core.plain import Real, require_type
from jaxplate._core.pytree import as_float64, pytree
from jaxplate._core.small import definite_inverse
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._errors import InputError
from jaxplate._section.plies import PlyData, classical_stiffness, plies_of

# Half a degree resolves the narrow peak of a unidirectional laminate to a tenth of a per cent.
ANGLES = np.arange(0.0, 360.0, 0.5)
_POINTS_OF_A_MEAN = 24
_COUPLED = 1e-6  # a larger B, over sqrt(A D), is no rounding
_NO_FORCE = 1e-9  # a bypass below this share of the bearing force per width counts as tension


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HoleFailure(PlyFailure):
    """A `PlyFailure` beside a hole, with `x` and `y` from its centre.

    `forces`, shape (angles, 3), are the Nx, Ny and Nxy that are judged at each of `angles`, in degrees from
    x.
    """

    angles: Array
    forces: Array


class Notch(NamedTuple):
    """The hole, its rule for strength and the force on it."""

    diameter: Real
    bearing: Real = (0.0, 0.0)
    point_distance: Real = None
    average_distance: Real = None
    width: Real = None


def hole_failure(
    laminate: Laminate,
    loads: Resultants | EdgeLoad | None,
    diameter: Real,
    *,
    bearing: Real = (0.0, 0.0),
    point_distance: Real = None,
    average_distance: Real = None,
    width: Real = None,
    environment: Environment | None = None,
    criteria: CriterionNames = None,
    wrinkling_knockdown: Real = 1.0,
) -> HoleFailure:
    """Return the first-ply failure round a circular hole in an endless laminate, by Lekhnitskii's solution.

    `loads` are the Nx, Ny and Nxy that bypass the hole, and `bearing` is the force of a fastener on it, along
    x and y. The ratio multiplies both. Plies are judged as in `ply_failure`, by their peak stress at the
    edge, unless one of Whitney and Nuismer's distances is given: then by the stress at `point_distance` from
    the edge, or by the mean over `average_distance`.

    `width` is that of the strip that has the hole, or the pitch of a row. It adds the force per length that
    reacts the bearing, and raises all forces by Heywood's factor for an isotropic strip.
    """
    stack, allowed = prepared(laminate, criteria, wrinkling_knockdown)
    notch = _checked(Notch(diameter, bearing, point_distance, average_distance, width))
    if not is_traced(stack) and _coupling(stack) > _COUPLED:
        warnings.warn(
            "The laminate is unsymmetric. Lekhnitskii's solution leaves out the "
            "moments that this brings round "
            "a hole, so the result is only an estimate.",
            stacklevel=2,
        )
    return failure_at_hole(stack, allowed, bypass_actions(laminate, loads, environment), notch)


def bypass_actions(
    laminate: Laminate, loads: Resultants | EdgeLoad | None, environment: Environment | None
) -> Actions:
    if isinstance(loads, Resultants):
        for name in ("Mx", "My", "Mxy", "Qx", "Qy"):
            if not is_traced(value := getattr(loads, name)) and np.any(value):
                raise InputError(f"The check of a hole takes Nx, Ny and Nxy, and no {name}.")
    elif loads is not None:
        require_type("loads", loads, EdgeLoad)
    return actions_of(laminate, Resultants() if loads is None else loads, environment)


def _checked(notch: Notch) -> Notch:
    sizes = {key: value for key, value in notch._asdict().items() if key != "bearing"}
    sizes = {key: positive(key, size) for key, size in sizes.items() if size is not None or key == "diameter"}
    for name, size in sizes.items():
        require_single(name, size)
    if np.shape(bearing := finite("bearing", notch.bearing)) != (2,):
        raise InputError(f"bearing is the force along x and along y, got {notch.bearing!r}.")
    if sizes.keys() >= {"point_distance", "average_distance"}:
        raise InputError("Give a point_distance or an average_distance, and not both.")
    diameters = sizes.get("width", np.inf) / sizes["diameter"]
    if not is_traced(diameters) and diameters < NARROWEST_STRIP * (1 - 1e-12):
        raise InputError(f"width must be at least {NARROWEST_STRIP:g} diameters, got {diameters:.3g}.")
    return Notch(bearing=as_float64(bearing), **as_float64(sizes))


@stage
def _coupling(stack: PlyData) -> Array:
    stiffness = jnp.abs(classical_stiffness(plies_of(stack)))
    return stiffness[:3, 3:].max() / jnp.sqrt(stiffness[:3, :3].max() * stiffness[3:, 3:].max())


@stage
def failure_at_hole(stack: PlyData, allowed: Allowed, actions: Actions, notch: Notch) -> HoleFailure:
    radius, turns = notch.diameter / 2, np.radians(ANGLES)
    distance, shares, weights = _rule(notch)
    compliance = definite_inverse(classical_stiffness(plies_of(stack)))[:3, :3]
    in_plane, others = jnp.split(actions.resultants, [3])
    is_sound = (radius > 0) & (distance >= 0) & jnp.all(others == 0)
    if notch.width is not None:
        in_plane = _in_a_strip(in_plane, notch)
        is_sound &= notch.width >= NARROWEST_STRIP * notch.diameter * (1 - 1e-12)
    radii = 1 + distance / radius * shares[:, None]
    forces = forces_round_a_hole(compliance, in_plane, notch.bearing / radius, radii, turns)
    forces = (forces * weights[:, None, None]).sum(0) * nan_unless(is_sound)
    failure, place = first_ply_among(stack, allowed, actions, forces)
    # A mean is reported at the edge, where its line starts.
    reach = radius + (0.0 if notch.point_distance is None else distance)
    found = {field.name: getattr(failure, field.name) for field in fields(failure)}
    found |= {
        axis: reach * jnp.asarray(along(turns))[place] for axis, along in (("x", np.cos), ("y", np.sin))
    }
    return HoleFailure(**found, angles=jnp.asarray(ANGLES), forces=forces)


def _rule(notch: Notch) -> tuple[Array, np.ndarray, np.ndarray]:
    """Return the distance from the edge, the shares of it at which forces are taken, and their weights."""
    if notch.average_distance is None:
        return (
            jnp.asarray(0.0 if notch.point_distance is None else notch.point_distance),
            np.ones(1),
            np.ones(1),
        )
    # The cube crowds Gauss's points towards the edge, where the forces are steepest.
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_OF_A_MEAN)
    along = (nodes + 1) / 2
    return notch.average_distance, along**3, 1.5 * along**2 * weights


def _in_a_strip(bypass: Array, notch: Notch) -> Array:
    """Return the far forces of an endless plate that stands for the strip.

    The endless plate reacts half of the bearing on either side. So half of it is added, in the sense of the
    bypass along it, which leaves the bypass on one side and all of the bearing more on the other.
    """
    (Px, Py), square = notch.bearing, (notch.bearing**2).sum()
    size = jnp.sqrt(jnp.where(square > 0, square, 1.0))
    along = jnp.stack([Px**2, Py**2, Px * Py]) / size**2
    is_pushed = (along * bypass * np.array([1.0, 1.0, 2.0])).sum() < -_NO_FORCE * size / notch.width
    net = 1 - notch.diameter / notch.width
    return (bypass + jnp.where(is_pushed, -0.5, 0.5) * size / notch.width * along) * (2 + net**3) / (3 * net)

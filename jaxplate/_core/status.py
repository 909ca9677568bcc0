"""Why a result can or cannot be trusted."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Status(IntEnum):
    OK = 0
    BAD_INPUT = 1
    UNSETTLED = 2
    COARSE_GRID = 3
    CANNOT_BUCKLE = 4
    UNSTABLE = 5
    NOT_FINITE = 6
    TOO_FEW_MODES = 7
    NO_PATH = 8
    TOO_MANY_UNKNOWNS = 9


MESSAGES = {
    Status.OK: "Converged.",
    Status.BAD_INPUT: (
        "The input is not physical: a value is not finite, a thickness or a side is not positive, a "
        "material is not positive definite, a load lies off the plate, or Navier was given Nxy. Call outside "
        "jit, vmap and grad to see which."
    ),
    Status.UNSETTLED: "Ite-WF did not reach its tolerance. From Python, raise max_steps in IteWF(...).",
    Status.COARSE_GRID: (
        "The z-grid is too coarse for these plies at this wavelength. Split the thickest plies into "
        "thinner ones or, from Python, raise nodes in IteWF(...) or CustomWarping(...)."
    ),
    Status.CANNOT_BUCKLE: (
        "The edge load does not buckle the plate in as many modes as were asked for: tension outweighs "
        "compression in the shapes that the solver holds. Compression is negative; more terms admit "
        "shorter waves."
    ),
    Status.UNSTABLE: "The prestress is above the buckling load, so the plate has no stable state.",
    Status.NOT_FINITE: (
        "The solution is not finite. Check for a plate without mass, for warping functions that are zero or "
        "not independent, and for sizes or moduli of extreme magnitude."
    ),
    Status.TOO_FEW_MODES: (
        "The band reaches above the modes that were kept. Raise modes (analysis.band_modes in a case file), "
        "up to 100, and the terms with them, or narrow the band."
    ),
    Status.NO_PATH: (
        "Large deflection found no stable state on the way to the full load: the plate buckles, or snaps to "
        "another shape. To follow a flat plate past buckling, give it an imperfection."
    ),
    Status.TOO_MANY_UNKNOWNS: "Large deflection has too many unknowns: use fewer terms, or a plate model.",
}


class Diagnostics(NamedTuple):
    """How well the warping functions were resolved."""

    steps: Array
    residual: Array
    grid_error: Array


def closed_form() -> Diagnostics:
    """The diagnostics of a model that needs neither iteration nor grid."""
    return Diagnostics(jnp.zeros(()), jnp.zeros(()), jnp.zeros(()))


def first_failure(*failures: tuple[Array | bool, Status]) -> Array:
    """The status of the first condition that holds."""
    status = jnp.asarray(int(Status.OK), jnp.int32)
    for failed, code in reversed(failures):
        status = jnp.where(failed, int(code), status)
    return status


def nan_unless(good: Array) -> Array:
    """A factor of 1 or NaN. Multiplying, unlike selecting, spoils the derivatives of a failure too."""
    return jnp.where(good, 1.0, jnp.nan)

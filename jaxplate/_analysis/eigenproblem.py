"""One solution for frequencies or buckling factors, by whichever solver, and its status."""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.arguments import is_sound
from jaxplate._analysis.result import judge
from jaxplate._core.checks import is_traced
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import MAX_MODES
from jaxplate._core.plain import whole_number
from jaxplate._core.plate import Sides
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.models import Exact, Model
from jaxplate._section.plies import PlyData
from jaxplate._solvers import damped_waves, navier
from jaxplate._solvers.harmonics import Harmonics, stressed_candidates, unstressed_candidates
from jaxplate._solvers.options import Navier, as_pair
from jaxplate._solvers.ritz import buckling as ritz_buckling
from jaxplate._solvers.ritz import modes as ritz
from jaxplate._solvers.setup import Setup, Spectrum


class Wanted(NamedTuple):
    """The eigenproblem to solve, and which of its modes to find."""

    buckling: bool
    modes: int | None  # None: each of `harmonics`, in the order given
    harmonics: Harmonics
    in_plane_share: float = 1.0  # of the inertia, that in-plane motion keeps
    may_lack_modes: bool = False  # buckling modes after the first, whose factors are then infinite


def may_compress(load: EdgeLoad | None) -> bool:
    """Whether there is a load that is not known to pull in every direction."""
    return load is not None and (is_traced(load) or bool(load._compresses))


def lowest_wanted(setup: Setup, modes: int, buckling: bool, stressed: bool) -> Wanted:
    """Return the request for the lowest `modes`, with the harmonics that Navier must search for them."""
    modes, solver = whole_number("modes", modes, 1, MAX_MODES), setup.solver
    harmonics: Harmonics = ()
    if isinstance(solver, Navier) and stressed:
        harmonics = stressed_candidates(solver, setup.plate, modes, isinstance(setup.model, Exact))
    elif isinstance(solver, Navier):
        harmonics = unstressed_candidates(solver, modes)
    if solver.terms is not None and modes > np.prod(as_pair(solver.terms)):
        raise InputError(f"{solver!r} has too few terms for {modes} modes.")
    return Wanted(buckling, modes, harmonics)


def solve_modes(setup: Setup, load: EdgeLoad | None, request: Wanted) -> tuple[Array, Spectrum, Array]:
    """Return the angular frequencies or buckling factors, shape (modes,), the spectrum and the status."""
    is_navier = isinstance(setup.solver, Navier)
    if is_navier and setup.losses is not None:
        spectrum = damped_waves.vibrate(
            setup._replace(losses=None), setup.losses, load, request.harmonics, request.modes
        )
    elif is_navier:
        solve: Any = navier.buckle if request.buckling else navier.vibrate
        spectrum = solve(setup, load, request.harmonics, request.modes)
    elif request.buckling:
        spectrum = ritz_buckling.buckle(setup, load, request.modes)  # type: ignore[arg-type]
    else:
        spectrum = ritz.vibrate(setup, load, request.modes, np.float64(request.in_plane_share))  # type: ignore[arg-type]
    if is_navier and setup.losses is not None:
        spectrum = spectrum._replace(inverses=spectrum.inverses * nan_unless(setup.losses.is_physical))
    inputs = setup.stack, setup.plate._sides, setup.model, load
    outputs = (
        spectrum.inverses,
        spectrum.transverse_share,
        spectrum.diagnostics,
        np.bool_(request.may_lack_modes),
    )
    values, share, status = _values_and_status(*inputs, *outputs, request.buckling, is_navier)
    if request.buckling and setup.restraint is not None:
        is_unstable = (status == Status.NOT_FINITE) & setup.restraint._compresses
        status = jnp.where(is_unstable, int(Status.UNSTABLE), status)
    return values, spectrum._replace(transverse_share=share), status


@partial(stage, static=("buckling", "is_navier"))
def _values_and_status(
    stack: PlyData,
    sides: Sides,
    model: Model,
    load: EdgeLoad | None,
    inverses: Array,
    share: Array,
    diagnostics: Diagnostics,
    may_lack_modes: Array,
    buckling: bool,
    is_navier: bool,
) -> tuple[Array, Array, Array]:
    """Return omega or the factors, the transverse shares, and the status. A failure makes both NaN.

    `inverses` holds 1 / omega^2 or 1 / factor of each mode.
    """
    sound = is_sound(stack, sides, load) & (load.Nxy == 0 if load is not None and is_navier else True)
    is_absent = (inverses <= 0) & (inverses[0] > 0) & may_lack_modes
    failed = ~jnp.all(jnp.isfinite(inverses) & (inverses > 0) | is_absent)
    cause: tuple[Array | bool, Status] = (False, Status.OK)
    if load is not None and buckling:
        cause = ~load._compresses | jnp.any((inverses <= 0) & ~is_absent), Status.CANNOT_BUCKLE
    elif load is not None:
        cause = failed & load._compresses, Status.UNSTABLE
    # The grid error is that of the winning harmonic, which means nothing when there is none.
    diagnostics = diagnostics._replace(grid_error=jnp.where(failed, 0.0, diagnostics.grid_error))
    status = judge(model, sound, diagnostics, cause, (failed, Status.NOT_FINITE))
    nan_if_failed = nan_unless(status == Status.OK)
    inverses = jnp.where(is_absent, 1.0, inverses)
    values = nan_if_failed / (inverses if buckling else jnp.sqrt(inverses))
    return (
        jnp.where(is_absent, np.inf * lax.stop_gradient(nan_if_failed), values),
        share * nan_if_failed,
        status,
    )

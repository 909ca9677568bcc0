"""Each ply's strength ratio and mode under given resultants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.allowed import Allowed, Criteria, allowed_for
from jaxplate._analysis.arguments import require_laminate
from jaxplate._analysis.calculator.resultants import Actions, Loads, actions_of
from jaxplate._analysis.calculator.stresses import HEIGHTS, stresses_in
from jaxplate._analysis.efforts import FailureMode, inverse
from jaxplate._analysis.failure import Failure, layer_efforts
from jaxplate._analysis.fixed_stress import beside_fixed_stress
from jaxplate._analysis.stress import Tensor
from jaxplate._core.allowables import DEFAULT_CRITERIA, with_delamination
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64, pytree
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.plies import PlyData, is_physical, stack_of

TIE = 1e-9  # plies whose efforts are this close fail together

CriterionNames = str | Sequence[str] | None


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlyFailure(Failure):
    """A `Failure` that also has the mode of each ply."""

    _ply_modes: Array

    @property
    def ply_modes(self) -> list[str]:
        """How each ply would fail at its own ratio. Not available under a transformation."""
        return mode_names(self._ply_modes, self.ply_ratios)


def mode_names(modes: Array, ratios: Array) -> list[str]:
    """Return the name of each ply's failure mode, or "none" where its ratio is not finite."""
    pairs = zip(np.asarray(modes).tolist(), np.isfinite(ratios), strict=True)
    return [str(FailureMode(mode)) if fails else "none" for mode, fails in pairs]


def ply_failure(
    laminate: Laminate,
    loads: Loads,
    *,
    environment: Environment | None = None,
    criteria: CriterionNames = None,
    wrinkling_knockdown: Real = 1.0,
) -> PlyFailure:
    """Return the first-ply failure under the stresses of `ply_stresses`.

    The default `criteria` are those of `strength`, with delamination if the plies have its strengths.
    The ratio multiplies `loads`, while the stresses from `environment` stay as they are.
    """
    return first_ply(
        *prepared(laminate, criteria, wrinkling_knockdown), actions_of(laminate, loads, environment)
    )


def prepared(laminate: Laminate, criteria: CriterionNames, knockdown: Real) -> tuple[PlyData, Allowed]:
    """Check the laminate and the criteria, and return the ply data and the allowables."""
    require_laminate(laminate)
    if criteria is None:
        layers = [material._layer_data for material in laminate._distinct]
        criteria = with_delamination(DEFAULT_CRITERIA, layers)
    allowed = allowed_for(
        laminate, Criteria.of(criteria, knockdown)._replace(yields_in_shear=True), edges="", has_shear=True
    )
    return as_float64(stack_of(laminate)), allowed


class PlyEfforts(NamedTuple):
    """Efforts with their modes and heights z, each of shape (checks, plies).

    A check is one mode of one criterion at one place and height. `of_each_ply`, shape (plies,), is the
    inverse of each ply's strength ratio.
    """

    efforts: Array
    modes: Array
    heights: Array
    of_each_ply: Array


def efforts_in(
    stack: PlyData,
    allowed: Allowed,
    actions: Actions,
    counts: Callable[[Array], Array] | None = None,
    forces: Array | None = None,
) -> PlyEfforts:
    """Return the efforts under `actions`. `counts` maps their modes to a mask of the efforts that matter.

    `forces`, shape (places, 3), are Nx, Ny and Nxy at several places, and stand for the resultants.
    """
    state = stresses_in(stack, actions.resultants, actions.swelling)
    loaded = jnp.stack(state.stress)[:, None]  # (component, place, height, ply)
    if forces is not None:
        of_units = jnp.stack([jnp.stack(stresses_in(stack, unit).stress) for unit in np.eye(3, 8)])
        loaded = jnp.einsum("nf,fchp->cnhp", forces, of_units)

    def efforts_of(components: Array) -> tuple[Array, Array]:
        stress = Tensor(*components[:, None])
        shape = stress.xx.shape
        efforts, modes = (
            jnp.concatenate([jnp.broadcast_to(part, shape).reshape(-1, shape[-1]) for part in parts])
            for parts in zip(*layer_efforts(stack, stress, allowed, 0.0), strict=True)
        )
        return efforts if counts is None else efforts * counts(modes), modes

    if actions.fixed is None:
        efforts, modes = efforts_of(loaded)
        of_each_ply = efforts.max(0)
    else:
        fixed = jnp.stack(stresses_in(stack, 0 * actions.resultants, actions.fixed).stress)[:, None]
        efforts, modes, of_each_ply = beside_fixed_stress(
            lambda load_share, fixed_share: efforts_of(load_share * loaded + fixed_share * fixed)
        )
    is_sound = is_physical(stack) & jnp.all(jnp.array(jax.tree.leaves(allowed.limits)) > 0)
    if "larc03" in allowed.criteria:
        efforts, of_each_ply = first_order_only((efforts, of_each_ply), "LaRC03")
    nan_if_unsound = nan_unless(is_sound & jnp.isfinite(efforts.sum()))
    heights = jnp.tile(state.z, (len(efforts) // len(state.z), 1))
    return PlyEfforts(efforts * nan_if_unsound, modes, heights, of_each_ply * nan_if_unsound)


def worst_of_each_ply(efforts: Array, values: Array) -> Array:
    """Return `values` where each ply's effort is greatest, shape (plies,). The first row wins a tie."""
    rows = jnp.argmax(efforts >= efforts.max(0) * (1 - TIE), axis=0, keepdims=True)
    return jnp.take_along_axis(values, rows, axis=0)[0]


def greatest(efforts: Array) -> tuple[Array, Array]:
    """Return the greatest effort, and a mask of the efforts that tie for it.

    It is taken as their mean, which has the derivative of central differences.
    """
    fixed = lax.stop_gradient(efforts)
    tied = fixed >= fixed.max() * (1 - TIE)
    return (efforts * tied).sum() / tied.sum(), tied


@stage
def first_ply(stack: PlyData, allowed: Allowed, actions: Actions) -> PlyFailure:
    return first_ply_among(stack, allowed, actions, None)[0]


def first_ply_among(
    stack: PlyData, allowed: Allowed, actions: Actions, forces: Array | None
) -> tuple[PlyFailure, Array]:
    """Return the first failure under the `forces` of `efforts_in`, and the index of its place."""
    efforts, modes, heights, of_each_ply = efforts_in(stack, allowed, actions, forces=forces)
    effort, tied = greatest(efforts)
    ply = jnp.argmax(tied.any(0))
    ply_modes = worst_of_each_ply(efforts, modes)
    failure = PlyFailure(
        ratio=inverse(effort),
        ply=ply,
        x=jnp.zeros(()),
        y=jnp.zeros(()),
        z=worst_of_each_ply(efforts, heights)[ply],
        ply_ratios=inverse(of_each_ply),
        converged=jnp.isfinite(effort),
        _mode=ply_modes[ply],
        _efforts=efforts.ravel(),
        _ply_modes=ply_modes,
    )
    by_place = tied.reshape(-1, 1 if forces is None else len(forces), len(HEIGHTS), tied.shape[-1])
    return failure, jnp.argmax(by_place.any((0, 2))[:, ply])

"""Last-ply failure by ply discount."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.calculator.first_ply import (
    TIE,
    CriterionNames,
    efforts_in,
    greatest,
    mode_names,
    prepared,
    worst_of_each_ply,
)
from jaxplate._analysis.calculator.resultants import Actions, Loads, actions_of
from jaxplate._analysis.efforts import FailureMode, inverse
from jaxplate._core import loops
from jaxplate._core.admissible import MODULI
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData

_RESIDUAL_STIFFNESS = 1e-9  # of a failed ply's moduli: enough to keep the stiffness invertible
# Nothing takes over the load after these.
_FINAL_MODES = np.array(
    [
        FailureMode.DELAMINATION,
        FailureMode.CORE_SHEAR,
        FailureMode.CORE_CRUSHING,
        FailureMode.FACE_WRINKLING,
        FailureMode.FACE_DIMPLING,
    ]
)


@pytree
@dataclass(frozen=True, eq=False)
class LastPlyFailure:
    """The result of ply discount.

    `ratio` is the greatest multiple of the loads that the laminate carries as its plies fail in turn.
    `ply_ratios` has the multiple at which each ply fails as the loads grow. It is infinite for one that is
    still whole when delamination or a mode of a sandwich ends the sequence.
    """

    ratio: Array
    ply_ratios: Array
    _ply_modes: Array

    @property
    def ply_modes(self) -> list[str]:
        """How each ply fails. Not available under a transformation."""
        return mode_names(self._ply_modes, self.ply_ratios)


def last_ply_failure(
    laminate: Laminate,
    loads: Loads,
    *,
    environment: Environment | None = None,
    criteria: CriterionNames = None,
    wrinkling_knockdown: Real = 1.0,
) -> LastPlyFailure:
    """Return the last-ply failure, by ply discount.

    A ply that fails, in any mode, loses all its stiffness, and the others take its load. Delamination and the
    modes of a sandwich are judged on the whole laminate, and are final.
    """
    return last_ply(
        *prepared(laminate, criteria, wrinkling_knockdown), actions_of(laminate, loads, environment)
    )


@stage
def last_ply(stack: PlyData, allowed: Allowed, actions: Actions) -> LastPlyFailure:
    """Discount the plies as they fail, up to the load at which a final mode ends the sequence."""
    final_efforts, modes, *_ = efforts_in(stack, allowed, actions, lambda mode: jnp.isin(mode, _FINAL_MODES))
    is_final = jnp.isin(modes, _FINAL_MODES)
    final_effort, final_ties = greatest(final_efforts)
    ceiling = inverse(final_effort)
    final_modes = worst_of_each_ply(final_efforts, modes)
    State = tuple[Array, Array, Array, Array]

    def discount(state: State) -> State:
        """Fail the weakest of the whole plies. An infinite ratio marks a ply that is still whole."""
        carried, ratios, ply_modes, _ = state
        is_whole = jnp.isinf(ratios)
        moduli = {
            name: stack.constants[name] * jnp.where(is_whole, 1.0, _RESIDUAL_STIFFNESS) for name in MODULI
        }
        weakened = stack._replace(constants=stack.constants | moduli)
        efforts, modes, *_ = efforts_in(weakened, allowed, actions, lambda _: is_whole & ~is_final)
        effort, tied = greatest(efforts)
        goes_on = effort > 0
        fails, reached = tied.any(0) & goes_on, inverse(effort)
        # A ply that is overloaded by the last failure follows at the same load.
        carried = jnp.where(goes_on & (reached > carried) | jnp.isnan(effort), reached, carried)
        ply_modes = jnp.where(fails, worst_of_each_ply(efforts, modes), ply_modes)
        return carried, jnp.where(fails, carried, ratios), ply_modes, goes_on

    start = jnp.zeros(()), jnp.full(len(final_modes), jnp.inf), final_modes, jnp.array(True)
    (carried, ratios, ply_modes, _), _ = loops.scan(
        lambda state, _: (loops.update_if(state[-1], discount, state), None),
        start,
        length=len(final_modes),
    )
    is_cut_short = (carried > ceiling) | (carried == 0)
    is_earlier = ratios <= ceiling * (1 + TIE)
    fails_at_ceiling = final_ties.any(0) & is_cut_short
    return LastPlyFailure(
        ratio=jnp.where(is_cut_short, ceiling, carried),
        ply_ratios=jnp.where(is_earlier, ratios, jnp.where(fails_at_ceiling, ceiling, jnp.inf)),
        _ply_modes=jnp.where(is_earlier, ply_modes, final_modes),
    )

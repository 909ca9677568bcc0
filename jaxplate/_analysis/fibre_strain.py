"""The largest mechanical strain along the fibres, which a design cut-off limits."""

from collections.abc import Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.efforts import inverse
from jaxplate._analysis.failure import Failure, first_failure
from jaxplate._analysis.forced import forced_of
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.result import Result
from jaxplate._analysis.stability import STABLE, heat_factor, plate_factor
from jaxplate._analysis.state import bending_of, in_plane_solution
from jaxplate._analysis.strength import applied_state
from jaxplate._core.laminate import Laminate, soft_plies, to_plies
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status
from jaxplate._errors import InputError
from jaxplate._section.plies import PlyData, stack_of

# The allowable of a sense that is not asked for. It is finite, so that searches have a logarithm and a slope.
_LENIENT = 1e6


def unit_allowables(
    laminate: Laminate, sense: str | None, by_ply: Real = 1.0, parts: Sequence[Laminate] = ()
) -> Allowed:
    """Return a strain allowable along every fibre, in "tension", in "compression" or in both.

    It is `by_ply` in the laminate, and 1 in the `parts`, which are those of zones and stiffeners.
    """
    stacks = laminate, *parts
    if not any(material._layer_data.has_fibres for stack in stacks for material in stack._distinct):
        raise InputError("A strain along the fibres needs a ply that is neither a core nor isotropic.")
    return replace(
        _of_one_stack(laminate, sense, by_ply),
        zones=tuple(_of_one_stack(own, sense, 1.0) for own in stacks[1:]),
    )


def _of_one_stack(laminate: Laminate, sense: str | None, by_ply: Real) -> Allowed:
    layers = [material._layer_data for material in laminate._distinct]
    ones = by_ply * np.ones(laminate.ply_count)
    tension, compression = (
        ones * (_LENIENT if sense == other else 1) for other in ("compression", "tension")
    )
    weft = to_plies(laminate, [1.0 if layer.is_woven else np.inf for layer in layers])
    limits = {
        "Xt": tension,
        "Xc": compression,
        "weft_tension": weft * tension,
        "weft_compression": weft * compression,
    }
    judges = to_plies(laminate, [layer.has_fibres for layer in layers])
    return Allowed(
        (limits,), (judges,), None, np.float64(1.0), None, "", ("fibre-strain",), soft_plies(laminate), False
    )


def largest_strain(
    loaded: LoadedPlate, allowed: Allowed, points: int, stability: bool
) -> tuple[Array, Failure, Result | None]:
    """Return the strain, where it is, and the plate's solution unless it stays flat.

    It is infinite beyond buckling, unless the plate stays flat and `stability` is false.
    """
    failure = _where_largest(as_float64(stack_of(loaded.laminate)), applied_state(loaded, points), allowed)
    if loaded.case.excitation is not None:
        return inverse(failure.ratio), failure, forced_of(loaded).response
    bent, share = (None, 1.0) if loaded.is_flat else bending_of(loaded)
    factor: Real = STABLE
    if loaded.may_buckle and not (loaded.is_rough or loaded.case.large_deflection):
        factor = heat_factor(loaded) if bent is not None or stability else STABLE
        factor = jnp.minimum(factor, plate_factor(loaded)) if bent is None and stability else factor
    bent = bent or in_plane_solution(loaded)
    status = np.int32(Status.OK) if bent is None else bent._status
    return _unless_buckled(failure.ratio, as_float64(share), factor, status), failure, bent


@stage
def _where_largest(stack: PlyData, state: StressState, allowed: Allowed) -> Failure:
    def whole(own: StressState) -> StressState:
        return own if own.fixed is None else own._replace(growing=own.growing + own.fixed, fixed=None)

    return first_failure(stack, state.changed(whole), allowed)


@stage
def _unless_buckled(ratio: Array, share: Array, factor: Array, status: Array) -> Array:
    """A search sees a plate that carries only a `share` of its load as worse by how small that is."""
    return jnp.where((factor <= 1) | (status == Status.UNSTABLE), jnp.inf, inverse(ratio) / share**3)

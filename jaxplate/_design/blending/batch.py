"""Every limit of every panel, with its gradient, in as few batches as there are kinds of analysis."""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxplate._analysis.calculator.resultants import Resultants
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.margins import margin_of
from jaxplate._assess.method import Method
from jaxplate._assess.prerequisites import first_factor
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.responses import StrengthRatio
from jaxplate._batch.sweep import sweep_with
from jaxplate._core.compiler import OptimisationLevel
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.material import Material
from jaxplate._core.memo import key_of
from jaxplate._core.plain import Real
from jaxplate._core.pytree import set_fields
from jaxplate._design.blending.features import Makeup, makeup_of, makeup_of_each
from jaxplate._design.blending.panels import Panel
from jaxplate._design.blending.slots import Slots
from jaxplate._design.blending.space import PlySpace, Sheets
from jaxplate._design.search.effort import with_search_defaults

_WIDEST_RESERVE = 12.0  # in its logarithm; a plate that cannot buckle has an infinite one
_NUDGE = 1e-6  # of a thickness, to see how it moves the lamination parameters


class Reserves(NamedTuple):
    """Of some checks, along the first axis. A reserve is the logarithm of allowed over actual."""

    checks: np.ndarray
    makeup: Makeup
    values: np.ndarray  # NaN where the analysis has no answer
    by_orientation: np.ndarray
    by_size: np.ndarray  # at a fixed orientation
    by_angle: np.ndarray  # of each slot
    by_thickness: np.ndarray  # to its logarithm


@dataclass(frozen=True)
class _Family:
    """Checks that differ only in numbers."""

    checks: np.ndarray
    numbers: Any  # the plate, the loads and the bound of each, stacked
    program: Callable[[Any], Any]


def reserve_of(limit: Limit, value: Real, bound: Real, xp: Any = np) -> Real:
    margin = margin_of(value, bound, limit.upper, limit.response._positive)
    return xp.log1p(margin) if limit.response._positive else margin


class PanelBatch:
    """A check is one limit of one panel. Checks are numbered panel by panel."""

    def __init__(self, space: PlySpace, panels: Sequence[Panel], method: Method) -> None:
        self.slots, self._space = Slots(space), space
        self.panel = np.array([index for index, panel in enumerate(panels) for _ in panel.limits])
        limits = [limit for panel in panels for limit in panel.limits]
        numbers = [
            (panels[index].plate, _loads_of(limit.response), limit.bound)
            for index, limit in zip(self.panel, limits, strict=True)
        ]
        kinds: dict[Hashable, list[int]] = {}
        for check, limit in enumerate(limits):
            kinds.setdefault((_settings_of(limit), jax.tree.structure(numbers[check])), []).append(check)
        self._families = []
        for checks in kinds.values():
            limit, plates = limits[checks[0]], [panels[index].plate for index in self.panel[checks]]
            own = with_search_defaults(method, [limit.response], plates)
            stacked = jax.tree.map(lambda *leaves: np.array(leaves, float), *(numbers[at] for at in checks))
            program = partial(_reserve_and_slopes, limit, self.slots.materials, own, space.thickness.min())
            self._families.append(_Family(np.array(checks), stacked, program))

    def analyse(self, panels: np.ndarray, filled: Sheets) -> Reserves:
        """The checks of `panels`, in ascending order, each with its own of the `filled` stacks."""
        checks = np.flatnonzero(np.isin(self.panel, panels))
        row_of = np.searchsorted(panels, self.panel[checks])
        stacks = Sheets(*(column[row_of] for column in filled))
        angles, thicknesses = self.slots.probed(stacks)
        values, by_angle, by_thickness = np.empty(len(checks)), np.empty_like(angles), np.empty_like(angles)
        for family in self._families:
            is_wanted = np.isin(family.checks, checks)
            if is_wanted.any():
                rows = np.searchsorted(checks, family.checks[is_wanted])
                numbers = jax.tree.map(partial(np.compress, is_wanted, axis=0), family.numbers)
                found = sweep_with(
                    family.program, (angles[rows], thicknesses[rows], *numbers), 1, OptimisationLevel.LEAST
                )
                values[rows], (by_angle[rows], by_thickness[rows]) = found
        is_smooth = np.abs(values) < _WIDEST_RESERVE
        is_smooth &= np.isfinite(by_angle + by_thickness).all(axis=1)
        by_angle[~is_smooth] = by_thickness[~is_smooth] = 0.0

        by_orientation = self.slots.orientation_slopes(thicknesses, by_thickness)
        is_ply = ~self.slots.is_probe
        by_thickness = (by_thickness * thicknesses)[:, is_ply]
        makeup = makeup_of_each(self._space, stacks)
        by_size = self._size_slopes(stacks, makeup, by_orientation, by_thickness)
        values = np.clip(values, -_WIDEST_RESERVE, _WIDEST_RESERVE)
        return Reserves(checks, makeup, values, by_orientation, by_size, by_angle[:, is_ply], by_thickness)

    def _size_slopes(
        self, stacks: Sheets, makeup: Makeup, by_orientation: np.ndarray, by_thickness: np.ndarray
    ) -> np.ndarray:
        space = self._space
        in_run = np.unique(space.run)[:, None] == space.run[self.slots.groups]
        nudged = stacks._replace(thicknesses=stacks.thicknesses[:, None] * (1 + _NUDGE * in_run))
        turning = (makeup_of(space, nudged).orientation - makeup.orientation[:, None]) / _NUDGE
        return by_thickness @ in_run.T - np.einsum("crf,cf->cr", turning, by_orientation)


def _loads_of(response: Quantity) -> dict[str, object]:
    return {
        key: value for key, value in vars(response).items() if isinstance(value, Load | EdgeLoad | Resultants)
    }


def _settings_of(limit: Limit) -> Hashable:
    """All of a limit but its names and its numbers."""
    response = limit.response
    settings = {key: value for key, value in response._settings.items() if key not in _loads_of(response)}
    return key_of((type(response), limit.upper, settings))


def _reserve_and_slopes(
    limit: Limit, materials: Sequence[Material], method: Method, thinnest_ply: float, check: tuple
) -> Any:
    angles, thicknesses, plate, loads, bound = check
    response = copy.copy(limit.response)
    set_fields(response, **loads)
    if isinstance(response, StrengthRatio) and response.edge_distance is None:
        set_fields(response, edge_distance=thinnest_ply)  # else it would be that of a probe

    def reserve(angles: jax.Array, thicknesses: jax.Array) -> jax.Array:
        analyses = Analyses(Laminate(materials, angles, thicknesses), plate, method)
        reading = response._read(analyses) if limit.upper else first_factor(response, analyses)
        return reserve_of(limit, reading.value, bound, jnp)

    return jax.value_and_grad(reserve, argnums=(0, 1))(angles, thicknesses)

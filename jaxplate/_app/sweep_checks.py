"""Finds the rows of a sweep that cannot be analysed, and says why."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxplate._case.fields import LARGEST, SMALLEST
from jaxplate._case.sweep import SweepCase
from jaxplate._case.sweep_variables import Variable
from jaxplate._core.admissible import compliance_minors, has_major_ratios


def changes_to(target: str, owner: str | None, variables: Sequence[Variable], values: Any) -> dict[str, Any]:
    """The varied values of the plate, a material or a load case. `values` has the variables last."""
    return {
        v.key: values[..., at] for at, v in enumerate(variables) if (v.target, v.owner) == (target, owner)
    }


def mark_faults(
    case: SweepCase, variables: Sequence[Variable], values: np.ndarray, faults: dict[int, str]
) -> None:
    """Add to `faults` the rows whose SI `values` are not physical."""

    def mark(good: Any, reason: str) -> None:
        for row in np.flatnonzero(~np.broadcast_to(good, len(values))).tolist():
            faults.setdefault(row, reason)

    for variable, column in zip(variables, values.T, strict=True):
        if variable.is_positive:
            mark(column > SMALLEST, f"{variable.name}: must be greater than zero")
        mark(np.abs(column) < LARGEST, f"{variable.name}: is not a finite number of a sensible size")
    for material in case.plies.distinct_materials:
        changes = changes_to("material", material.name, variables, values)
        if elastic := {key: value for key, value in changes.items() if key in material.free_constants}:
            with np.errstate(all="ignore"):
                constants = material.constants_with(elastic)
                in_plane, whole = compliance_minors(constants)
                sound = (in_plane > 0) & ((whole > 0) | has_major_ratios(constants)) & (constants["G23"] > 0)
            mark(sound, f"{material.name}: these constants are not positive definite")
    sides = changes_to("plate", None, variables, values)
    for load in case.load_cases:
        for key, axis in (("a", "x"), ("b", "y")):
            reach = [getattr(patch, axis)[1] for patch in load.patches] + [
                getattr(p, axis) for p in load.points
            ]
            if reach and key in sides:
                mark(
                    sides[key] * (1 + 1e-12) >= max(reach), f"{key}: a load of {load.name!r} is off the plate"
                )

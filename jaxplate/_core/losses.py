"""Loss factors: a modulus E becomes E (1 + i eta) in harmonic motion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxplate._core.admissible import MODULI
from jaxplate._core.checks import finite, is_traced, positive
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, set_fields
from jaxplate._core.service_data import MOST_LOSS, for_each_modulus
from jaxplate._errors import InputError


def _checked_loss(name: str, value: object) -> Real:
    value = finite(name, value)
    if not is_traced(value) and np.any((value < 0) | (value > MOST_LOSS)):
        raise InputError(f"{name} must be from 0 to {MOST_LOSS:g}, as a share: 0.02 is 2 %. Got {value}.")
    return value


def checked_frequencies(name: str, frequencies: object) -> Float[Real, "frequency"]:
    """Return `frequencies` as an array, after checking that there are at least two, positive and rising."""
    values = positive(name, frequencies)
    if np.ndim(values) != 1 or len(values) < 2 or not (is_traced(values) or np.all(np.diff(values) > 0)):
        raise InputError(f"{name} must list at least two frequencies, from low to high, got {frequencies!r}.")
    return values


def _table_column(name: str, values: Real, count: int) -> tuple[Real, ...]:
    """Return one number for each of `count` frequencies, as a tuple so that it is not taken for a batch."""
    if np.shape(values) not in ((), (count,)):
        raise InputError(f"{name} must have one value for each of the {count} frequencies, got {values}.")
    values = values * np.ones(count)
    return tuple(values if is_traced(values) else values.tolist())


@pytree
@dataclass(frozen=True)
class LossTable:
    """Loss factors that change with the frequency, in cycles per unit time.

    `loss_factor` has one value for each of `frequencies`, or maps the names of moduli to such lists.
    `stiffening` multiplies all the moduli, as those of a polymer rise with the frequency. Between two
    frequencies the table is a straight line against their logarithm, and beyond its ends it is level.
    """

    frequencies: Sequence[Real]
    loss_factor: Sequence[Real] | Mapping[str, Real]
    stiffening: Real = 1.0

    def __post_init__(self) -> None:
        frequencies, given = checked_frequencies("LossTable frequencies", self.frequencies), self.loss_factor
        count, label = len(frequencies), "LossTable loss_factor"
        if isinstance(given, Mapping):
            rows = for_each_modulus(given)
        else:
            rows = (
                tuple(given)
                if np.shape(_checked_loss(label, given)) == (len(MODULI), count)
                else (given,) * 6
            )
        set_fields(
            self,
            frequencies=_table_column("", frequencies, count),
            loss_factor=tuple(_table_column(label, _checked_loss(label, row), count) for row in rows),
            stiffening=_table_column("stiffening", positive("LossTable stiffening", self.stiffening), count),
        )


def checked_losses(label: str, given: object) -> Real:
    """Return a material's loss factor after checking it: one number, one for each of `MODULI`, or a table."""
    if isinstance(given, LossTable):
        return given
    name = f"{label}: loss_factor"
    if isinstance(given, Mapping):
        given = for_each_modulus(given)
    if not isinstance(given, tuple | list):
        return _checked_loss(name, given)
    if len(given) != len(MODULI):
        raise InputError(
            f"{name} must be one number, or one for each of {', '.join(MODULI)}, or a LossTable."
        )
    return tuple(_checked_loss(name, value) for value in given)

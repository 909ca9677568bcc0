"""The variables of a direct search, each scaled so that a step of 1 is a large one."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxplate._core.plain import Real
from jaxplate._design.space.domains import Domain, OneOf, is_fixed

_DEGREES = 180 / np.pi
_PLACE_RANGE = 2.0  # of the variable of a place
_ROUGHNESS = 0.3  # of a random field, about its mean
_TRACE = 1e-3  # of one ply, that stays of a group that is absent


class Variable(NamedTuple):
    """One number, or a grid of them: `unit` x + `offset`, or `unit` exp(x) + `offset` if it is a size."""

    start: int  # in the vector x
    shape: tuple[int, ...]
    unit: float
    offset: float
    is_size: bool
    levels: tuple[float, ...] = ()  # the values that it may have in the end, unless it is continuous

    def value(self, x: Real) -> Real:
        own = x[self.start : self.start + math.prod(self.shape)].reshape(self.shape)
        return (
            self.unit * ((np if isinstance(own, np.ndarray) else jnp).exp(own) if self.is_size else own)
            + self.offset
        )

    def scaled(self, value: Real) -> Real:
        """Return x for a `value`."""
        return (
            np.log((value - self.offset) / self.unit) if self.is_size else (value - self.offset) / self.unit
        )


Setting = float | Variable


def value_of(setting: Setting, x: Real) -> Real:
    return setting.value(x) if isinstance(setting, Variable) else setting


class Variables:
    """Collects the variables. Each method returns a plain number for one that is fixed."""

    def __init__(self) -> None:
        self.all: list[Variable] = []
        self.bounds = np.zeros((2, 0))

    def angle(self, domain: Domain | None, shape: tuple[int, ...] = ()) -> Setting:
        ends = (-np.inf, np.inf) if domain is None else (domain.low, domain.high)
        return self._add(Variable(0, shape, _DEGREES, 0.0, False), *ends)

    def place(self, domain: Domain) -> Setting:
        return self._add(
            Variable(0, (), (domain.high - domain.low) / _PLACE_RANGE, domain.low, False),
            domain.low,
            domain.high,
        )

    def size(self, domain: Domain, shape: tuple[int, ...] = ()) -> Setting:
        levels = domain.values if isinstance(domain, OneOf) and not is_fixed(domain) else ()
        return self._add(
            Variable(0, () if levels else shape, domain.low, 0.0, True, levels), domain.low, domain.high
        )

    def plies(self, counts: range, thickness: float) -> Setting:
        """Return the thickness of all the plies of a group, which may have none."""
        levels = tuple(max(count, _TRACE) * thickness for count in counts)
        return self._add(Variable(0, (), thickness, -2 * thickness, True, levels), levels[0], levels[-1])

    def _add(self, variable: Variable, low: float, high: float) -> Setting:
        if low == high:
            return float(low)
        self.all.append(variable := variable._replace(start=self.bounds.shape[1]))
        ends = variable.scaled(np.array([[low], [high]]))
        self.bounds = np.hstack([self.bounds, np.repeat(ends, math.prod(variable.shape), axis=1)])
        return variable

    def random(self, rng: np.random.Generator) -> np.ndarray:
        """Return a design whose fields are a random level, a random slope and a little noise."""
        lower, upper = np.where(np.isinf(self.bounds), np.sign(self.bounds) * np.pi / 2, self.bounds)
        parts = []
        for own in self.all:
            places = np.indices(own.shape) / np.reshape(own.shape, (-1, *[1] * len(own.shape))) - 0.5
            slopes = np.tensordot(rng.normal(size=len(own.shape)), places, 1)
            noise = rng.normal(size=own.shape) / max(own.shape, default=np.inf)
            parts.append(
                np.ravel(rng.uniform(lower[own.start], upper[own.start]) + _ROUGHNESS * (slopes + noise))
            )
        return np.concatenate(parts).clip(*self.bounds)

"""What the solver asks of a stiffness matrix, however that is stored."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from jaxplate._core.lanczos import largest_by_lanczos
from jaxplate._core.pytree import pytree, static
from jaxplate._solvers.ritz.energy import Columns, Energy
from jaxplate._solvers.ritz.system import System

# On the diagonal, it holds an unknown at zero. That is quicker than masking the rows and columns.
HELD = 1e100
# Between restarts. The buckling modes of a long plate lie close, and take more steps to tell apart.
_VIBRATION_STEPS = 6
_BUCKLING_STEPS = 10

# Vectors in the coordinates that make the stiffness the identity, in an order of the factor's own.
Whitened = Inexact[Array, "unknown column"]
# Rows of w that are added to a matrix, with their transpose.
Rows = Float[Array, "x_term y_term field x_term y_term"]
Modes = tuple[Inexact[Array, "mode"], Columns]


class Acts(Enum):
    """What is known of M in M v = mu K v."""

    AS_A_MASS = auto()  # it is positive semi-definite
    ON_THE_DEFLECTION = auto()  # on the field w alone
    ANYHOW = auto()


@pytree
@dataclass(frozen=True, eq=False)
class Pencil:
    """The eigenproblem M v = mu K v, whose mu is one over a squared frequency or a buckling factor.

    With complex moduli, `elastic` is a real stiffness of about the size of K.
    """

    system: System
    K: Energy
    M: Energy
    elastic: Energy | None = None
    acts: Acts = static(default=Acts.AS_A_MASS)

    def images(self, vectors: Columns) -> tuple[Columns, Columns]:
        return self.system.times(self.K, vectors), self.system.times(self.M, vectors)


class Factor(ABC):
    """The real L of a stiffness L L', which is NaN unless that is definite. It has no derivatives."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The length of a whitened vector."""

    @abstractmethod
    def _forward(self, forces: Columns) -> Whitened: ...

    @abstractmethod
    def _backward(self, whitened: Whitened) -> Columns: ...

    def forward(self, forces: Columns) -> Whitened:
        """Return L^-1 `forces`."""
        return _on_real_parts(self._forward, forces)

    def backward(self, whitened: Whitened) -> Columns:
        """Return L'^-1 `whitened`."""
        return _on_real_parts(self._backward, whitened)

    def solve(self, forces: Columns) -> Columns:
        return self.backward(self.forward(forces))


def _on_real_parts(function: Callable[[Array], Array], columns: Array) -> Array:
    if not jnp.iscomplexobj(columns):
        return function(columns)
    return lax.complex(*jnp.split(function(jnp.concatenate([columns.real, columns.imag], -1)), 2, -1))


class Storage(ABC):
    """A way to assemble and factorise matrices. These call LAPACK, so callers use `one_at_a_time`."""

    @abstractmethod
    def factorise(self, system: System, energy: Energy) -> Factor:
        """Return the factor of an `energy` that has no part of low rank."""

    @abstractmethod
    def tangent_factoriser(self, system: System, energy: Energy) -> Callable[[Rows], Factor]:
        """Return a function that factorises `energy` with more rows, which may have no symmetry."""

    def largest_modes(self, pencil: Pencil, count: int) -> Modes:
        """Return the `count` largest mu of a real pencil, and their vectors with v' K v = 1."""
        factor = self.factorise(pencil.system, pencil.K)

        def whitened_M(block: Whitened) -> Whitened:
            return factor.forward(pencil.system.times(pencil.M, factor.backward(block)))

        values, whitened = largest_by_lanczos(whitened_M, factor.size, count, lanczos_steps(pencil))
        return values, factor.backward(whitened)


def lanczos_steps(pencil: Pencil) -> int:
    return _VIBRATION_STEPS if pencil.acts == Acts.AS_A_MASS else _BUCKLING_STEPS

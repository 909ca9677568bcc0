"""What the results of bending, vibration and buckling have in common."""

import warnings
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.checks import is_traced, shown
from jaxplate._core.convergence import remaining_error
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.status import MESSAGES, Diagnostics, Status, first_failure, nan_unless
from jaxplate._errors import ConvergenceWarning, InputError
from jaxplate._section.models import Model
from jaxplate._solvers.coupling import hidden_coupling
from jaxplate._solvers.options import Navier, Ritz, as_pair
from jaxplate._solvers.setup import Setup


def judge(
    model: Model,
    sound: Array,
    diagnostics: Diagnostics,
    *later: tuple[Array | bool, Status],
    allowance: Array | float = 0.0,
) -> Array:
    """Return the status of a solution, naming the earliest cause of failure.

    `later` has further pairs of a condition and its status. `allowance` widens the z-grid's tolerance.
    """
    return first_failure(
        (~sound, Status.BAD_INPUT),
        (diagnostics.residual > model.tolerance, Status.UNSETTLED),
        (diagnostics.grid_error > model.grid_tolerance + allowance, Status.COARSE_GRID),
        *later,
    )


def announce(status: Array) -> None:
    """Raise or warn for a failed `status`. Under a transformation, a failure is only marked."""
    if is_traced(status) or int(status) == Status.OK:
        return
    code = Status(int(status))
    if code in (Status.CANNOT_BUCKLE, Status.UNSTABLE, Status.TOO_FEW_MODES, Status.TOO_MANY_UNKNOWNS):
        raise InputError(MESSAGES[code])
    warnings.warn(f"The result is NaN. {MESSAGES[code]}", ConvergenceWarning, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solution's inputs, status and estimates of error."""

    laminate: Laminate
    _setup: Setup
    _status: Array
    _diagnostics: Diagnostics
    _harmonics: Array | None

    @property
    def plate(self) -> Plate:
        return self._setup.plate

    @property
    def solver(self) -> Navier | Ritz:
        return self._setup.solver

    @property
    def converged(self) -> Array:
        """False when the input was bad or the solution failed. The values are then NaN."""
        return self._status == Status.OK

    @property
    def message(self) -> str:
        """Why the result did not converge, and what to try. Not available under a transformation."""
        return " ".join(MESSAGES[Status(code)] for code in np.unique(self._status))

    @property
    def steps(self) -> Array:
        """Ite-WF's iterations, in the harmonic that took most. Zero for the other models."""
        return self._diagnostics.steps.astype(int)

    @property
    def residual(self) -> Array:
        """Ite-WF's final relative residual. Zero for the other models."""
        return self._diagnostics.residual

    @property
    def grid_error(self) -> Array:
        """An estimate of the relative error in stiffness that the z-grid causes."""
        return self._diagnostics.grid_error

    @property
    def coupling(self) -> Array:
        """An estimate of the relative error in stiffness from coupling that Navier hides. Zero for Ritz."""
        if self._harmonics is None:
            return jnp.zeros_like(self.residual)
        return hidden_coupling(self._setup.stack, self.plate, self._harmonics) * nan_unless(self.converged)

    def truncation_error(self) -> Array:
        """Return an estimate of the relative error from the number of terms, found by solving with fewer.

        It concerns the largest deflection, or the worst of the frequencies or factors. Stresses converge
        more slowly.
        """
        medium = self.solver._coarser()
        values = [self._headline(solver) for solver in (medium._coarser(), medium, None)]
        # With the fewest terms there is nothing to compare with.
        is_fewest = isinstance(medium, Ritz) and as_pair(medium.terms) == as_pair(self.solver.terms or 0)
        error = remaining_error(values, shortening=self.solver._shortening)
        return (jnp.inf if is_fewest else error.max()) * nan_unless(self.converged)

    def _headline(self, solver: Navier | Ritz | None) -> Array:
        """Return the values that `truncation_error` speaks of, by another solver or as they are."""
        raise NotImplementedError

    def _summary(self) -> dict[str, Array]:
        """Return the values that the repr shows, by name."""
        raise NotImplementedError

    def __repr__(self) -> str:
        name = type(self).__name__
        if not isinstance(self._status, Array) or is_traced(self) or self._status.ndim:
            return f"{name}(status={shown(self._status)})"
        if not self.converged:
            return f"{name}(converged=False, message={self.message!r})"
        values = self._summary() | ({} if self._harmonics is None else {"coupling": self.coupling})
        listed = "".join(f"{key}={shown(value)}, " for key, value in values.items())
        return f"{name}({listed}solver={self.solver!r}, converged=True)"

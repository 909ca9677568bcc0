"""Eigenvalues and small solves for complex symmetric matrices, which are not Hermitian."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Complex, Float, Inexact

from jaxplate._core import loops
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.status import nan_unless

# Relative to the eigenvalue. The error of its Rayleigh quotient is about the square of this.
_RESIDUAL_TOLERANCE = 1e-6
_MAX_STEPS = 300
_NEWTON_TOLERANCE = 1e-5  # on a step in the logarithm of a frequency; one more step is then taken
_MAX_NEWTON_STEPS = 20


def _solve_by_qr(
    matrix: Inexact[Array, "unknown unknown"], rhs: Inexact[Array, "unknown *column"]
) -> Inexact[Array, "unknown *column"]:
    """Return the solution of `matrix @ x = rhs` by QR factorisation. It must not be differentiated."""
    unitary, triangle = jnp.linalg.qr(matrix)
    return solve_triangular(triangle, unitary.conj().T @ rhs)


def symmetric_solve(
    matrix: Inexact[Array, "unknown unknown"], rhs: Inexact[Array, "unknown *column"]
) -> Complex[Array, "unknown *column"]:
    """Return the solution of `matrix @ x = rhs` for a symmetric matrix, with implicit derivatives."""
    solve = one_at_a_time(_solve_by_qr)
    frozen, rhs = lax.stop_gradient(matrix), rhs.astype(complex)
    return lax.custom_linear_solve(lambda x: matrix @ x, rhs, lambda _, b: solve(frozen, b), symmetric=True)


def largest_complex_modes(
    multiply: Callable[[Array], tuple[Array, Array]], size: int, count: int
) -> tuple[Complex[Array, "count"], Complex[Array, "size count"]]:
    """Return the `count` largest mu in M v = mu K v, and their vectors. It cannot be differentiated.

    `multiply` returns K and M times a block of columns, in coordinates that make K about as large as the
    identity. The residuals are then good search directions, and each step takes the best modes in the span of
    the vectors and their residuals. All is NaN if the iteration does not converge.
    """
    width = min(count + max(count // 2, 5), size // 2)
    State = tuple[Array, Array, Array, Array, Array]

    def step(state: State) -> State:
        block, _, _, _, steps = state
        basis = jnp.linalg.qr(block)[0]
        K_basis, M_basis = multiply(basis)
        values, weights = jnp.linalg.eig(_solve_by_qr(basis.conj().T @ K_basis, basis.conj().T @ M_basis))
        order = jnp.argsort(-jnp.abs(values))[:width]
        values, weights = values[order], weights[:, order]
        vectors, residuals = basis @ weights, M_basis @ weights - K_basis @ weights * values
        norms = jnp.sqrt((jnp.abs(residuals[:, :count]) ** 2).sum(0))
        error = jnp.max(norms / (_RESIDUAL_TOLERANCE * jnp.abs(values[:count]) + 1e-11 * jnp.abs(values[0])))
        return jnp.hstack([vectors, residuals]), values[:count], vectors[:, :count], error, steps + 1

    start = multiply(jnp.asarray(np.random.default_rng(0).standard_normal((size, 2 * width)), complex))[1]
    state = start, jnp.zeros(count, complex), start[:, :count], jnp.asarray(np.inf), jnp.asarray(0)
    _, values, vectors, error, _ = loops.while_loop(lambda s: (s[3] > 1) & (s[4] < _MAX_STEPS), step, state)
    return values * nan_unless(error <= 1), vectors * nan_unless(error <= 1)


def hertz_of(eigenvalue: Inexact[Array, "*mode"]) -> Float[Array, "*mode"]:
    """Return the frequency in hertz, from the real part of the eigenvalue omega^2."""
    return jnp.sqrt(eigenvalue.real) / (2 * np.pi)


def at_its_own_frequency(
    solve_near: Callable[[object, Array], Callable[[Array], Array]],
    inputs: object,
    start_hertz: Float[Array, ""],
) -> Complex[Array, ""]:
    """Return omega^2 of a mode whose moduli are those at its own frequency, or NaN if Newton's method fails.

    `solve_near(inputs, hertz)` solves with the moduli at `hertz`, and returns omega^2 as a function of the
    moduli's frequency. That function needs only the right value and first derivatives at `hertz`.
    """

    def newton(inputs: object, log_hertz: Float[Array, ""]) -> tuple[Float[Array, ""], Complex[Array, ""]]:
        """Return the Newton step in `log_hertz`, and omega^2 extrapolated to the end of that step."""
        eigenvalue = solve_near(inputs, jnp.exp(log_hertz))
        value, slope = jax.jvp(
            lambda log_hertz: eigenvalue(jnp.exp(log_hertz)), (log_hertz,), (jnp.ones_like(log_hertz),)
        )
        slope = lax.stop_gradient(slope)
        log_slope = lax.stop_gradient(slope.real / value.real / 2)
        change = (jnp.log(hertz_of(value)) - log_hertz) / jnp.maximum(1 - log_slope, 0.25)
        return change, value + slope * change

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        log_hertz, _, steps = state
        change = newton(lax.stop_gradient(inputs), log_hertz)[0]
        return log_hertz + change, change, steps + 1

    state = lax.stop_gradient(jnp.log(start_hertz)), jnp.ones(()), jnp.zeros(())
    log_hertz, change, _ = loops.while_loop(
        lambda s: (jnp.abs(s[1]) > _NEWTON_TOLERANCE) & (s[2] < _MAX_NEWTON_STEPS), step, state
    )
    return newton(inputs, log_hertz)[1] * nan_unless(jnp.abs(change) <= _NEWTON_TOLERANCE)

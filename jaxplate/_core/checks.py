"""Checks of arguments. Bad concrete values raise; traced ones are checked later, inside the computation."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxplate._core.plain import Real
from jaxplate._errors import InputError


def require_x64() -> None:
    """Raise `InputError` unless JAX computes in float64."""
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            'jaxplate needs float64. Run jax.config.update("jax_enable_x64", True) before creating any array.'
        )


def is_traced(*trees: object) -> bool:
    """Return whether any leaf of these pytrees is a tracer."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def as_real(name: str, value: object) -> Real:
    """Return `value` in float64, or raise `InputError` if it is not real.

    A concrete value becomes a float or a NumPy array, so that it can still be checked under `jit`.
    """
    if is_traced(value):
        return jnp.asarray(value, float)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a real number or an array of them, got {value!r}.")
    return float(array) if array.ndim == 0 else array.astype(float)


def finite(name: str, value: object) -> Real:
    """Return `value` in float64. Raise `InputError` if it is concrete and not finite."""
    value = as_real(name, value)
    if not is_traced(value) and not np.all(np.isfinite(value)):
        raise InputError(f"{name} must be finite, got {value}.")
    return value


def positive(name: str, value: object) -> Real:
    """Return `value` in float64. Raise `InputError` if it is concrete and not a finite number above zero."""
    value = finite(name, value)
    if not is_traced(value) and np.any(value <= 0):
        raise InputError(f"{name} must be above zero, got {value}.")
    return value


def require_knockdown(value: object, name: str = "wrinkling_knockdown") -> Real:
    """Return a knockdown factor. Raise `InputError` if it is concrete and outside (0, 1]."""
    factor = positive(name, value)
    if not is_traced(factor) and np.any(factor > 1):
        raise InputError(f"{name} is a factor of at most 1, got {factor}.")
    return factor


def require_single(name: str, tree: object) -> None:
    """Raise `InputError` if `tree` holds a batch, that is, any leaf that is not a scalar."""
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(tree)):
        raise InputError(
            f"{name} must hold single numbers. Map over a batch with jaxplate.sweep or jax.vmap."
        )


def shown(value: object) -> str:
    """Return `value` as text for a repr, with concrete numbers to six digits."""
    if isinstance(value, float | int | np.ndarray | np.generic | jax.Array) and not is_traced(value):
        array = np.asarray(value)
        if array.dtype.kind in "iuf":
            return np.array2string(array, separator=", ", formatter={"all": "{:.6g}".format})
    return str(value)


def is_staging() -> bool:
    """Return whether an enclosing `jit` or loop is recording operations instead of running them."""
    return is_traced(jax.device_put(np.int32(0)))

"""A guard for values whose first derivatives are exact, and whose second ones would be wrong.

That is so wherever a search is held fixed at its answer, and one Newton step brings in the derivatives.
"""

from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxplate._errors import InputError

Tree = TypeVar("Tree")


def first_order_only(tree: Tree, subject: str) -> Tree:
    """Return `tree` as it is. A second derivative through it raises an error that names `subject`."""
    return jax.tree.map(lambda leaf: _guarded(subject, leaf) if _may_have_derivatives(leaf) else leaf, tree)


def _may_have_derivatives(leaf: object) -> bool:
    return isinstance(leaf, jax.core.Tracer) and jnp.issubdtype(leaf.dtype, jnp.inexact)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _guarded(subject: str, value: Array) -> Array:
    return value


@_guarded.defjvp
def _guarded_jvp(subject: str, primals: Any, tangents: Any) -> tuple[Array, Array]:
    return primals[0], tangents[0] * _one(subject, *primals)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _one(subject: str, value: Array) -> Array:
    return jnp.ones((), value.dtype)


@_one.defjvp
def _refuse(subject: str, primals: Any, tangents: Any) -> tuple[Array, Array]:
    raise InputError(f"There are no second derivatives of {subject}. Take differences of the gradient.")

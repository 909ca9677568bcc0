"""JAX's loops and branches, for states that start from constants.

Inside `jax.shard_map`, a value's type says over which axes of the mesh it varies, and a loop must keep that
type. These give the whole state every axis that any part of it comes to have. Elsewhere they add nothing.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax import lax

Axes = frozenset[Any]


def _axes_of(tree: Any) -> Axes:
    """Return the mesh axes over which any leaf varies."""
    axis_types = (jax.typeof(leaf).manual_axis_type for leaf in jax.tree.leaves(tree))
    return frozenset().union(*(axis_type.varying for axis_type in axis_types))


def _axes_after(function: Callable[..., Any], *arguments: Any) -> Axes:
    """Return the mesh axes over which any argument or result of `function` varies."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return frozenset()
    results = jax.make_jaxpr(function)(*arguments).out_avals
    return _axes_of(arguments).union(*(result.manual_axis_type.varying for result in results))


def _varying(tree: Any, axes: Axes) -> Any:
    """Return `tree` with every leaf cast to vary over `axes`."""
    if not axes:
        return tree
    return jax.tree.map(lambda leaf: lax.pcast(leaf, tuple(axes - _axes_of(leaf)), to="varying"), tree)


def with_common_mesh_axes(tree: Any) -> Any:
    """Return `tree` with each leaf varying over the mesh axes of all.

    Without that, JAX cannot differentiate a linear solve.
    """
    return _varying(tree, _axes_of(tree)) if jax.sharding.get_abstract_mesh().manual_axes else tree


def scan(step: Callable[..., Any], start: Any, inputs: Any = None, **options: Any) -> tuple[Any, Any]:
    """Run `lax.scan`, with a state that varies over the same mesh axes at every step."""
    axes = _axes_after(
        lambda state, item: step(state, jax.tree.map(lambda leaf: leaf[0], item)), start, inputs
    )

    def keeping_axes(state: Any, item: Any) -> tuple[Any, Any]:
        state, output = step(state, item)
        return _varying(state, axes), output

    return lax.scan(keeping_axes, _varying(start, axes), inputs, **options)


def while_loop(condition: Callable[[Any], Any], step: Callable[[Any], Any], start: Any) -> Any:
    """Run `lax.while_loop`, with a state that varies over the same mesh axes at every step."""
    axes = _axes_after(lambda state: (condition(state), step(state)), start)
    return lax.while_loop(condition, lambda state: _varying(step(state), axes), _varying(start, axes))


def update_if(is_needed: Any, change: Callable[[Any], Any], state: Any) -> Any:
    """Return `change(state)` if `is_needed`, and else `state`, by `lax.cond`."""
    axes = _axes_after(change, state)
    return lax.cond(
        is_needed, lambda state: _varying(change(state), axes), lambda state: state, _varying(state, axes)
    )

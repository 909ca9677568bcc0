"""Sums along outer axes, in forms that XLA's CPU back end vectorises along the last axis.

It does that only for a sum over one axis that is short enough to unroll.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_WRITTEN_OUT = 4
_BLOCK = 16


def _in_blocks(array: Array, axis: int, block: int) -> Array:
    """With `axis` padded with zeros and split into (blocks, block)."""
    padding = [(0, -size % block * (index == axis), 0) for index, size in enumerate(array.shape)]
    padded = lax.pad(array, np.zeros((), array.dtype), padding) if padding[axis][1] else array
    return lax.reshape(
        padded, (*array.shape[:axis], padded.shape[axis] // block, block, *array.shape[axis + 1 :])
    )


def total(array: Array, axes: tuple[int, ...]) -> Array:
    if not array.size:
        return lax.reduce_sum(array, axes)
    terms = 1
    for axis in sorted(axes, key=lambda axis: array.shape[axis]):
        terms *= array.shape[axis]
        if terms <= _WRITTEN_OUT:
            array = functools.reduce(
                lax.add, [lax.index_in_dim(array, i, axis) for i in range(array.shape[axis])]
            )
            continue
        while array.shape[axis] > _BLOCK:
            array = lax.reduce_sum(_in_blocks(array, axis, _BLOCK), (axis + 1,))
        array, terms = lax.expand_dims(lax.reduce_sum(array, (axis,)), (axis,)), 1
    return lax.squeeze(array, axes)


def running(array: Array, axis: int, reverse: bool, inclusive: bool = True) -> Array:
    """The cumulative sum, in time linear in the length."""
    length = array.shape[axis]
    if length > _WRITTEN_OUT:
        blocks = _in_blocks(array, axis, _WRITTEN_OUT)
        earlier = running(total(blocks, (axis + 1,)), axis, reverse, inclusive=False)
        joined = lax.add(running(blocks, axis + 1, reverse, inclusive), lax.expand_dims(earlier, (axis + 1,)))
        # Stored, or its users would find each element's block by a division.
        joined = lax.optimization_barrier(joined) if reverse else joined
        return lax.slice_in_dim(lax.collapse(joined, axis, axis + 2), 0, length, axis=axis)
    place = np.arange(length).reshape(length, *[1] * (array.ndim - axis - 1))
    result = jnp.zeros_like(array)
    for index in range(length):
        counts = (place < index if reverse else place > index) | (inclusive & (place == index))
        result = lax.add(result, jnp.where(counts, lax.index_in_dim(array, index, axis), 0))
    return result

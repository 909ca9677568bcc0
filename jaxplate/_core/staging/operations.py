"""JAX's primitives are written here for NumPy arrays.

Each function takes its operands, then as keywords the parameters that it uses. Results equal XLA's on the CPU
except in rounding, the sign of a zero, subnormal numbers (which XLA flushes to zero), and complex arithmetic
that meets or gives an infinity or a NaN.
"""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode, RoundingMethod

Axes = tuple[int, ...]
# Below this size, a general solve of a triangle is quicker than halving it again.
_SMALL_TRIANGLE = 48


def _identity(array: Any) -> Any:
    return array


def _multiply(left: Any, right: Any, *, out_dtype: Any) -> Any:
    if out_dtype is not None:
        left, right = (_convert(factor, new_dtype=np.dtype(out_dtype)) for factor in (left, right))
    return np.multiply(left, right)


def _divide(left: Any, right: Any) -> Any:
    """Integers are rounded towards zero, and dividing one by zero sets every bit."""
    if left.dtype.kind in "fc":
        return left / right
    return np.where(right == 0, ~left.dtype.type(0), (left - np.fmod(left, right)) // right)


def _remainder(left: Any, right: Any) -> Any:
    remainder = np.fmod(left, right)
    return remainder if left.dtype.kind == "f" else np.where(right == 0, left, remainder)


def _round(array: Any, *, rounding_method: RoundingMethod) -> Any:
    if rounding_method == RoundingMethod.TO_NEAREST_EVEN:
        return np.rint(array)
    whole = np.trunc(array)  # adding a half first would itself round
    return np.where(np.abs(array - whole) >= 0.5, whole + np.sign(array), whole)


def _power(base: Any, exponent: Any) -> Any:
    return np.power(base, exponent, dtype=base.dtype)  # an integer exponent would widen float32


def _integer_power(array: Any, *, y: int) -> Any:
    return array**y


def _rsqrt(array: Any) -> Any:
    return 1 / np.sqrt(array)


def _complex(real: Any, imaginary: Any) -> Any:
    # `1j * inf` has a real part of NaN, so the parts are set one by one.
    result = np.empty(np.broadcast(real, imaginary).shape, np.result_type(real, np.complex64))
    result.real, result.imag = real, imaginary
    return result


def _as_complex(array: Any) -> Any:
    return array.astype(np.result_type(array, np.complex64), copy=False)


def _conjugate(array: Any) -> Any:
    return np.conj(_as_complex(array))


def _total_order(array: Any) -> Any:
    """Return integers that sort as XLA orders floats: -NaN, -inf, ..., -0, 0, ..., inf, NaN."""
    if array.dtype.kind != "f":
        return array
    bits = array.view(f"i{array.itemsize}")
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


def _compare_in_total_order(compare: np.ufunc, left: Any, right: Any) -> Any:
    return compare(_total_order(left), _total_order(right))


def _clamp(low: Any, array: Any, high: Any) -> Any:
    return np.minimum(np.maximum(array, low), high)


def _convert(array: Any, *, new_dtype: np.dtype) -> Any:
    if new_dtype.kind != "c":
        array = array.real
    converted = array.astype(new_dtype, copy=False)
    if array.dtype.kind != "f" or new_dtype.kind not in "iu":
        return converted
    # XLA saturates and takes NaN to zero, where NumPy's result depends on the processor.
    limits = np.iinfo(new_dtype)
    cases = [np.isnan(array), array <= np.float64(limits.min), array >= np.float64(limits.max)]
    return np.select(cases, list(np.array([0, limits.min, limits.max], new_dtype)), converted)


def _cpu_branch(*, platforms: tuple[tuple[str, ...] | None, ...]) -> Any:
    return np.int32(next(index for index, names in enumerate(platforms) if names is None or "cpu" in names))


def _select(which: Any, *cases: Any) -> Any:
    return np.where(which, *cases[::-1]) if len(cases) == 2 else np.choose(which, cases, mode="clip")


@cache
def _with_unit_axes(shape: Axes, axes: Axes, rank: int) -> Axes:
    """Return a shape of this rank, with the sizes of `shape` at `axes` and 1 elsewhere."""
    return tuple(shape[axes.index(axis)] if axis in axes else 1 for axis in range(rank))


@cache
def _sorting_permutation(axes: Axes) -> Axes:
    return tuple(map(axes.index, sorted(axes)))


def _broadcast(array: Any, *, shape: Axes, broadcast_dimensions: Axes) -> Any:
    expanded_shape = _with_unit_axes(array.shape, broadcast_dimensions, len(shape))
    array = array.transpose(_sorting_permutation(broadcast_dimensions)).reshape(expanded_shape)
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _iota(*, dtype: np.dtype, shape: Axes, dimension: int) -> Any:
    return _broadcast(
        np.arange(shape[dimension], dtype=dtype), shape=shape, broadcast_dimensions=(dimension,)
    )


def _unset(*, dtype: np.dtype) -> Any:
    """Return the scalar that stands in for a result that is never read, as in a branch not taken."""
    return np.zeros((), dtype)


def _reshape(array: Any, *, new_sizes: Axes, dimensions: Axes | None) -> Any:
    return (array if dimensions is None else array.transpose(dimensions)).reshape(new_sizes)


def _transpose(array: Any, *, permutation: Axes) -> Any:
    return array.transpose(permutation)


def _squeeze(array: Any, *, dimensions: Axes) -> Any:
    return array.squeeze(dimensions)


def _reverse(array: Any, *, dimensions: Axes) -> Any:
    return np.flip(array, dimensions)


def _slice(array: Any, *, start_indices: Axes, limit_indices: Axes, strides: Axes | None) -> Any:
    return array[tuple(map(slice, start_indices, limit_indices, strides or [1] * array.ndim))]


def _concatenate(*arrays: Any, dimension: int) -> Any:
    return np.concatenate(arrays, dimension)


def _stack(*arrays: Any, axis: int) -> Any:
    return np.stack(arrays, axis)


def _unstack(array: Any, *, axis: int) -> list[Any]:
    return list(np.moveaxis(array, axis, 0))


def _split(array: Any, *, sizes: Axes, axis: int) -> list[Any]:
    return np.split(array, np.cumsum(sizes[:-1], dtype=int), axis)


def _tile(array: Any, *, reps: Axes) -> Any:
    return np.tile(array, reps)


def _pad(array: Any, value: Any, *, padding_config: tuple[Axes, ...]) -> Any:
    """Negative padding removes elements."""
    sizes, inside, kept = [], [], []
    for size, (before, after, between) in zip(array.shape, padding_config, strict=True):
        start, spread = max(before, 0), size + max(size - 1, 0) * between
        sizes.append(start + spread + max(after, 0))
        inside.append(slice(start, start + spread, between + 1))
        kept.append(slice(start - before, start + spread + after))
    padded = np.full(sizes, value, array.dtype)
    padded[tuple(inside)] = array
    return padded[tuple(kept)]


def _window(array: Any, starts: tuple[Any, ...], sizes: Axes) -> tuple[slice, ...]:
    """Return the slices of a window, moved inside the array if it sticks out."""
    axes = zip(starts, sizes, array.shape, strict=True)
    clipped = (min(max(int(start), 0), length - size) for start, size, length in axes)
    return tuple(slice(start, start + size) for start, size in zip(clipped, sizes, strict=True))


def _dynamic_slice(array: Any, *starts: Any, slice_sizes: Axes) -> Any:
    return array[_window(array, starts, slice_sizes)]


def _dynamic_update(array: Any, update: Any, *starts: Any) -> Any:
    array = np.array(array)
    array[_window(array, starts, update.shape)] = update
    return array


def _window_indices(
    shape: Axes, indices: Any, sizes: Axes, dimension_numbers: tuple[Axes, ...]
) -> tuple[list[Any], Any]:
    """Return a clipped index for each axis of a gather's or scatter's operand, and which windows fit it."""
    window_axes, collapsed, indexed, batched, batched_in_indices = dimension_numbers
    rank = indices.ndim - 1 + len(window_axes)
    outer_axes, unused_window_axes = (
        [axis for axis in range(rank) if axis not in window_axes],
        iter(window_axes),
    )
    starts = np.moveaxis(indices.astype(np.intp, copy=False), -1, 0)
    starts = np.expand_dims(starts, [axis + 1 for axis in window_axes])
    index_by_axis, is_inside = [], np.ones(starts.shape[1:], bool)
    for axis, (length, size) in enumerate(zip(shape, sizes, strict=True)):
        index = np.zeros(starts.shape[1:] if axis in collapsed else (), int)
        if axis in indexed:
            index = starts[indexed.index(axis)].clip(0, length - size)
            is_inside &= index == starts[indexed.index(axis)]
        if axis in batched:
            batch_axis = outer_axes[batched_in_indices[batched.index(axis)]]
            index = np.arange(length).reshape(_with_unit_axes((length,), (batch_axis,), rank))
        elif axis not in collapsed:
            index = index + np.arange(size).reshape(
                _with_unit_axes((size,), (next(unused_window_axes),), rank)
            )
        index_by_axis.append(index)
    return index_by_axis, is_inside


def _gather(
    array: Any, indices: Any, *, dimension_numbers: Any, slice_sizes: Axes, mode: Any, fill_value: Any
) -> Any:
    index_by_axis, is_inside = _window_indices(array.shape, indices, slice_sizes, dimension_numbers)
    gathered = array[tuple(index_by_axis)]
    outside = np.array(fill_value, array.dtype) if mode == GatherScatterMode.FILL_OR_DROP else gathered
    return np.where(is_inside, gathered, outside)


def _scatter(
    update_at: Callable[..., Any],
    array: Any,
    indices: Any,
    updates: Any,
    *,
    dimension_numbers: Any,
    mode: Any,
) -> Any:
    window_axes, inserted, _, batched, _ = dimension_numbers
    lengths = (updates.shape[axis] for axis in window_axes)
    sizes = tuple(1 if axis in inserted + batched else next(lengths) for axis in range(array.ndim))
    index_by_axis, is_inside = _window_indices(array.shape, indices, sizes, dimension_numbers)
    is_kept = np.broadcast_to(is_inside | (mode == GatherScatterMode.CLIP), updates.shape)
    where = tuple(np.broadcast_to(index, updates.shape)[is_kept] for index in index_by_axis)
    result = np.array(array)
    update_at(result, where, updates[is_kept])
    return result


def _reduce(function: np.ufunc, array: Any, *, axes: Axes) -> Any:
    if array.size or function.identity is not None:
        return function.reduce(array, axes, array.dtype)
    # Along an empty axis, the maximum is the dtype's least value and the minimum its greatest.
    infinity = np.float64(np.inf if function is np.minimum else -np.inf)
    initial = infinity > 0 if array.dtype == bool else _convert(infinity, new_dtype=array.dtype)
    return function.reduce(array, axes, initial=initial)


def _accumulate(function: np.ufunc, array: Any, *, axis: int, reverse: bool) -> Any:
    flip = partial(np.flip, axis=axis) if reverse else _identity
    return flip(function.accumulate(flip(array), axis, array.dtype))


def _index_of(function: Callable[..., Any], array: Any, *, axes: Axes, index_dtype: np.dtype) -> Any:
    return function(array, *axes).astype(index_dtype)


def _sort(*arrays: Any, dimension: int, num_keys: int) -> list[Any]:
    # NumPy would put a complex number last for a NaN in either part.
    keys = [
        part
        for key in arrays[:num_keys]
        for part in ((key.real, key.imag) if key.dtype.kind == "c" else (key,))
    ]
    order = np.lexsort(keys[::-1], dimension)
    return [np.take_along_axis(array, order, dimension) for array in arrays]


def _top_k(array: Any, *, k: int, axis: int) -> list[Any]:
    # Inverting the bits reverses the order of any integers, where negating them can overflow.
    order = np.argsort(~_total_order(array), axis, stable=True).take(np.arange(k), axis)
    return [np.take_along_axis(array, order, axis), order.astype(np.int32)]


@cache
def _as_matrices(
    left: Axes, right: Axes, dimension_numbers: tuple[tuple[Axes, Axes], ...]
) -> tuple[Any, ...]:
    """Return the permutation and shape that make each factor a stack of matrices, and the product's shape."""
    layouts, product_shape = [], [left[axis] for axis in dimension_numbers[1][0]]
    for shape, summed, batch, is_left in zip((left, right), *dimension_numbers, (True, False), strict=True):
        free = tuple(axis for axis in range(len(shape)) if axis not in summed + batch)
        groups = (batch, free, summed) if is_left else (batch, summed, free)
        layouts += [sum(groups, ()), [math.prod(shape[axis] for axis in group) for group in groups]]
        product_shape += [shape[axis] for axis in free]
    return *layouts, product_shape


def _dot_general(left: Any, right: Any, *, dimension_numbers: Any, preferred_element_type: Any) -> Any:
    left_axes, left_shape, right_axes, right_shape, shape = _as_matrices(
        left.shape, right.shape, dimension_numbers
    )
    left, right = (
        left.transpose(left_axes).reshape(left_shape),
        right.transpose(right_axes).reshape(right_shape),
    )
    if preferred_element_type is None:
        return (left @ right).reshape(shape)
    product = np.matmul(left, right, dtype=np.result_type(left, right, preferred_element_type))
    return _convert(product, new_dtype=preferred_element_type).reshape(shape)


def _or_nan(function: Callable[..., Any], matrices: Any) -> Any:
    """Give NaN for each matrix that fails, as JAX does, where NumPy refuses the whole batch."""
    try:
        return function(matrices)
    except np.linalg.LinAlgError:
        if matrices.ndim == 2:
            return function(np.eye(len(matrices), dtype=matrices.dtype)) * np.nan
        return np.stack([_or_nan(function, matrix) for matrix in matrices])


def _values_over_vectors(decompose: Callable[..., Any], matrices: Any) -> Any:
    """Return the eigenvalues as a row above the eigenvectors, since `_or_nan` takes one array."""
    values, vectors = decompose(matrices)
    return np.concatenate([values[..., None, :], vectors], -2)


def _eigh(matrices: Any, *, lower: bool) -> list[Any]:
    both = _or_nan(partial(_values_over_vectors, np.linalg.eigh), matrices if lower else matrices.mT.conj())
    return [both[..., 1:, :], both[..., 0, :].real]


def _eig(matrices: Any, *, compute_right_eigenvectors: bool) -> list[Any]:
    both = _as_complex(_or_nan(partial(_values_over_vectors, np.linalg.eig), matrices))
    return [both[..., 0, :], both[..., 1:, :]] if compute_right_eigenvectors else [both[..., 0, :]]


def _qr(matrices: Any, *, full_matrices: bool) -> list[Any]:
    return list(np.linalg.qr(matrices, "complete" if full_matrices else "reduced"))


def _back_substitute(upper: Any, right: Any) -> Any:
    with suppress(np.linalg.LinAlgError):
        solution = np.linalg.solve(upper, right)
        if np.isfinite(solution).all():
            return solution
    # NumPy refuses a whole batch for one zero pivot, and spreads a NaN to rows that do not depend on it.
    solution = np.array(right)
    for row in reversed(range(upper.shape[-1])):
        solution[..., row, :] /= upper[..., row, row, None]
        solution[..., :row, :] -= upper[..., :row, row, None] * solution[..., row, None, :]
    return solution


def _substitute(triangle: Any, right: Any, lower: bool) -> Any:
    size = triangle.shape[-1]
    if size <= _SMALL_TRIANGLE:
        # An upper triangle is solved without exchanging rows, which would mix unlike scales.
        order = slice(None, None, -1 if lower else 1)
        return _back_substitute(np.triu(triangle[..., order, order]), right[..., order, :])[..., order, :]
    first, second = (slice(size // 2), slice(size // 2, size))[:: 1 if lower else -1]
    solution = np.empty(right.shape, right.dtype)
    solution[..., first, :] = _substitute(triangle[..., first, first], right[..., first, :], lower)
    residual = right[..., second, :] - triangle[..., second, first] @ solution[..., first, :]
    solution[..., second, :] = _substitute(triangle[..., second, second], residual, lower)
    return solution


def _triangular_solve(
    triangle: Any, right: Any, *, left_side: bool, lower: bool, transpose_a: bool, conjugate_a: bool
) -> Any:
    triangle = triangle.conj() if conjugate_a else triangle
    if transpose_a == left_side:
        triangle, lower = triangle.mT, not lower
    return _substitute(triangle, right, lower) if left_side else _substitute(triangle, right.mT, lower).mT


# NumPy has these under the same name.
_SAME_NAME = (
    "abs acos add asinh atan atan2 ceil cos cosh exp exp2 expm1 floor log log1p log2 sign sin sqrt square "
    "tan tanh"
)
_REDUCTIONS = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}

# Matrix products and factors take as long here as they do compiled.
LINEAR_ALGEBRA: dict[str, Callable[..., Any]] = {
    "dot_general": _dot_general,
    "cholesky": partial(_or_nan, np.linalg.cholesky),
    "eig": _eig,
    "eigh": _eigh,
    "qr": _qr,
    "triangular_solve": _triangular_solve,
}
# These copy nothing.
VIEWS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "copy": _identity,
    "dynamic_slice": _dynamic_slice,
    "rev": _reverse,
    "slice": _slice,
    "split": _split,
    "squeeze": _squeeze,
    "stop_gradient": _identity,
    "transpose": _transpose,
    "unstack": _unstack,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **LINEAR_ALGEBRA,
    **VIEWS,
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{f"reduce_{name}": partial(_reduce, function) for name, function in _REDUCTIONS.items()},
    **{f"cum{name}": partial(_accumulate, function) for name, function in _REDUCTIONS.items()},
    "add_any": np.add,
    "and": np.bitwise_and,
    "argmax": partial(_index_of, np.argmax),
    "argmin": partial(_index_of, np.argmin),
    "clamp": _clamp,
    "complex": _complex,
    "concatenate": _concatenate,
    "conj": _conjugate,
    "convert_element_type": _convert,
    "div": _divide,
    "dynamic_update_slice": _dynamic_update,
    "empty2": _unset,
    "eq": np.equal,
    "gather": _gather,
    "ge": np.greater_equal,
    "gt": np.greater,
    "imag": np.imag,
    "integer_pow": _integer_power,
    "iota": _iota,
    "is_finite": np.isfinite,
    "le": np.less_equal,
    "le_to": partial(_compare_in_total_order, np.less_equal),
    "lt": np.less,
    "lt_to": partial(_compare_in_total_order, np.less),
    "max": np.maximum,
    "min": np.minimum,
    "mul": _multiply,
    "ne": np.not_equal,
    "neg": np.negative,
    "not": np.invert,
    "or": np.bitwise_or,
    "pad": _pad,
    "platform_index": _cpu_branch,
    "pow": _power,
    "real": np.real,
    "reduce_and": partial(_reduce, np.bitwise_and),
    "reduce_or": partial(_reduce, np.bitwise_or),
    "rem": _remainder,
    "reshape": _reshape,
    "round": _round,
    "rsqrt": _rsqrt,
    "scatter": partial(_scatter, operator.setitem),
    "scatter-add": partial(_scatter, np.add.at),
    "select_n": _select,
    "sort": _sort,
    "stack": _stack,
    "sub": np.subtract,
    "tile": _tile,
    "top_k": _top_k,
}

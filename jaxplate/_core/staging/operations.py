"""JAX's primitive operations on NumPy arrays. Each takes its operands, then the parameters that it needs."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

Axes = tuple[int, ...]
# Below this size, a general solve of a triangle is quicker than halving it again.
_SMALL_TRIANGLE = 48


def _same(array: Any) -> Any:
    return array


def _divide(left: Any, right: Any) -> Any:
    return left / right if left.dtype.kind in "fc" else (left - np.fmod(left, right)) // right


def _round(array: Any, *, rounding_method: int) -> Any:
    return np.rint(array) if rounding_method else np.trunc(array + np.copysign(0.5, array))


def _integer_power(array: Any, *, y: int) -> Any:
    return array**y


def _inverse_root(array: Any) -> Any:
    return 1 / np.sqrt(array)


def _complex(real: Any, imaginary: Any) -> Any:
    return real + 1j * imaginary


def _clamp(low: Any, array: Any, high: Any) -> Any:
    return np.minimum(np.maximum(array, low), high)


def _convert(array: Any, *, new_dtype: np.dtype) -> Any:
    return (array if new_dtype.kind == "c" else array.real).astype(new_dtype, copy=False)


def _branch_for_the_cpu(*, platforms: tuple[tuple[str, ...] | None, ...]) -> Any:
    return np.int32(next(at for at, names in enumerate(platforms) if names is None or "cpu" in names))


def _select(which: Any, *cases: Any) -> Any:
    return np.where(which, *cases[::-1]) if len(cases) == 2 else np.choose(which, cases, mode="clip")


@cache
def _with_unit_axes(own: Axes, places: Axes, rank: int) -> Axes:
    return tuple(own[places.index(axis)] if axis in places else 1 for axis in range(rank))


def _broadcast(array: Any, *, shape: Axes, broadcast_dimensions: Axes) -> Any:
    array = array.reshape(_with_unit_axes(array.shape, broadcast_dimensions, len(shape)))
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _iota(*, dtype: np.dtype, shape: Axes, dimension: int) -> Any:
    return _broadcast(
        np.arange(shape[dimension], dtype=dtype), shape=shape, broadcast_dimensions=(dimension,)
    )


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
    """Negative padding cuts."""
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
    firsts = (min(max(int(s), 0), whole - n) for s, n, whole in zip(starts, sizes, array.shape, strict=True))
    return tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True))


def _dynamic_slice(array: Any, *starts: Any, slice_sizes: Axes) -> Any:
    return array[_window(array, starts, slice_sizes)]


def _dynamic_update(array: Any, update: Any, *starts: Any) -> Any:
    array = np.array(array)
    array[_window(array, starts, update.shape)] = update
    return array


def _places(shape: Axes, indices: Any, sizes: Axes, numbers: tuple[Axes, ...]) -> tuple[list[Any], Any]:
    """An index for each axis of a gather's or a scatter's operand, and whether each window lies inside."""
    window_axes, collapsed, indexed, batched, batched_in_indices = numbers
    rank = indices.ndim - 1 + len(window_axes)
    outer, windows = [axis for axis in range(rank) if axis not in window_axes], iter(window_axes)
    starts = np.expand_dims(np.moveaxis(indices, -1, 0), [axis + 1 for axis in window_axes])
    places, is_inside = [], np.ones(starts.shape[1:], bool)
    for axis, (whole, size) in enumerate(zip(shape, sizes, strict=True)):
        place = np.zeros(starts.shape[1:] if axis in collapsed else (), int)
        if axis in indexed:
            place = starts[indexed.index(axis)].clip(0, whole - size)
            is_inside &= place == starts[indexed.index(axis)]
        if axis in batched:
            along = outer[batched_in_indices[batched.index(axis)]]
            place = np.arange(whole).reshape(_with_unit_axes((whole,), (along,), rank))
        elif axis not in collapsed:
            place = place + np.arange(size).reshape(_with_unit_axes((size,), (next(windows),), rank))
        places.append(place)
    return places, is_inside


def _gather(array: Any, indices: Any, *, dimension_numbers: Any, slice_sizes: Axes, fill_value: Any) -> Any:
    places, is_inside = _places(array.shape, indices, slice_sizes, dimension_numbers)
    found = array[tuple(places)]
    return np.where(is_inside, found, found if fill_value is None else np.array(fill_value, array.dtype))


def _scatter(adds: bool, array: Any, indices: Any, updates: Any, *, dimension_numbers: Any) -> Any:
    window_axes, inserted, _, batched, _ = dimension_numbers
    lengths = (updates.shape[axis] for axis in window_axes)
    sizes = tuple(1 if axis in inserted + batched else next(lengths) for axis in range(array.ndim))
    places, is_inside = _places(array.shape, indices, sizes, dimension_numbers)
    array, kept = np.array(array), np.broadcast_to(is_inside, updates.shape)
    where = tuple(np.broadcast_to(place, updates.shape)[kept] for place in places)
    (np.add.at if adds else np.ndarray.__setitem__)(array, where, updates[kept])  # type: ignore[operator]
    return array


def _reduce(function: np.ufunc, array: Any, *, axes: Axes) -> Any:
    if array.size or function.identity is not None:
        return function.reduce(array, axes, array.dtype)
    return function.reduce(array, axes, initial=np.inf if function is np.minimum else -np.inf)


def _accumulate(function: np.ufunc, array: Any, *, axis: int, reverse: bool) -> Any:
    turn = partial(np.flip, axis=axis) if reverse else _same
    return turn(function.accumulate(turn(array), axis, array.dtype))


def _place_of(function: Callable[..., Any], array: Any, *, axes: Axes, index_dtype: np.dtype) -> Any:
    return function(array, *axes).astype(index_dtype)


def _sort(*arrays: Any, dimension: int, num_keys: int) -> list[Any]:
    order = np.lexsort(arrays[:num_keys][::-1], dimension)
    return [np.take_along_axis(array, order, dimension) for array in arrays]


def _top(array: Any, *, k: int, axis: int) -> list[Any]:
    order = np.argsort(-array, axis, stable=True).take(np.arange(k), axis)
    return [np.take_along_axis(array, order, axis), order.astype(np.int32)]


@cache
def _as_matrices(left: Axes, right: Axes, numbers: tuple[tuple[Axes, Axes], ...]) -> tuple[Any, ...]:
    """How to order and group the axes of both factors, and the shape of their product."""
    plans, shape = [], [left[axis] for axis in numbers[1][0]]
    for own, summed, shared, is_left in zip((left, right), *numbers, (True, False), strict=True):
        free = tuple(axis for axis in range(len(own)) if axis not in summed + shared)
        groups = (shared, free, summed) if is_left else (shared, summed, free)
        plans += [sum(groups, ()), [math.prod(own[axis] for axis in group) for group in groups]]
        shape += [own[axis] for axis in free]
    return *plans, shape


def _product(left: Any, right: Any, *, dimension_numbers: Any) -> Any:
    first, rows, second, columns, shape = _as_matrices(left.shape, right.shape, dimension_numbers)
    return (left.transpose(first).reshape(rows) @ right.transpose(second).reshape(columns)).reshape(shape)


def _or_nan(function: Callable[..., Any], matrices: Any) -> Any:
    """NumPy refuses a whole batch where JAX gives NaN for one matrix."""
    try:
        return function(matrices)
    except np.linalg.LinAlgError:
        if matrices.ndim == 2:
            return np.multiply(function(np.eye(len(matrices))), np.nan)
        return np.stack([_or_nan(function, matrix) for matrix in matrices])


def _values_over_vectors(matrices: Any) -> Any:
    values, vectors = np.linalg.eigh(matrices)
    return np.concatenate([values[..., None, :], vectors], -2)


def _eigh(matrices: Any, *, lower: bool) -> list[Any]:
    both = _or_nan(_values_over_vectors, matrices if lower else matrices.mT.conj())
    return [both[..., 1:, :], both[..., 0, :].real]


def _eig(matrix: Any, *, compute_left_eigenvectors: bool, compute_right_eigenvectors: bool) -> list[Any]:
    assert compute_right_eigenvectors and not compute_left_eigenvectors
    if not np.isfinite(matrix).all():
        return [matrix[..., 0] * np.nan + 0j, matrix * np.nan + 0j]
    return [own + 0j for own in np.linalg.eig(matrix)]


def _qr(matrices: Any, *, full_matrices: bool) -> list[Any]:
    return list(np.linalg.qr(matrices, "complete" if full_matrices else "reduced"))


def _substitute(triangle: Any, right: Any, lower: bool) -> Any:
    size = triangle.shape[-1]
    if size <= _SMALL_TRIANGLE:
        # An upper triangle is solved without exchanging rows, which would mix unlike scales.
        order = slice(None, None, -1 if lower else 1)
        upper = np.triu(triangle[..., order, order])
        try:
            return np.linalg.solve(upper, right[..., order, :])[..., order, :]
        except np.linalg.LinAlgError:
            return right * np.nan
    first, second = (slice(size // 2), slice(size // 2, size))[:: 1 if lower else -1]
    solved = np.empty(right.shape, right.dtype)
    solved[..., first, :] = _substitute(triangle[..., first, first], right[..., first, :], lower)
    rest = right[..., second, :] - triangle[..., second, first] @ solved[..., first, :]
    solved[..., second, :] = _substitute(triangle[..., second, second], rest, lower)
    return solved


def _triangular_solve(
    triangle: Any, right: Any, *, left_side: bool, lower: bool, transpose_a: bool, conjugate_a: bool
) -> Any:
    triangle = triangle.conj() if conjugate_a else triangle
    if transpose_a == left_side:
        triangle, lower = triangle.mT, not lower
    return _substitute(triangle, right, lower) if left_side else _substitute(triangle, right.mT, lower).mT


_SAME_NAME = (
    "abs add atan atan2 ceil conj cos cosh exp exp2 expm1 floor log log1p log2 sign sin sqrt square tan tanh"
)
_REDUCED = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}

# Matrix products and factors take as long here as they do compiled.
IN_A_LIBRARY: dict[str, Callable[..., Any]] = {
    "dot_general": _product,
    "cholesky": partial(_or_nan, np.linalg.cholesky),
    "eig": _eig,
    "eigh": _eigh,
    "qr": _qr,
    "triangular_solve": _triangular_solve,
}
# These copy nothing.
VIEWS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "copy": _same,
    "dynamic_slice": _dynamic_slice,
    "rev": _reverse,
    "slice": _slice,
    "split": _split,
    "squeeze": _squeeze,
    "stop_gradient": _same,
    "transpose": _transpose,
    "unstack": _unstack,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **IN_A_LIBRARY,
    **VIEWS,
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{f"reduce_{name}": partial(_reduce, function) for name, function in _REDUCED.items()},
    **{f"cum{name}": partial(_accumulate, function) for name, function in _REDUCED.items()},
    "add_any": np.add,
    "and": np.bitwise_and,
    "argmax": partial(_place_of, np.argmax),
    "argmin": partial(_place_of, np.argmin),
    "clamp": _clamp,
    "complex": _complex,
    "concatenate": _concatenate,
    "convert_element_type": _convert,
    "div": _divide,
    "dynamic_update_slice": _dynamic_update,
    "eq": np.equal,
    "gather": _gather,
    "ge": np.greater_equal,
    "gt": np.greater,
    "imag": np.imag,
    "integer_pow": _integer_power,
    "iota": _iota,
    "is_finite": np.isfinite,
    "le": np.less_equal,
    "le_to": np.less_equal,  # these two also order NaN, which a search in a sorted table does not need
    "lt": np.less,
    "lt_to": np.less,
    "max": np.maximum,
    "min": np.minimum,
    "mul": np.multiply,
    "ne": np.not_equal,
    "neg": np.negative,
    "not": np.invert,
    "or": np.bitwise_or,
    "pad": _pad,
    "platform_index": _branch_for_the_cpu,
    "pow": np.power,
    "real": np.real,
    "reduce_and": partial(_reduce, np.bitwise_and),
    "reduce_or": partial(_reduce, np.bitwise_or),
    "rem": np.fmod,
    "reshape": _reshape,
    "round": _round,
    "rsqrt": _inverse_root,
    "scatter": partial(_scatter, False),
    "scatter-add": partial(_scatter, True),
    "select_n": _select,
    "sort": _sort,
    "stack": _stack,
    "sub": np.subtract,
    "tile": _tile,
    "top_k": _top,
}
# Parameters that the operations above take to be off.
UNSUPPORTED = ("pivoting", "subset_by_index", "unit_diagonal")

"""Run a vmapped program with the batch as the innermost axis of its arrays.

`vmap` puts the batch first. The mechanics work on 2 x 2 and 3 x 3 blocks, so a CPU is then left with inner
loops of two or three numbers. With the batch last, every loop fills the vector registers.

Each array that has an axis of the batch's length is stored with that axis at the end. That is only a choice
of storage: it gives the same values even if another axis happens to have that length, and an operation that
has no rule here simply gets the usual layout back.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend import core

from jaxplate._batch import sums
from jaxplate._batch.programs import (
    ELEMENTWISE,
    LOOPS,
    Shape,
    all_equations,
    bind,
    bind_loop,
    evaluate,
    shape_of,
)
from jaxplate._core.staging.script import CALLS

_REDUCTIONS = frozenset(("reduce_and", "reduce_max", "reduce_min", "reduce_or", "reduce_sum"))
_LAPACK = frozenset(
    [
        "cholesky",
        "eig",
        "eigh",
        "geqp3",
        "geqrf",
        "hessenberg",
        "householder_product",
        "lu",
        "ormqr",
        "qr",
        "schur",
        "svd",
        "triangular_solve",
        "tridiagonal",
        "tridiagonal_solve",
    ]
)
# Beyond this many multiplications a design, a library's matrix product is the faster.
_SMALL_PRODUCT = 2**15


def run_batch_last(program: core.ClosedJaxpr, size: int, arguments: Sequence[Array]) -> list[Array]:
    layout = _BatchLast(size)
    outputs = layout.run(program, list(map(layout.store, arguments)))
    # Fused into the last transposition, the work before it would not be vectorised.
    outputs = list(map(lax.optimization_barrier, outputs))
    return list(map(layout.restore, outputs, map(shape_of, program.jaxpr.outvars)))


def without_batched_lapack(program: core.ClosedJaxpr, arguments: Sequence[Array]) -> list[Array]:
    """With no change of layout."""
    if any(map(_is_batched_lapack, all_equations(program.jaxpr))):
        return _BatchLast(-1).run(program, arguments)
    return core.jaxpr_as_fun(program)(*arguments)


def _is_batched_lapack(equation: core.JaxprEqn) -> bool:
    return equation.primitive.name in _LAPACK and len(max(map(shape_of, equation.invars), key=len)) > 2


def _permuted(array: Any, order: Any) -> Any:
    return array if list(order) == sorted(order) else lax.transpose(array, [int(axis) for axis in order])


def _bind_unbatched(equation: core.JaxprEqn, operands: Sequence[Any]) -> Sequence[Any]:
    """As it is, except that LAPACK gets one matrix at a time: see `one_at_a_time`."""
    if equation.primitive.name in LOOPS:
        return bind_loop(equation, operands, _BatchLast(-1).rewrite)
    if equation.primitive.name in _LAPACK and max(operand.ndim for operand in operands) > 2:
        return lax.map(lambda parts: list(_bind_unbatched(equation, parts)), list(operands))
    return bind(equation, operands)


class _BatchLast:
    def __init__(self, size: int) -> None:
        self.size = size

    def order(self, shape: Shape) -> list[int]:
        """The axes of an array of this shape, in the order in which they are stored."""
        axes = list(range(len(shape)))
        if self.size in shape:
            axes.append(axes.pop(shape.index(self.size)))
        return axes

    def stored_shape(self, shape: Shape) -> Shape:
        return tuple(shape[axis] for axis in self.order(shape))

    def store(self, array: Any) -> Any:
        return _permuted(array, self.order(getattr(array, "shape", ())))

    def restore(self, array: Any, shape: Shape) -> Any:
        return _permuted(array, np.argsort(self.order(shape)))

    def run(self, program: Any, arguments: Sequence[Any]) -> list[Any]:
        jaxpr, constants = getattr(program, "jaxpr", program), getattr(program, "consts", ())
        return evaluate(jaxpr, constants, arguments, self.apply, self.store)

    def rewrite(self, program: core.ClosedJaxpr) -> core.ClosedJaxpr:
        inputs = [
            aval.update(shape=self.stored_shape(aval.shape), sharding=None) for aval in program.in_avals
        ]
        return jax.make_jaxpr(lambda *arguments: self.run(program, arguments))(*inputs)

    def apply(self, equation: core.JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        name, params = equation.primitive.name, equation.params
        if name in CALLS:
            return self.run(params[CALLS[name]], operands)
        # These two kinds of loop need their first axis where it is.
        is_ragged = name == "while" and bool(params["cond_jaxpr"].out_avals[0].shape)
        if name in LOOPS and not is_ragged and params.get("length") != self.size:
            return bind_loop(equation, operands, self.rewrite)

        shapes, results = list(map(shape_of, equation.invars)), list(map(shape_of, equation.outvars))
        outputs = None
        if shapes and results and max(shape.count(self.size) for shape in shapes + results) == 1:
            outputs = self.across(equation, operands, shapes, results[0])
            if outputs is None and all(self.size in shape for shape in [shapes[0], *results]):
                outputs = self.beside(equation, operands, shapes[0], results[0])
        return outputs or list(
            map(self.store, _bind_unbatched(equation, list(map(self.restore, operands, shapes))))
        )

    def across(self, equation: core.JaxprEqn, operands: list[Any], shapes: list[Shape], result: Shape) -> Any:
        """Operations that may bring in or move the batch axis."""
        name, params = equation.primitive.name, equation.params
        source, target = self.order(shapes[0]), self.order(result)
        if name in ELEMENTWISE:
            is_ready = [not shape or self.size in shape for shape in shapes]
            return bind(
                equation,
                [x if ready else _permuted(x, target) for x, ready in zip(operands, is_ready, strict=True)],
            )
        if name == "broadcast_in_dim":
            return [self.broadcast(operands[0], shapes[0], params["broadcast_dimensions"], result)]
        if name == "dot_general" and self.size in result and all(x.dtype == np.float64 for x in operands):
            return self.product(operands, shapes, params["dimension_numbers"], result)
        if name == "transpose":
            return [_permuted(operands[0], [source.index(params["permutation"][axis]) for axis in target])]
        return None

    def product(self, operands: list[Any], shapes: list[Shape], numbers: Any, result: Shape) -> Any:
        """A small matrix product as a sum of products, which spares it two changes of layout."""
        summed, shared = numbers
        lengths = tuple(shapes[0][axis] for axis in summed[0])
        if math.prod(lengths + result) > _SMALL_PRODUCT * self.size:
            return None
        whole, factors, free = lengths + result, [], len(lengths) + len(shared[0])
        for operand, shape, sums_over, shares in zip(operands, shapes, summed, shared, strict=True):
            paired = [*sums_over, *shares]
            own = [axis for axis in range(len(shape)) if axis not in paired]
            place = dict(zip(paired + own, [*range(len(paired)), *range(free, free + len(own))], strict=True))
            free += len(own)
            factors.append(self.broadcast(operand, shape, [place[axis] for axis in range(len(shape))], whole))
        return [sums.total(jnp.multiply(*factors), tuple(range(len(lengths))))]

    def broadcast(self, operand: Any, shape: Shape, dimensions: Sequence[int], result: Shape) -> Array:
        places = [self.order(result).index(dimensions[axis]) for axis in self.order(shape)]
        return lax.broadcast_in_dim(
            _permuted(operand, np.argsort(places)), self.stored_shape(result), sorted(places)
        )

    def beside(self, equation: core.JaxprEqn, operands: list[Any], shape: Shape, result: Shape) -> Any:
        """Operations on the other axes of a batched array."""
        name, params = equation.primitive.name, equation.params
        source, target = self.order(shape), self.order(result)
        if name == "squeeze" or (name == "reshape" and params["dimensions"] is None):
            keeps_batch = math.prod(shape[: source[-1]]) == math.prod(result[: target[-1]])
            return [lax.reshape(operands[0], self.stored_shape(result))] if keeps_batch else None
        if name in _REDUCTIONS:
            axes = tuple(sorted(map(source.index, params["axes"])))
            return (
                [sums.total(operands[0], axes)]
                if name == "reduce_sum"
                else bind(equation, operands, axes=axes)
            )
        if name == "stack" and self.size != len(operands):
            return [jnp.stack(operands, target.index(params["axis"]))]
        if name == "unstack":
            return bind(equation, operands, axis=source.index(params["axis"]))
        if source != target:
            return None
        if name == "cumsum" and params["axis"] != source[-1]:
            return [sums.running(operands[0], source.index(params["axis"]), params["reverse"])]
        if name == "split":
            return bind(equation, operands, axis=source.index(params["axis"]))
        if name == "concatenate":
            return bind(equation, operands, dimension=source.index(params["dimension"]))
        if name == "rev":
            return bind(equation, operands, dimensions=tuple(map(source.index, params["dimensions"])))
        if name in ("slice", "pad"):
            reordered = {
                key: value and tuple(value[axis] for axis in source) for key, value in params.items()
            }
            return bind(equation, operands, **reordered)
        return None

"""Stop XLA's CPU back end from computing a value more than once.

It fuses every cheap operation, sine and cosine among them, into each of its users. In a chain of small
matrix products that repeats most of the work several times. A barrier makes it store the value instead.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import jax
from jax import lax
from jax.extend import core

from jaxplate._batch.programs import ELEMENTWISE, LOOPS, Atom, bind, bind_loop, evaluate, shape_of

_VIEWS = frozenset(
    ("broadcast_in_dim", "reshape", "rev", "slice", "split", "squeeze", "transpose", "unstack")
)
_JOINS = frozenset(("concatenate", "stack"))
_LARGE = 10_000  # entries


def _size(atom: Atom) -> int:
    return math.prod(shape_of(atom))


def _worth_storing(jaxpr: core.Jaxpr) -> set[core.Var]:
    """Counts, from the outputs back, how many element reads each value would serve if it were fused."""
    reads: dict[core.Var, float] = defaultdict(float)
    stored = set()
    from_loops = {
        id(own) for equation in jaxpr.eqns if equation.primitive.name in LOOPS for own in equation.outvars
    }

    def read(atom: Atom, count: float) -> None:
        if not isinstance(atom, core.Literal):
            reads[atom] += count

    for output in jaxpr.outvars:
        read(output, _size(output))
    for equation in reversed(jaxpr.eqns):
        name, operands = equation.primitive.name, equation.invars
        wanted, size = sum(reads[output] for output in equation.outvars), sum(map(_size, equation.outvars))
        is_fusable = name in ELEMENTWISE or name == "pad"
        # Fused joins and reductions would put branches or loops inside their users' inner loops.
        if size > 1 and ((is_fusable and wanted > size) or name in _JOINS or name.startswith("reduce_")):
            stored.update(equation.outvars)
            wanted = size
        # Alone it costs nothing. Fused, it has each entry's place found by division.
        if name == "reshape" and size >= _LARGE and id(operands[0]) in from_loops:
            stored.update(equation.outvars)
        for operand in {id(operand): operand for operand in operands}.values():
            read(operand, wanted if name in _VIEWS or name in ELEMENTWISE else _size(operand))
    return stored


def run_without_repeats(program: core.ClosedJaxpr, arguments: Sequence[Any]) -> list[Any]:
    """Run a program whose calls have been inlined."""
    stored = _worth_storing(program.jaxpr)

    def rewrite(inner: core.ClosedJaxpr) -> core.ClosedJaxpr:
        return jax.make_jaxpr(lambda *values: run_without_repeats(inner, values))(*inner.in_avals)

    def apply(equation: core.JaxprEqn, operands: list[Any]) -> Sequence[Any]:
        if equation.primitive.name in LOOPS:
            return bind_loop(equation, operands, rewrite)
        outputs = zip(equation.outvars, bind(equation, operands), strict=True)
        return [lax.optimization_barrier(value) if var in stored else value for var, value in outputs]

    return evaluate(program.jaxpr, program.consts, arguments, apply)

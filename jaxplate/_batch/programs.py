"""Walking and re-running traced JAX programs (jaxprs)."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend import core

_ELEMENTWISE = (
    "abs add add_any and atan2 ceil convert_element_type copy cos div eq exp exp2 floor ge gt integer_pow "
    "is_finite le log log1p log2 lt max min mul ne neg not or pow rsqrt select_n sign sin sqrt square "
    "stop_gradient sub tanh"
)
ELEMENTWISE = frozenset(_ELEMENTWISE.split())
LOOPS = frozenset(("cond", "custom_linear_solve", "scan", "while"))

Atom = core.Var | core.Literal
Shape = tuple[int, ...]
Apply = Callable[[core.JaxprEqn, list[Any]], Sequence[Any]]


def shape_of(atom: Atom) -> Shape:
    return getattr(atom.aval, "shape", ())


def evaluate(
    jaxpr: core.Jaxpr,
    constants: Sequence[Any],
    arguments: Sequence[Any],
    apply: Apply,
    load: Callable[[Any], Any] = lambda constant: constant,
) -> list[Any]:
    """Run `jaxpr`, with `apply` in place of each operation and `load` applied to each constant."""
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(load, constants), *arguments], strict=True))

    def read(atom: Atom) -> Any:
        return load(atom.val) if isinstance(atom, core.Literal) else values[atom]

    for equation in jaxpr.eqns:
        values.update(zip(equation.outvars, apply(equation, list(map(read, equation.invars))), strict=True))
    return list(map(read, jaxpr.outvars))


def bind(equation: core.JaxprEqn, operands: Sequence[Any], **changes: Any) -> Sequence[Any]:
    """The equation's operation on new operands, with some parameters changed."""
    primitive = equation.primitive
    outputs = primitive.bind(*operands, **primitive.get_bind_params({**equation.params, **changes}))
    return outputs if primitive.multiple_results else [outputs]


def bind_loop(
    equation: core.JaxprEqn, operands: Sequence[Any], rewrite: Callable[[core.ClosedJaxpr], core.ClosedJaxpr]
) -> Sequence[Any]:
    """A loop or a branch, with every program inside it rewritten."""

    def rewritten(value: Any) -> Any:
        if isinstance(value, tuple) and any(isinstance(item, core.ClosedJaxpr) for item in value):
            return jax.tree.map(rewritten, value)
        return rewrite(value) if isinstance(value, core.ClosedJaxpr) else value

    return bind(equation, operands, **{name: rewritten(value) for name, value in equation.params.items()})


def all_equations(jaxpr: core.Jaxpr) -> Iterator[core.JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in core.jaxprs_in_params(equation.params):
            yield from all_equations(inner)


def fingerprint(jaxpr: core.Jaxpr) -> Hashable:
    """Equal for two traces of the same code. Inner programs count by identity, which `jit` keeps stable."""
    numbers: dict[Any, int] = {}

    def name(atom: Atom) -> Hashable:
        if isinstance(atom, core.Literal):
            return atom.aval, np.asarray(atom.val).tobytes()
        return atom.aval, numbers.setdefault(atom, len(numbers))

    inputs = tuple(map(name, [*jaxpr.constvars, *jaxpr.invars]))
    steps = tuple(
        (e.primitive, tuple(e.params.items()), tuple(map(name, e.invars)), tuple(map(name, e.outvars)))
        for e in jaxpr.eqns
    )
    return inputs, steps, tuple(map(name, jaxpr.outvars))

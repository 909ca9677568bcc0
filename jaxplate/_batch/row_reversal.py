"""Reverse-mode differentiation of a traced program with several outputs, which share little."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend import core

from jaxplate._batch.programs import bind
from jaxplate._batch.tuning import pruned

Rows = frozenset[int]  # of a Jacobian


def reversed_by_rows(program: Any) -> list[Array]:
    """The Jacobian of a linear program. Each operation is reversed once, for just the rows that it leads to.

    `jax.jacrev` would run every one for all rows, and a pass for each row compile the shared ones again.
    """
    jaxpr = pruned(program.jaxpr)
    fixed = dict(zip(jaxpr.constvars, program.consts, strict=True))
    moving = set(jaxpr.invars)
    for equation in jaxpr.eqns:
        if moving.intersection(_variables(equation.invars)):
            moving.update(equation.outvars)
        else:
            _run([equation], fixed)
    pulls: dict[core.Var, dict[int, Array]] = defaultdict(dict)
    outputs: Sequence[Any] = jaxpr.outvars
    for row, output in enumerate(outputs):
        if moving.intersection(_variables([output])):
            pulls[output][row] = jnp.ones((), output.aval.dtype)
    groups = _by_rows([own for own in jaxpr.eqns if moving.intersection(own.outvars)], pulls)
    # An operation leads to all rows that its users do, so this order puts the users first.
    for rows in sorted(groups, key=len):
        _pull_back(groups[rows], sorted(rows), fixed, pulls)
    return [_stacked(var, range(len(jaxpr.outvars)), pulls) for var in jaxpr.invars]


def _variables(atoms: Sequence[Any]) -> list[core.Var]:
    return [atom for atom in atoms if not isinstance(atom, core.Literal)]


def _run(equations: Sequence[core.JaxprEqn], values: dict[core.Var, Any]) -> None:
    for equation in equations:
        operands = [own.val if isinstance(own, core.Literal) else values[own] for own in equation.invars]
        values.update(zip(equation.outvars, bind(equation, operands), strict=True))


def _by_rows(
    equations: list[core.JaxprEqn], pulls: dict[core.Var, dict[int, Array]]
) -> dict[Rows, list[core.JaxprEqn]]:
    reached: dict[core.Var, Rows] = defaultdict(
        frozenset, {var: frozenset(own) for var, own in pulls.items()}
    )
    groups = defaultdict(list)
    for equation in reversed(equations):
        rows = frozenset[int]().union(*(reached[var] for var in equation.outvars))
        for var in _variables(equation.invars):
            reached[var] |= rows
        groups[rows].append(equation)
    return {rows: own[::-1] for rows, own in groups.items() if rows}


def _stacked(var: Any, rows: Sequence[int], pulls: dict[core.Var, dict[int, Array]]) -> Array:
    nothing = np.zeros(var.aval.shape, var.aval.dtype)
    return jnp.stack([pulls[var].get(row, nothing) for row in rows])


def _pull_back(
    equations: list[core.JaxprEqn],
    rows: list[int],
    fixed: dict[core.Var, Any],
    pulls: dict[core.Var, dict[int, Array]],
) -> None:
    made = dict.fromkeys(var for equation in equations for var in equation.outvars)
    used = dict.fromkeys(var for equation in equations for var in _variables(equation.invars))
    inputs: list[Any] = [var for var in used if var not in made and var not in fixed]
    outputs = [var for var in made if pulls[var]]

    def part(*changes: Array) -> list[Array]:
        values = fixed | dict(zip(inputs, changes, strict=True))
        _run(equations, values)
        return [values[var] for var in outputs]

    reverse = jax.linear_transpose(part, *(jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype) for v in inputs))
    if len(rows) == 1:
        found = [[own] for own in reverse([pulls[var][rows[0]] for var in outputs])]
    else:
        found = [list(own) for own in jax.vmap(reverse)([_stacked(var, rows, pulls) for var in outputs])]
    for var, by_row in zip(inputs, found, strict=True):
        for row, pull in zip(rows, by_row, strict=True):
            pulls[var][row] = pulls[var][row] + pull if row in pulls[var] else pull

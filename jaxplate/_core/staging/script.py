"""A traced program as a flat list of NumPy calls, which runs at once and can be stored."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from inspect import signature
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxplate._core.staging.operations import IN_A_LIBRARY, OPERATIONS, UNSUPPORTED, VIEWS

# Where nothing is differentiated, these calls can be replaced by their bodies, which these parameters hold.
CALLS = {
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
    "eval_jaxpr": "call_jaxpr",
    "jit": "jaxpr",
    "remat2": "jaxpr",
}
# Work is counted in numbers computed. Python's own share of a step is worth this many.
_WORK_OF_A_STEP = 2000
_TYPICAL_ROUNDS = 8  # of a loop with a condition


class Step(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[int, ...]  # places in the script's memory
    results: tuple[int, ...] | int
    spent: tuple[int, ...] = ()  # not needed after it
    work: int = 0
    size: int = 1  # operations, with those inside a loop counted once


class Script(NamedTuple):
    memory: list[Any]  # the constants, with None in every other place; the arguments come first
    steps: list[Step]
    outputs: list[int]

    @property
    def work(self) -> int:
        """About how much more a run takes than compiled code would."""
        return sum(step.work for step in self.steps)

    @property
    def size(self) -> int:
        return sum(step.size for step in self.steps)

    def __call__(self, *arguments: Any) -> list[Any]:
        memory = [*arguments, *self.memory[len(arguments) :]]
        for function, operands, results, spent, _, _ in self.steps:
            found = function(*[memory[place] for place in operands])
            if isinstance(results, int):
                memory[results] = found
            else:
                for place, value in zip(results, found, strict=True):
                    memory[place] = value
            for place in spent:
                memory[place] = None
        return [memory[place] for place in self.outputs]


def script_of(program: Any) -> Script:
    """Of a jaxpr. Raises KeyError for an operation that it does not know."""
    writer = _Writer(len(getattr(program, "jaxpr", program).invars))
    outputs = writer.inline(program, range(len(writer.memory)))
    needed, steps = set(outputs), []
    for step in reversed(writer.steps):
        if needed.intersection([step.results] if isinstance(step.results, int) else step.results):
            steps.append(step._replace(spent=tuple(set(step.operands) - needed)))
            needed.update(step.operands)
    memory = [value if place in needed else None for place, value in enumerate(writer.memory)]
    return Script(memory, steps[::-1], outputs)


class _Writer:
    def __init__(self, arguments: int) -> None:
        self.memory: list[Any] = [None] * arguments
        self.steps: list[Step] = []

    def _place(self, value: Any = None) -> int:
        self.memory.append(value)
        return len(self.memory) - 1

    def inline(self, program: Any, arguments: Sequence[int]) -> list[int]:
        jaxpr, constants = getattr(program, "jaxpr", program), getattr(program, "consts", ())
        places = dict(zip(jaxpr.invars, arguments, strict=True))
        for variable, value in zip(jaxpr.constvars, constants, strict=True):
            places[variable] = self._place(np.asarray(value, variable.aval.dtype))

        def read(atom: Any) -> int:
            return (
                self._place(np.asarray(atom.val, atom.aval.dtype)) if hasattr(atom, "val") else places[atom]
            )

        for equation in jaxpr.eqns:
            results = self._write(equation, tuple(map(read, equation.invars)))
            places.update(zip(equation.outvars, results, strict=True))
        return list(map(read, jaxpr.outvars))

    def _write(self, equation: Any, operands: tuple[int, ...]) -> Sequence[int]:
        name, params = equation.primitive.name, equation.params
        if name in CALLS:
            return self.inline(params[CALLS[name]], operands)
        if name == "call_hi_primitive":  # later JAX holds `searchsorted` and the like unexpanded
            arguments = (jax.ShapeDtypeStruct(own.aval.shape, own.aval.dtype) for own in equation.invars)
            return self.inline(
                jax.make_jaxpr(partial(equation.primitive.to_lojax, **params))(*arguments), operands
            )
        if name == "custom_linear_solve":
            lengths = params["const_lengths"]
            own = operands[lengths.matvec + lengths.vecmat :][: lengths.solve]
            return self.inline(params["jaxprs"].solve, own + operands[sum(lengths) :])
        function, work, size = _LOOPS.get(name, _operation)(equation)
        results = tuple(self._place() for _ in equation.outvars)
        stored = results if equation.primitive.multiple_results else results[0]
        self.steps.append(Step(function, operands, stored, work=work, size=size))
        return results


_Written = tuple[Callable[..., Any], int, int]  # a step's function, work and size


@cache
def _parameters(name: str) -> list[str]:
    function = OPERATIONS[name]
    if isinstance(function, np.ufunc):
        return []
    return [key for key, own in signature(function).parameters.items() if own.kind == own.KEYWORD_ONLY]


def _operation(equation: Any) -> _Written:
    name, params = equation.primitive.name, equation.params
    if any(params.get(key) for key in UNSUPPORTED):
        raise KeyError(name)
    given = {key: params[key] for key in _parameters(name)}
    numbers = sum(math.prod(own.aval.shape) for own in equation.outvars)
    work = _WORK_OF_A_STEP + numbers * (name not in VIEWS and name not in IN_A_LIBRARY)
    return partial(OPERATIONS[name], **given) if given else OPERATIONS[name], work, 1


def _scan(equation: Any) -> _Written:
    inner, length = equation.params["jaxpr"], equation.params["length"]
    body = script_of(inner)
    # What is scanned or stacked has one more axis outside than inside.
    scanned = sum(
        own.aval.ndim > aval.ndim for own, aval in zip(equation.invars, inner.in_avals, strict=True)
    )
    pairs = zip(equation.outvars, inner.out_avals, strict=True)
    stacked = [(own.aval.shape, own.aval.dtype) for own, aval in pairs if own.aval.ndim > aval.ndim]
    order = range(length)[:: -1 if equation.params["reverse"] else 1]
    return partial(_run_scan, body, order, scanned, stacked), body.work * length, body.size


def _run_scan(body: Script, order: range, scanned: int, stacked: list[Any], *operands: Any) -> list[Any]:
    carried, whole = len(body.outputs) - len(stacked), len(operands) - scanned
    fixed, state = operands[: whole - carried], list(operands[whole - carried : whole])
    stacks = [np.empty(*kind) for kind in stacked]
    for index in order:
        found = body(*fixed, *state, *(array[index] for array in operands[whole:]))
        state = found[:carried]
        for stack, value in zip(stacks, found[carried:], strict=True):
            stack[index] = value
    return state + stacks


def _while(equation: Any) -> _Written:
    params = equation.params
    test, body = script_of(params["cond_jaxpr"]), script_of(params["body_jaxpr"])
    run = partial(_run_while, test, body, params["cond_nconsts"], params["body_nconsts"])
    return run, (test.work + body.work) * _TYPICAL_ROUNDS, test.size + body.size


def _run_while(test: Script, body: Script, for_test: int, for_body: int, *operands: Any) -> list[Any]:
    state = list(operands[for_test + for_body :])
    while (goes_on := test(*operands[:for_test], *state)[0]).any():
        found = body(*operands[for_test : for_test + for_body], *state)
        if goes_on.ndim:  # under vmap, each lane stops in its own time
            found = [np.where(goes_on.T, new.T, old.T).T for new, old in zip(found, state, strict=True)]
        state = found
    return state


def _cond(equation: Any) -> _Written:
    branches = list(map(script_of, equation.params["branches"]))
    return partial(_run_cond, branches), max(own.work for own in branches), sum(own.size for own in branches)


def _run_cond(branches: list[Script], index: Any, *operands: Any) -> list[Any]:
    return branches[min(max(int(index), 0), len(branches) - 1)](*operands)


_LOOPS = {"scan": _scan, "while": _while, "cond": _cond}

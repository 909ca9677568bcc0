"""A script is a traced program as a flat list of NumPy calls. It needs no compiling, and can be pickled."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from inspect import signature
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxplate._core.staging.operations import LINEAR_ALGEBRA, OPERATIONS, VIEWS
from jaxplate._core.staging.parameters import read_parameters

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
# Cost is counted in array elements computed. Python's overhead for one step is worth this many.
_COST_OF_A_STEP = 2000
# A while loop's cost has to be guessed before it has run. An outer loop mostly restarts an inner one.
_TYPICAL_ITERATIONS = 8
_TYPICAL_RESTARTS = 2


class Step(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[int, ...]  # slots in the script's memory
    results: tuple[int, ...] | int
    freed: tuple[int, ...] = ()  # slots that no later step reads
    cost: int = 0
    size: int = 1  # operations, with those inside a loop counted once


class Script(NamedTuple):
    memory: list[Any]  # the constants, with None in every other slot; the arguments come first
    steps: list[Step]
    outputs: list[int]

    @property
    def cost(self) -> int:
        """A run costs about this much more than compiled code would."""
        return sum(step.cost for step in self.steps)

    @property
    def size(self) -> int:
        return sum(step.size for step in self.steps)

    def __call__(self, *arguments: Any) -> list[Any]:
        memory = [*arguments, *self.memory[len(arguments) :]]
        for function, operands, results, freed, _, _ in self.steps:
            returned = function(*[memory[slot] for slot in operands])
            if isinstance(results, int):
                memory[results] = returned
            else:
                for slot, value in zip(results, returned, strict=True):
                    memory[slot] = value
            for slot in freed:
                memory[slot] = None
        return [memory[slot] for slot in self.outputs]


def script_of(program: Any) -> Script:
    """Translate a jaxpr. Raise NotImplementedError for an unknown primitive, parameter or dtype."""
    writer = _Writer(len(getattr(program, "jaxpr", program).invars))
    outputs = writer.inline(program, range(len(writer.memory)))
    needed, steps = set(outputs), []
    for step in reversed(writer.steps):
        if needed.intersection([step.results] if isinstance(step.results, int) else step.results):
            steps.append(step._replace(freed=tuple(set(step.operands) - needed)))
            needed.update(step.operands)
    memory = [value if slot in needed else None for slot, value in enumerate(writer.memory)]
    return Script(memory, steps[::-1], outputs)


class _Writer:
    def __init__(self, argument_count: int) -> None:
        self.memory: list[Any] = [None] * argument_count
        self.steps: list[Step] = []

    def _new_slot(self, value: Any = None) -> int:
        self.memory.append(value)
        return len(self.memory) - 1

    def inline(self, program: Any, arguments: Sequence[int]) -> list[int]:
        """Append the steps of a jaxpr, given the slots of its arguments, and return those of its results."""
        jaxpr, constants = getattr(program, "jaxpr", program), getattr(program, "consts", ())
        slots = dict(zip(jaxpr.invars, arguments, strict=True))
        for variable, value in zip(jaxpr.constvars, constants, strict=True):
            slots[variable] = self._new_slot(np.asarray(value, variable.aval.dtype))

        def slot_of(atom: Any) -> int:
            is_literal = hasattr(atom, "val")
            return self._new_slot(np.asarray(atom.val, atom.aval.dtype)) if is_literal else slots[atom]

        for equation in jaxpr.eqns:
            results = self._write(equation, tuple(map(slot_of, equation.invars)))
            slots.update(zip(equation.outvars, results, strict=True))
        return list(map(slot_of, jaxpr.outvars))

    def _write(self, equation: Any, operands: tuple[int, ...]) -> Sequence[int]:
        name = equation.primitive.name
        if name in CALLS:
            (body,) = read_parameters(equation, [CALLS[name]]).values()
            return self.inline(body, operands)
        if name == "call_hi_primitive":  # later JAX holds `searchsorted` and the like unexpanded
            expand = partial(equation.primitive.to_lojax, **read_parameters(equation, ["_prim"]))
            arguments = (jax.ShapeDtypeStruct(atom.aval.shape, atom.aval.dtype) for atom in equation.invars)
            return self.inline(jax.make_jaxpr(expand)(*arguments), operands)
        if name == "custom_linear_solve":
            lengths, jaxprs = read_parameters(equation, ["const_lengths", "jaxprs"]).values()
            constants = operands[lengths.matvec + lengths.vecmat :][: lengths.solve]
            return self.inline(jaxprs.solve, constants + operands[sum(lengths) :])
        function, cost, size = _CONTROL_FLOW.get(name, _operation)(equation)
        results = tuple(self._new_slot() for _ in equation.outvars)
        stored = results if equation.primitive.multiple_results else results[0]
        self.steps.append(Step(function, operands, stored, cost=cost, size=size))
        return results


_Translation = tuple[Callable[..., Any], int, int]  # a step's function, cost and size


@cache
def _keywords(function: Callable[..., Any]) -> list[str]:
    if isinstance(function, np.ufunc):
        return []
    parameters = signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]


def _operation(equation: Any) -> _Translation:
    name = equation.primitive.name
    if name not in OPERATIONS:
        raise NotImplementedError(name)
    for atom in (*equation.invars, *equation.outvars):
        # The operations go by the kind of a dtype, and bfloat16 and the like have none of NumPy's.
        if atom.aval.dtype.kind not in "biufc" and atom.aval.dtype != jax.dtypes.float0:
            raise NotImplementedError(f"{name} of {atom.aval.dtype}")
    function = OPERATIONS[name]
    parameters = read_parameters(equation, _keywords(function))
    elements = sum(math.prod(variable.aval.shape) for variable in equation.outvars)
    cost = _COST_OF_A_STEP + (0 if name in VIEWS or name in LINEAR_ALGEBRA else elements)
    return partial(function, **parameters) if parameters else function, cost, 1


def _scan(equation: Any) -> _Translation:
    jaxpr, length, reverse = read_parameters(equation, ["jaxpr", "length", "reverse"]).values()
    body = script_of(jaxpr)
    # What is scanned or stacked has one more axis outside than inside.
    inputs = zip((atom.aval for atom in equation.invars), jaxpr.in_avals, strict=True)
    outputs = zip((variable.aval for variable in equation.outvars), jaxpr.out_avals, strict=True)
    scanned_count = sum(outer.ndim > inner.ndim for outer, inner in inputs)
    stack_types = [(outer.shape, outer.dtype) for outer, inner in outputs if outer.ndim > inner.ndim]
    order = range(length)[:: -1 if reverse else 1]
    return partial(_run_scan, body, order, scanned_count, stack_types), body.cost * length, body.size


def _run_scan(
    body: Script, order: range, scanned_count: int, stack_types: list[Any], *operands: Any
) -> list[Any]:
    carry_count, carry_end = len(body.outputs) - len(stack_types), len(operands) - scanned_count
    carry_start = carry_end - carry_count
    constants, carry = operands[:carry_start], list(operands[carry_start:carry_end])
    stacks = [np.empty(shape, dtype) for shape, dtype in stack_types]
    for index in order:
        results = body(*constants, *carry, *(array[index] for array in operands[carry_end:]))
        carry = results[:carry_count]
        for stack, value in zip(stacks, results[carry_count:], strict=True):
            stack[index] = value
    return carry + stacks


def _while(equation: Any) -> _Translation:
    parameters = read_parameters(equation, ["cond_jaxpr", "body_jaxpr", "cond_nconsts", "body_nconsts"])
    condition, body = script_of(parameters["cond_jaxpr"]), script_of(parameters["body_jaxpr"])
    run = partial(_run_while, condition, body, parameters["cond_nconsts"], parameters["body_nconsts"])
    is_outer = any(getattr(step.function, "func", None) is _run_while for step in body.steps)
    iterations = _TYPICAL_RESTARTS if is_outer else _TYPICAL_ITERATIONS
    return run, (condition.cost + body.cost) * iterations, condition.size + body.size


def _run_while(
    condition: Script, body: Script, cond_nconsts: int, body_nconsts: int, *operands: Any
) -> list[Any]:
    carry_start = cond_nconsts + body_nconsts
    carry = list(operands[carry_start:])
    while (is_running := condition(*operands[:cond_nconsts], *carry)[0]).any():
        results = body(*operands[cond_nconsts:carry_start], *carry)
        if is_running.ndim:  # under vmap, each member of the batch stops at a different iteration
            results = [
                np.where(is_running.T, new.T, old.T).T for new, old in zip(results, carry, strict=True)
            ]
        carry = results
    return carry


def _cond(equation: Any) -> _Translation:
    branches = list(map(script_of, read_parameters(equation, ["branches"])["branches"]))
    cost, size = max(branch.cost for branch in branches), sum(branch.size for branch in branches)
    return partial(_run_cond, branches), cost, size


def _run_cond(branches: list[Script], index: Any, *operands: Any) -> list[Any]:
    return branches[min(max(int(index), 0), len(branches) - 1)](*operands)


_CONTROL_FLOW = {"scan": _scan, "while": _while, "cond": _cond}

"""Timing, memory and operation counts."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import core
from workloads import Design

import jaxplate as jp
from jaxplate._batch import sweep
from jaxplate._batch.kernel import pruned

REPEATS = 5
SECONDS_A_REPEAT = 0.3
_ARITHMETIC = {"add", "add_any", "cos", "cumsum", "div", "integer_pow", "mul", "sin", "sqrt", "sub", "tanh"}


class Timing(NamedTuple):
    compilation: float  # seconds, tracing included
    steady: float  # seconds a design
    memory: float  # bytes of working memory a design


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def best_seconds(work: Callable[[], Any]) -> float:
    """The mean time of a call, in the fastest of several runs."""
    calls = math.ceil(SECONDS_A_REPEAT / seconds(work))
    return min(seconds(lambda: [work() for _ in range(calls)]) for _ in range(REPEATS)) / calls


def time_sweep(function: Callable[[Design], Any], designs: Callable[[int], Design]) -> Timing:
    compilation = seconds(lambda: jp.sweep(function, designs(1)))
    kernel = next(reversed(sweep._kernels.values()))
    count = 8 * kernel.sizes.chunk
    count = max(count, int(count * SECONDS_A_REPEAT / seconds(lambda: jp.sweep(function, designs(count)))))
    batch = designs(count)
    memory = kernel.call.memory_analysis().temp_size_in_bytes / kernel.sizes.chunk
    return Timing(compilation, best_seconds(lambda: jp.sweep(function, batch)) / count, memory)


def fresh_process(program: str) -> float:
    """The number that a new interpreter prints."""
    return float(subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parent))


def operations(function: Callable[[Design], Any], design: Design, iterations: float) -> float:
    """Floating-point operations for one design, as written: division and sine count as one."""

    def count(jaxpr: core.Jaxpr) -> float:
        total = 0.0
        for equation in jaxpr.eqns:
            name, inner = equation.primitive.name, list(core.jaxprs_in_params(equation.params))
            if name == "custom_linear_solve":
                inner = [equation.params["jaxprs"].solve.jaxpr]
            repeats = iterations if name == "while" else equation.params.get("length", 1)
            total += repeats * sum(map(count, inner))
            if name in _ARITHMETIC:
                total += equation.outvars[0].aval.size
            elif name == "reduce_sum":
                total += equation.invars[0].aval.size - equation.outvars[0].aval.size
        return total

    return count(pruned(jax.make_jaxpr(function)(design).jaxpr))


def peak_operations_per_second() -> float:
    """Of a large float64 matrix product on all cores."""
    matrix = np.random.default_rng(0).random((2000, 2000))
    return 2 * len(matrix) ** 3 / best_seconds(lambda: matrix @ matrix)

"""Compiler options for the CPU. They belong to one program each, so no JAX setting changes."""

from enum import Enum
from functools import cache
from typing import Any

import jax

Options = dict[str, Any]

_PARALLEL_PASS = "cpu-parallel-task-assigner"  # splits loops between cores
_ON_ONE_CORE = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
}


class OptimisationLevel(Enum):
    """How hard the compiler works on a batch's program."""

    LEAST = "least"
    SOME = "some"  # against LEAST, twice as long to compile and a third as long to run
    FULL = "full"


@cache
def _is_known(name: str, value: Any) -> bool:
    """Return whether this version of XLA accepts the option."""
    try:
        jax.jit(lambda: (), compiler_options={name: value}).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def cpu_options(**wanted: Any) -> Options:
    """Return those of the options that this version of XLA has, and none on other back ends."""
    if jax.default_backend() != "cpu":
        return {}
    # The older code generator takes half as long over the many small loops of the mechanics.
    wanted = {"xla_cpu_use_fusion_emitters": False, **wanted}
    return {name: value for name, value in wanted.items() if _is_known(name, value)}


def quick_options(care: OptimisationLevel = OptimisationLevel.LEAST) -> Options:
    """Return the options for a program that takes longer to compile than to run."""
    level = 0 if care is OptimisationLevel.LEAST else 1
    return cpu_options(
        xla_backend_optimization_level=level, xla_disable_hlo_passes=_PARALLEL_PASS, **_ON_ONE_CORE
    )


def throughput_options(has_tiny_loops: bool) -> Options:
    """Return the options for a program that `jaxplate._batch` has laid out to run on one core."""
    # XLA makes one kernel of a tiny loop, and has no code for a barrier inside a kernel.
    hoisting = ",small-while-loop-hoisting" if has_tiny_loops else ""
    return cpu_options(
        # The first pass would drop the barriers before fusion.
        xla_disable_hlo_passes=f"cse_barrier_expander,{_PARALLEL_PASS}{hoisting}",
        xla_cpu_prefer_vector_width=512,
        **_ON_ONE_CORE,
    )

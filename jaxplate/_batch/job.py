"""One function of one design, and its kernels."""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from importlib import import_module
from typing import Any

import jax
from jax import Array, lax

from jaxplate._batch.kernel import Kernel, Kinds, Recipe
from jaxplate._batch.sizes import Sizes
from jaxplate._core.checks import is_traced
from jaxplate._core.compiler import OptimisationLevel

_KEPT_KERNELS = 32
# Of the plain loop, which knows nothing of a design's size.
_PLAIN_CHUNK, _PLAIN_CHUNKS = 256, 32

# By the program and not the function, so that a lambda written anew at each call compiles once.
_kernels: OrderedDict[Hashable, Kernel] = OrderedDict()
_kernels_lock = threading.Lock()


class Job:
    """`function` takes flat arrays of these `inputs`, and returns a list of them.

    If tuning fails, for an operation or a version of JAX that it does not know, a plain loop takes over.
    """

    def __init__(self, function: Callable[..., list[Any]], inputs: Kinds) -> None:
        program, self.outputs = jax.make_jaxpr(function, return_shape=True)(*inputs)
        self.inputs, self._function = inputs, function
        self._tuner: Any = None
        self._own_kernels: dict[Hashable, Kernel] = {}
        try:
            self._tuner = import_module("jaxplate._batch.tuning").Tuner(program)
        except Exception as error:
            self._give_up(error)

    @property
    def constants(self) -> list[Any]:
        return [] if self._tuner is None else self._tuner.constants

    @property
    def closes_over_tracers(self) -> bool:
        if self._tuner is not None:
            return is_traced(self.constants)
        examples = [jax.numpy.zeros(own.shape, own.dtype) for own in self.inputs]
        return is_traced(jax.closure_convert(self._function, *examples)[1])

    def sizes(self, chunk: int | None, longest: int | None) -> Sizes:
        if self._tuner is not None:
            try:
                return self._tuner.sizes(chunk, longest)
            except Exception as error:
                self._give_up(error)
        return Sizes(1, _PLAIN_CHUNKS) if longest is None else Sizes(chunk or min(longest, _PLAIN_CHUNK), 1)

    def kernel(
        self, devices: Sequence[Any], chunk: int | None, longest: int | None, care: OptimisationLevel
    ) -> Kernel:
        choices = tuple(devices), chunk, longest, care
        if choices not in self._own_kernels:
            self._own_kernels[choices] = self._tuned(*choices) or self._plain(devices, chunk, longest)
        return self._own_kernels[choices]

    def _tuned(
        self, devices: Sequence[Any], chunk: int | None, longest: int | None, care: OptimisationLevel
    ) -> Kernel | None:
        if self._tuner is None:
            return None
        try:
            key = self._tuner.identity, devices, chunk, longest, care
            kernel = _kernels.get(key) or Kernel(
                self._tuner.recipe(chunk, longest, care), self.inputs, self.outputs, devices
            )
            if care is OptimisationLevel.FULL and longest is None:
                kernel.compiled()  # XLA may refuse the rewritten program
        except Exception as error:
            self._give_up(error)
            return None
        with _kernels_lock:
            _kernels[key] = kernel
            while len(_kernels) > _KEPT_KERNELS:
                _kernels.popitem(last=False)
        return kernel

    def _plain(self, devices: Sequence[Any], chunk: int | None, longest: int | None) -> Kernel:
        def on_chunk(_: object, designs: Sequence[Array]) -> list[Array]:
            if longest is None:  # on a CPU, as batches of LAPACK calls may block each other
                return lax.map(lambda design: self._function(*design), designs)
            return jax.vmap(self._function)(*designs)

        return Kernel(
            Recipe(on_chunk, [], self.sizes(chunk, longest), {}), self.inputs, self.outputs, devices
        )

    def _give_up(self, error: Exception) -> None:
        self._tuner = None
        self._own_kernels.clear()
        warnings.warn(
            f"jaxplate.sweep could not tune this function, and runs it untuned: {error!r}", stacklevel=2
        )

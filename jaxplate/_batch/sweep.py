"""`sweep`: one function over many designs, on all cores, devices and processes."""

import weakref
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from jaxplate._batch import machine, workers
from jaxplate._batch.job import Job
from jaxplate._batch.kernel import Kernel
from jaxplate._batch.processes import on_all_processes
from jaxplate._batch.sizes import longest_chunk
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.compiler import OptimisationLevel
from jaxplate._core.plain import whole_number
from jaxplate._errors import InputError


class _Packing(NamedTuple):
    """A pytree as flat arrays. Random keys travel as their raw bits, since NumPy cannot hold them."""

    structure: Any
    key_kinds: tuple[Any, ...]

    def unpacked(self, arrays: Any) -> Any:
        pairs = zip(arrays, self.key_kinds, strict=True)
        leaves = [own if kind is None else jax.random.wrap_key_data(own, impl=kind) for own, kind in pairs]
        return jax.tree.unflatten(self.structure, leaves)


def _packed(tree: Any) -> tuple[list[Any], _Packing]:
    leaves, structure = jax.tree.flatten(tree)
    kinds = tuple(jax.random.key_impl(leaf) if is_key(leaf) else None for leaf in leaves)
    return [jax.random.key_data(leaf) if is_key(leaf) else leaf for leaf in leaves], _Packing(
        structure, kinds
    )


def is_key(leaf: Any) -> bool:
    return hasattr(leaf, "dtype") and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


_jobs: weakref.WeakKeyDictionary[Any, dict[Hashable, tuple[Job, _Packing]]] = weakref.WeakKeyDictionary()


def sweep(function: Callable[[Any], Any], batch: Any, chunk: int | None = None) -> Any:
    """`function` of each design in `batch`: what `jax.jit(jax.vmap(function))(batch)` gives, but faster.

    `batch` is an array, or any pytree of arrays, with the designs along the first axis. They are computed
    `chunk` at a time, by default as many as suit the back end, so working memory does not grow with the
    batch. On a CPU, batches of every length share one compilation. If memory runs out, the chunk is halved.

    Under `jax.distributed`, every process passes the same batch, computes its part, and gets the whole
    result. For speed, put `jax.grad` inside `function` and call `sweep` outside `jit`: under a
    transformation it is a plain loop over chunks on one device.
    """
    return sweep_with(function, batch, chunk, OptimisationLevel.FULL)


def sweep_with(function: Callable[[Any], Any], batch: Any, chunk: int | None, care: OptimisationLevel) -> Any:
    """`sweep`, with the choice of untuned code that compiles several times faster."""
    chunk = None if chunk is None else whole_number("chunk", chunk, 1, 2**24)
    arrays, packing = _checked(batch)
    if not (is_traced(arrays) or is_staging()):
        with _without_a_mesh():
            job, results = _job(function, packing, arrays)
            if not job.closes_over_tracers:
                designs = [np.asarray(own, kind.dtype) for own, kind in zip(arrays, job.inputs, strict=True)]
                outputs = on_all_processes(lambda part: _run(job, part, chunk, care), designs)
                return results.unpacked(jax.device_put(outputs))
    longest = longest_chunk(len(arrays[0]), machine.is_cpu())
    return lax.map(function, batch, batch_size=_job(function, packing, arrays)[0].sizes(chunk, longest).chunk)


def _without_a_mesh() -> Any:
    """The batch is shared out here, so a mesh of the caller's has no part in it."""
    try:
        return jax.set_mesh(None)
    except ValueError:  # under a transformation, where nothing is shared out
        return nullcontext()


def _checked(batch: Any) -> tuple[list[Any], _Packing]:
    leaves = jax.tree.leaves(batch)
    lengths = {leaf.shape[0] if getattr(leaf, "ndim", 0) else None for leaf in leaves}
    if len(lengths) != 1 or None in lengths:
        shapes = [np.shape(leaf) for leaf in leaves[:8]]
        raise InputError(f"batch must hold arrays whose first axes have one length, got the shapes {shapes}.")
    return _packed(batch)


def _job(function: Callable[[Any], Any], packing: _Packing, arrays: list[Any]) -> tuple[Job, _Packing]:
    one = tuple(
        jax.ShapeDtypeStruct(own.shape[1:], jax.dtypes.canonicalize_dtype(own.dtype)) for own in arrays
    )
    signature = packing, one, jax.config.jax_enable_x64  # type: ignore[attr-defined]
    known: dict[Hashable, tuple[Job, _Packing]] = {}
    with suppress(TypeError):  # not every callable can be hashed or weakly referenced
        known = _jobs.setdefault(function, known)
        function = weakref.proxy(function)  # or its job would keep it alive
    if signature in known:
        return known[signature]
    results: list[_Packing] = []

    def on_arrays(*arrays: Any) -> list[Any]:
        outputs, own = _packed(function(packing.unpacked(arrays)))
        results[:] = [own]
        return outputs

    job = Job(on_arrays, one)
    if not job.closes_over_tracers:
        known[signature] = job, results[0]
    return job, results[0]


def _kernel(job: Job, designs: int, chunk: int | None, care: OptimisationLevel) -> Kernel:
    devices = machine.devices()
    longest = longest_chunk(-(-designs // len(devices)), machine.is_cpu())
    return job.kernel(devices, chunk, longest, care)


def _run(job: Job, designs: list[np.ndarray], chunk: int | None, care: OptimisationLevel) -> list[np.ndarray]:
    while True:
        kernel = _kernel(job, len(designs[0]), chunk, care)
        try:
            return workers.run(kernel, job.constants, designs)
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error) or kernel.sizes.chunk == 1:
                raise
            chunk = kernel.sizes.chunk // 2

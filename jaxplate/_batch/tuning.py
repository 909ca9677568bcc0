"""Recipes that look into a traced program. They use parts of JAX that may change: see `Job`."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend import core
from jax.interpreters.partial_eval import dce_jaxpr

from jaxplate._batch.fusion import run_without_repeats
from jaxplate._batch.kernel import Recipe
from jaxplate._batch.layout import run_batch_last, without_batched_lapack
from jaxplate._batch.programs import all_equations, fingerprint, shape_of
from jaxplate._batch.sizes import VECTOR_LANES, Sizes, choose_sizes
from jaxplate._core.compiler import OptimisationLevel, quick_options, throughput_options


def pruned(jaxpr: core.Jaxpr) -> core.Jaxpr:
    return dce_jaxpr(jaxpr, [True] * len(jaxpr.outvars), instantiate=True)[0]


class Tuner:
    def __init__(self, program: Any) -> None:
        self.constants: list[Any] = list(program.consts)
        self.identity: Hashable = fingerprint(program.jaxpr)
        self._whole = program.jaxpr

    def sizes(self, chunk: int | None, longest: int | None) -> Sizes:
        return _sizes(pruned(self._whole), chunk, longest)

    def recipe(self, chunk: int | None, longest: int | None, care: OptimisationLevel) -> Recipe:
        jaxpr = pruned(self._whole)
        sizes = _sizes(jaxpr, chunk, longest)

        def plain(constants: Sequence[Array], designs: Sequence[Array]) -> list[Array]:
            one = core.jaxpr_as_fun(core.ClosedJaxpr(jaxpr, list(constants)))
            if sizes.chunk == 1:
                return [jnp.asarray(output)[None] for output in one(*(design[0] for design in designs))]
            return jax.vmap(one)(*designs)

        def safe(constants: Sequence[Array], designs: Sequence[Array]) -> list[Array]:
            return without_batched_lapack(jax.make_jaxpr(plain)(constants, designs), [*constants, *designs])

        def tuned(constants: Sequence[Array], designs: Sequence[Array]) -> list[Array]:
            arguments, batched = [*constants, *designs], jax.make_jaxpr(plain)(constants, designs)
            size = sizes.chunk if sizes.chunk >= VECTOR_LANES else -1
            laid_out = jax.make_jaxpr(lambda *values: run_batch_last(batched, size, values))(*arguments)
            return run_without_repeats(laid_out, arguments)

        kinds = [
            jax.ShapeDtypeStruct(shape_of(var), own.dtype)
            for var, own in zip(jaxpr.constvars, map(jax.typeof, self.constants), strict=True)
        ]
        if longest is not None:
            return Recipe(plain, kinds, sizes, {})
        if care is not OptimisationLevel.FULL:
            return Recipe(safe, kinds, sizes, quick_options(care))
        return Recipe(tuned, kinds, sizes, throughput_options(sizes.chunk < VECTOR_LANES))


def _sizes(jaxpr: core.Jaxpr, chunk: int | None, longest: int | None) -> Sizes:
    shapes = {shape_of(var) for equation in all_equations(jaxpr) for var in equation.outvars}
    shapes.update(map(shape_of, jaxpr.invars))
    lengths = {length for shape in shapes for length in shape}
    return choose_sizes(max(1, *map(math.prod, shapes)), lengths, chunk, longest)

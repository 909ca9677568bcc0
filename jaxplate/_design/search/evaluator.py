"""Batches of stacks through the mechanics, with as few compiled programs as can be."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.prerequisites import first_factor
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.reading import Reading
from jaxplate._batch import machine
from jaxplate._batch.jacobian import jacobian
from jaxplate._batch.sweep import prepared, sweep_with
from jaxplate._core.compiler import OptimisationLevel
from jaxplate._core.laminate import Laminate
from jaxplate._core.material import Material
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging import store
from jaxplate._design.problem import Problem
from jaxplate._design.search.totals import Totals
from jaxplate._design.space.moulds import Blank, cast_in

# What has derivatives: the angles, the thicknesses, and the sides if they vary. Then the constants of the
# mould's blanks, and the sharpness. None is no input of a compiled program.
Inputs = tuple[tuple[Real, ...], Real, Real]


class _Programs(NamedTuple):
    values: Callable[[Inputs], jax.Array]
    gradients: Callable[[Inputs], list[jax.Array]]
    smooth: Callable[[Inputs], jax.Array]


@lru_cache(maxsize=32)
def _programs(
    responses: tuple[Quantity, ...],
    has_lower_limit: tuple[bool, ...],
    slots: tuple[Material | Blank, ...],
    plate: Plate,
    method: Method,
    has_sides: bool,
    constant_count: int,
    is_unbatched: bool,
) -> _Programs:
    """The same functions for the same analysis, so that another seed or another limit compiles nothing."""

    def analyses(genes: tuple[Real, ...], constants: Real, sharpness: Real) -> Analyses:
        angles, thicknesses, *sides = genes
        own = replace(plate, **dict(zip("ab", sides, strict=True))) if sides else plate
        return Analyses(Laminate(cast_in(slots, constants), angles, thicknesses), own, method, sharpness)

    def readings(shared: Analyses) -> list[Reading]:
        pairs = zip(responses, has_lower_limit, strict=True)
        return [
            first_factor(each, shared) if is_limited else each._read(shared) for each, is_limited in pairs
        ]

    def values(inputs: Inputs) -> jax.Array:
        return jnp.stack([reading.value for reading in readings(analyses(*inputs))])

    def smooth(inputs: Inputs) -> jax.Array:
        return jnp.stack([reading.smooth for reading in readings(analyses(*inputs))])

    def gradients(inputs: Inputs) -> list[jax.Array]:
        genes, constants, sharpness = inputs

        def blended(*moved: jax.Array) -> tuple[list[jax.Array], jax.Array]:
            found = readings(analyses(moved, constants, sharpness))
            return [reading.smooth for reading in found], jnp.stack([reading.value for reading in found])

        stand_ins, changes, true = jax.linearize(blended, *genes, has_aux=True)
        ratios = jnp.where(true == jnp.stack(stand_ins), 1.0, true / jnp.stack(stand_ins))
        return [true, *((own.T * ratios).T for own in jacobian(changes, genes))]

    if not (store.has_cache() and is_unbatched):
        return _Programs(values, gradients, smooth)
    analysis = responses, has_lower_limit, slots, plate, method, has_sides
    genes = (np.zeros(len(slots)),) * 2 + (np.zeros(()),) * (2 * has_sides)
    constants = np.zeros(constant_count) if constant_count else None
    return _Programs(
        _kept(values, analysis, (genes, constants, None)),
        _kept(gradients, analysis, (genes, constants, np.zeros(()))),
        smooth,
    )


def _kept(program: Callable[[Any], Any], analysis: object, example: object) -> Callable[[Any], Any]:
    """The same program, which a later run need not trace. It cannot go under `vmap`."""

    def exported() -> bytearray:
        return jax.export.export(jax.jit(program))(example).serialize()

    load = cache(lambda: jax.export.deserialize(store.cached((program.__name__, analysis), exported)))
    return lambda design: load().call(design)


class Evaluator:
    """The responses of a plain `problem` by one method, for the `inputs` of its layout."""

    def __init__(self, problem: Problem, method: Method, chunk: int, quick_compile: bool) -> None:
        responses, self._layout, self._mould = problem._responses, problem._layout, problem._mould
        # The effort's chunk suits a CPU core. An accelerator takes all designs at once.
        self.method, self._chunk = method, chunk if machine.is_cpu() else None
        # The program for values is the smaller one, and runs more often.
        self._for_gradients, self._for_values = (
            (OptimisationLevel.LEAST, OptimisationLevel.SOME)
            if quick_compile
            else (OptimisationLevel.FULL,) * 2
        )
        self.totals = Totals(responses, self._layout.materials, problem.plate)
        analysed: list[int] = np.flatnonzero(~self.totals.is_known).tolist()
        self._analysed = sorted(analysed, key=lambda index: responses[index].name)
        bounded = problem._bounded_below
        key = (
            tuple(responses[index] for index in self._analysed),
            tuple(responses[index] in bounded for index in self._analysed),
            self._mould.slots,
            problem.plate,
            method,
            bool(self._layout.sides),
            0 if self._mould.constants is None else len(self._mould.constants),
            self._chunk == 1 and len(machine.devices()) == 1,
        )
        try:
            self._programs = _programs(*key)
        except TypeError:  # a user's model need not be hashable
            self._programs = _programs.__wrapped__(*key)

    def compile_ahead(self, pool: Executor, with_values: bool) -> Future[Any] | None:
        """Trace the programs, and leave `pool` to compile them. An error there comes again later.

        Returns the compilation that a search waits for first.
        """
        if not (self._analysed and machine.is_cpu()):
            return None
        none, programs = self._layout.inputs(self._layout.extreme(heaviest=True)[:0]), self._programs

        def submit(program: Callable[..., Any], batch: Inputs, care: OptimisationLevel) -> Future[Any]:
            return pool.submit(prepared(program, batch, self._chunk, care).compiled)

        if with_values:  # first, so that it compiles while the larger one is traced
            submit(programs.values, self._batch(*none), self._for_values)
        return submit(programs.gradients, self._batch(*none, 1.0), self._for_gradients)

    def values(self, angles: np.ndarray, thicknesses: np.ndarray, sides: np.ndarray) -> np.ndarray:
        values = self.totals.values(thicknesses, sides)
        if self._analysed:
            batch = self._batch(angles, thicknesses, sides)
            values[:, self._analysed] = sweep_with(
                self._programs.values, batch, self._chunk, self._for_values
            )
        return values

    def gradients(
        self, angles: np.ndarray, thicknesses: np.ndarray, sides: np.ndarray, sharpness: float
    ) -> tuple[np.ndarray, ...]:
        """The true values, and the slopes of their smooth stand-ins to each angle, thickness and side."""
        values = self.totals.values(thicknesses, sides)
        by_thickness, by_side = self.totals.slopes(thicknesses, sides)
        by_angle, own = np.zeros_like(by_thickness), self._analysed
        if own:
            batch = self._batch(angles, thicknesses, sides, sharpness)
            found = sweep_with(self._programs.gradients, batch, self._chunk, self._for_gradients)
            values[:, own], by_slot_angle, by_slot_thickness, *by_length = map(np.asarray, found)
            by_angle[:, own], by_thickness[:, own] = self._mould.joined(by_slot_angle, by_slot_thickness)
            if by_length:
                by_side[:, own] = np.stack(by_length, axis=-1)
        return values, by_angle, by_thickness, by_side

    def smooth(
        self, angles: jax.Array, thicknesses: jax.Array, sides: jax.Array, sharpness: float
    ) -> jax.Array:
        """The smooth stand-ins for one traced design."""
        values = jnp.asarray(self.totals.sums(thicknesses, sides))
        if not self._analysed:
            return values
        inputs = (*self._mould.split(angles, thicknesses), *sides), self._mould.constants, sharpness
        return values.at[np.array(self._analysed)].set(self._programs.smooth(inputs))

    def _batch(
        self, angles: np.ndarray, thicknesses: np.ndarray, sides: np.ndarray, sharpness: float | None = None
    ) -> Inputs:
        def for_each(value: Real) -> np.ndarray | None:
            return None if value is None else np.full((len(angles), *np.shape(value)), value, float)

        genes = *self._mould.split(angles, thicknesses), *sides.T
        return genes, for_each(self._mould.constants), for_each(sharpness)

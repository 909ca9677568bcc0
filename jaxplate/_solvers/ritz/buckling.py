"""Buckling by Ritz."""

from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz.eigen import largest_modes
from jaxplate._solvers.ritz.energy import Prestress
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.knockdown import is_perfect, knockdown_of, knocked_down
from jaxplate._solvers.ritz.pencil import Pencil
from jaxplate._solvers.ritz.problem import prepare, prestressed
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.ritz.walls import WallSeries
from jaxplate._solvers.setup import Setup, Spectrum, pressure_in

# Heat that a curved plate bears may buckle the flat one, which then carries this share of its critical heat.
_NEARLY_BUCKLED = 0.99

Forces = EdgeLoad | Prestress


def buckle(setup: Setup, load: EdgeLoad, modes: int) -> Spectrum:
    """Return the modes. A curved plate is knocked down towards the flat one under the same forces."""
    section, system = prepare(setup, pressure_in(load), load, buckles=True)
    growing, fixed = (prestressed(setup, system, each) for each in (load, setup.restraint))
    inverses, shapes, walls = _buckled(system, growing, fixed, modes)
    found = Spectrum(inverses, shapes, jnp.ones(modes), section.diagnostics, walls=walls)
    if not setup.plate._is_curved:
        return found
    found = found._replace(knockdown=knockdown_of(setup), perfect_inverses=inverses)
    if is_perfect(setup.plate):
        return found
    flattened = setup._replace(plate=setup.plate._flattened)
    flat = prepare(flattened, pressure_in(load), load, buckles=True)[1]
    if fixed is not None:
        fixed = _bearable(flat, fixed, _buckled(flat, fixed, None, 1)[0][0])
    return found._replace(
        inverses=knocked_down(inverses, _buckled(flat, growing, fixed, 1)[0][0], found.knockdown)
    )


@stage
def _bearable(system: System, forces: Forces, inverse_factor: Array) -> Prestress:
    share = _NEARLY_BUCKLED / jnp.maximum(inverse_factor, _NEARLY_BUCKLED)
    return Prestress(jnp.zeros(system.free.shape), system.geometric(forces) * share)


@partial(stage, static=("modes",))
def _buckled(
    system: System, load: Forces, restraint: Forces | None, modes: int
) -> tuple[Float[Array, "mode"], SeriesSurface, tuple[WallSeries, ...]]:
    pencil = Pencil(system, system.stiffness(restraint), system.geometric(load) * -1.0, is_load=True)
    inverses, vectors = largest_modes(pencil, modes)
    return inverses, system.mode_shapes(vectors), system.mode_walls(vectors)

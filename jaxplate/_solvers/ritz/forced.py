"""Steady response over a band of frequencies, by Ritz with complex moduli.

The plate is projected on its complex modes and on its static response to the load and to a force at each
point that is watched. Those make up for the modes that are left out, in values and in derivatives.
"""

from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from jaxplate._core.complex_modes import hertz_of, largest_complex_modes, symmetric_solve
from jaxplate._core.inertia import footprint
from jaxplate._core.interpolation import cubic_weights
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import Load
from jaxplate._core.outlines import onto_material
from jaxplate._core.staging.stage import stage
from jaxplate._section.damping import Losses
from jaxplate._solvers.ritz.damping import DampedSection, DampedStack, section_at
from jaxplate._solvers.ritz.eigen import elastic_factor, whitened_images
from jaxplate._solvers.ritz.energy import Columns, Vector, inner
from jaxplate._solvers.ritz.modes import Dynamics, damped_stack_of, dynamics_of
from jaxplate._solvers.ritz.pencil import Pencil
from jaxplate._solvers.ritz.problem import prepare
from jaxplate._solvers.ritz.side import VALUE
from jaxplate._solvers.ritz.storage import Factor, solve
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import Setup

_KNOTS = 13  # frequencies across the band at which a table of loss factors is read
# Terms of the series for a static response, each of which gains a factor of 8 at a loss factor of 0.5.
_STATIC_TERMS = 4
_GRID = np.linspace(0.0, 1.0, 21)
_EVEN_SHARE = np.float64(0.5)  # of a pressure, on each face

Band = Float[Array, "2"]
Places = Float[Array, "point 2"]  # as fractions of the sides


class Excited(NamedTuple):
    """A damped plate under a harmonic `load`."""

    dynamics: Dynamics
    damped: DampedStack
    load: Load


class Reduced(NamedTuple):
    """The projected plate. Without a table of loss factors there is one knot."""

    stiffness: Complex[Array, "knot size size"]
    mass: Complex[Array, "knot size size"]
    forces: Complex[Array, "knot size"]
    watched: Float[Array, "point size"]  # the deflection at each
    band: Band

    def deflections(self, frequencies: Float[Array, "frequency"]) -> Complex[Array, "frequency point"]:
        def at(hertz: Array) -> Array:
            weights = jnp.ones(1)
            if len(self.mass) > 1:
                low, high = jnp.log(self.band)
                weights = cubic_weights((jnp.log(hertz) - low) / (high - low), len(self.mass))
            stiffness, mass, forces = (jnp.tensordot(weights, at_knots, 1) for at_knots in self[:3])
            return self.watched @ symmetric_solve(stiffness - (2 * np.pi * hertz) ** 2 * mass, forces)

        return lax.map(at, frequencies)

    def resonances(self, count: int) -> Complex[Array, "mode"]:
        """Return the lowest omega^2, with no derivatives. With a table, each is near its own frequency."""

        def lowest(matrices: tuple[Array, Array]) -> Array:
            values = 1 / jnp.linalg.eig(symmetric_solve(*matrices))[0]
            return values[jnp.argsort(jnp.abs(values))[:count]]

        values = one_at_a_time(lambda *matrices: lax.map(lowest, matrices))(*lax.stop_gradient(self[:2]))
        if len(values) == 1:
            return values[0]
        low, high = jnp.log(lax.stop_gradient(self.band))
        knots = jnp.linspace(low, high, len(values))
        return jax.vmap(
            lambda of_a_mode: jnp.interp(0.0, knots - jnp.log(hertz_of(of_a_mode)), of_a_mode), 1
        )(values)


class Survey(NamedTuple):
    """A projection that watches a grid over the plate. It has no derivatives."""

    reduced: Reduced
    places: Places
    resonances: Complex[Array, "mode"]
    section: DampedSection  # in the middle of the band
    vectors: Columns  # the complex modes and static responses
    basis: Columns  # real, and orthonormal in the stiffness


def excited(setup: Setup, losses: Losses, load: Load) -> Excited:
    section, system = prepare(setup, load)
    damped = damped_stack_of(setup, losses, section, system)
    return Excited(dynamics_of(setup, system, None, np.float64(1.0)), damped, load)


def most_modes(plate: Excited) -> int:
    """Return how many modes fit. A projection has two vectors for each, and is smaller than the system."""
    room = int(np.sum(plate.dynamics.system.free)) // 2 - 2 * _STATIC_TERMS
    return room // (2 if plate.damped.is_tabulated else 1) - _STATIC_TERMS


@partial(stage, static=("modes",))
def survey(plate: Excited, band: Band, modes: int) -> Survey:
    plate, band = lax.stop_gradient((plate, band))
    sections, forces, middle = _across_the_band(plate, band)

    def search(dynamics: Dynamics, sections: DampedSection, forces: Array) -> tuple[Columns, Columns]:
        @cache  # without a table of loss factors, the ends and the middle are one knot
        def factorised(knot: int) -> tuple[Pencil, Factor]:
            pencil = dynamics.pencil(_knot(sections, knot))
            return pencil, elastic_factor(pencil)

        ends = sorted({0, len(forces) - 1})
        vectors = jnp.concatenate(
            [_modes_and_statics(*factorised(end), forces[end][..., None], modes) for end in ends], axis=-1
        )
        return vectors, _basis(*factorised(len(forces) // 2), vectors)

    vectors, basis = one_at_a_time(search)(plate.dynamics, sections, forces)
    places = jnp.stack(jnp.meshgrid(_GRID, _GRID, indexing="ij"), axis=-1).reshape(-1, 2)
    reduced = _projected(
        plate.dynamics, sections, forces, basis, _unit_forces(plate.dynamics.system, places), band
    )
    return Survey(reduced, places, reduced.resonances(modes), middle, vectors, basis)


@stage
def watch(plate: Excited, band: Band, vectors: Columns, places: Places) -> Reduced:
    """Return the projection for a few `places`, with its derivatives."""
    sections, forces, middle = _across_the_band(plate, band)
    gauges = _unit_forces(plate.dynamics.system, places)

    def search(dynamics: Dynamics, middle: DampedSection, vectors: Columns, gauges: Columns) -> Columns:
        pencil = dynamics.pencil(middle)
        factor = elastic_factor(pencil)
        statics = _modes_and_statics(pencil, factor, gauges, 0)
        return _basis(pencil, factor, jnp.concatenate([vectors, statics], axis=-1))

    basis = one_at_a_time(search)(*lax.stop_gradient((plate.dynamics, middle, vectors, gauges)))
    return _projected(plate.dynamics, sections, forces, basis, gauges, band)


@partial(stage, static=("has_derivatives",))
def whole_field(plate: Excited, band: Band, basis: Columns, has_derivatives: bool) -> tuple[Reduced, Columns]:
    """Return the projection that watches the factor on each vector of `basis`, and that basis.

    For derivatives, each vector changes as the static response to its own elastic forces does.
    """
    sections, forces, middle = _across_the_band(plate, band)
    if has_derivatives:
        system = plate.dynamics.system.with_forms(middle.elastic, middle.elastic_of_regions)
        stiffness = system.stiffness()
        basis = solve(system, stiffness, lax.stop_gradient(system.times(stiffness, basis)))
    reduced = _projected(plate.dynamics, sections, forces, basis, basis, band)
    return reduced._replace(watched=jnp.eye(basis.shape[-1])), basis


@stage
def gauge_readings(dynamics: Dynamics, basis: Columns, places: Places) -> Float[Array, "gauge size"]:
    """Return what each vector of `basis` deflects each of `places`, and then each point mass."""
    system, area = dynamics.system, dynamics.system.sides.a * dynamics.system.sides.b
    under_masses = [
        area * system.forces(footprint(mass, system.sides), _EVEN_SHARE) for mass in dynamics.masses
    ]
    gauges = [_unit_forces(system, places)] if len(places) else []
    return inner(jnp.concatenate([*gauges, *(column[..., None] for column in under_masses)], -1), basis)


def _across_the_band(plate: Excited, band: Band) -> tuple[DampedSection, Array, DampedSection]:
    """Return the section and the forces at each knot, and the section in the middle of the band."""
    shares = np.linspace(0.0, 1.0, _KNOTS if plate.damped.is_tabulated else 1)
    sections = jax.vmap(partial(section_at, plate.damped))(band[0] * (band[1] / band[0]) ** shares)
    return sections, jax.vmap(partial(_forces, plate))(sections), _knot(sections, len(shares) // 2)


def _knot(sections: DampedSection, index: int) -> DampedSection:
    return jax.tree.map(lambda leaf: leaf[index], sections)


def _forces(plate: Excited, section: DampedSection) -> Vector:
    return plate.dynamics.with_section(section).forces(plate.load, _EVEN_SHARE)


def outside_holes(system: System, places: Places) -> Places:
    """Return `places`, with any that lies in a hole moved to its rim."""
    if not system.holes:
        return places
    sides = jnp.stack(system.sides)
    return jnp.stack(onto_material(system.holes, *(places * sides).T), -1) / sides


def _unit_forces(system: System, places: Places) -> Columns:
    """Return the columns that give the deflection of the mid-plane at each of `places`."""
    places = outside_holes(system, places)
    x_values, y_values = (
        jnp.tensordot(side.functions.values(fractions, len(side.tables)), side.tables[:, :, VALUE], (0, 0))
        for side, fractions in zip((system.x, system.y), places.T, strict=True)
    )
    return (
        jnp.einsum("f,pfi,pfj->fijp", system.surface_fields[0], x_values, y_values) * system.free[..., None]
    )


def _modes_and_statics(pencil: Pencil, factor: Factor, forces: Columns, count: int) -> Columns:
    """Return `count` complex modes, and then the terms of the series for the response to `forces`."""
    images = whitened_images(pencil, factor)
    blocks = [largest_complex_modes(images, factor.size, count)[1]] if count else []
    blocks.append(factor.forward(forces + 0j))
    for _ in range(_STATIC_TERMS - 1):
        blocks.append(images(blocks[-1])[0] - blocks[-1])
    return factor.backward(jnp.hstack(blocks)) * pencil.system.free[..., None]


def _basis(pencil: Pencil, factor: Factor, vectors: Columns) -> Columns:
    """Return a basis that is orthonormal in the stiffness, and real, to keep the projection symmetric."""
    assert pencil.elastic is not None
    system, free = pencil.system, pencil.system.free[..., None]
    block = factor.forward(system.times(pencil.elastic, jnp.concatenate([vectors.real, vectors.imag], -1)))
    # A trace of noise gives columns that are empty, or that repeat others, a direction that is not held.
    noise = factor.forward(
        np.random.default_rng(0).standard_normal((*system.free.shape, block.shape[1])) * free
    )
    block, noise = (
        columns / (jnp.sqrt((columns**2).sum(0)) + np.finfo(float).tiny) for columns in (block, noise)
    )
    return factor.backward(jnp.linalg.qr(block + 1e-9 * noise)[0]) * free


def _projected(
    dynamics: Dynamics, sections: DampedSection, forces: Array, basis: Columns, gauges: Columns, band: Band
) -> Reduced:
    def at_a_knot(section: DampedSection) -> tuple[Array, ...]:
        return tuple(inner(basis, images) for images in dynamics.pencil(section).images(basis))

    stiffness, mass = lax.map(at_a_knot, sections)
    return Reduced(stiffness, mass, jnp.tensordot(forces, basis, 3), inner(gauges, basis), band)

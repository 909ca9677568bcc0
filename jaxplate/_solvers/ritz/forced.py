"""Steady response over a band of frequencies, by Ritz with complex moduli.

The plate is projected on its complex modes and on its static response to the load and to a force at each
point that is watched. Those make up for the modes that are left out, in values and in derivatives.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._core.complex_modes import hertz_of, slowest_modes, symmetric_solve
from jaxplate._core.interpolation import cubic_weights
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import Load
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz.damped import UNKNOWNS, Dynamics, LossySection, SectionAt, section_at
from jaxplate._solvers.ritz.system import VALUE, System

# Frequencies across the band at which a table of loss factors is read.
_KNOTS = 13
# Terms of the series for a static response, each of which gains a factor of 8 at a loss factor of 0.5.
_STATIC_TERMS = 4
_GRID = np.linspace(0.0, 1.0, 21)


class Reduced(NamedTuple):
    """The first axis of the matrices runs over the knots in the band. There is one without a table."""

    stiffness: Array
    mass: Array
    forces: Array
    watched: Array  # (points, size) the deflection at each
    band: Array

    def deflections(self, frequencies: Array) -> Array:
        """Complex amplitudes, of shape (frequencies, points)."""

        def at(hertz: Array) -> Array:
            weights = jnp.ones(1)
            if len(self.mass) > 1:
                low, high = jnp.log(self.band)
                weights = cubic_weights((jnp.log(hertz) - low) / (high - low), len(self.mass))
            stiffness, mass, forces = (jnp.tensordot(weights, own, 1) for own in self[:3])
            return self.watched @ symmetric_solve(stiffness - (2 * np.pi * hertz) ** 2 * mass, forces)

        return lax.map(at, frequencies)

    def resonances(self, count: int) -> Array:
        """The lowest complex omega^2, with no derivatives. With a table, each is near its frequency."""

        def lowest(pair: tuple[Array, Array]) -> Array:
            values = 1 / jnp.linalg.eig(symmetric_solve(*pair))[0]
            return values[jnp.argsort(jnp.abs(values))[:count]]

        values = one_at_a_time(lambda *both: lax.map(lowest, both))(*lax.stop_gradient(self[:2]))
        if len(values) == 1:
            return values[0]
        low, high = jnp.log(lax.stop_gradient(self.band))
        knots = jnp.linspace(low, high, len(values))

        def at_its_own(values: Array) -> Array:
            return jnp.interp(0.0, knots - jnp.log(hertz_of(values)), values)

        return jax.vmap(at_its_own, 1)(values)


class Projection(NamedTuple):
    reduced: Reduced
    places: Array  # (points, 2) as fractions of the sides
    resonances: Array
    section: SectionAt


def most_modes(system: System, is_tabulated: bool) -> int:
    """A projection has two real vectors for each complex one, and must be smaller than the system."""
    room = int(np.sum(system.free)) // 2 - 2 * _STATIC_TERMS
    return room // (2 if is_tabulated else 1) - _STATIC_TERMS


def forces_of(dynamics: Dynamics, section: SectionAt, load: Load | None, top_share: Real) -> Array:
    """With no `load`, those of the plate's inertia under a unit acceleration of its supports."""
    system = dynamics.system
    if load is not None:
        return replace(system, forms=section.forms).forces(load, top_share)
    spread = (
        system.spread(jnp.tensordot(section.forms.transverse_inertia[-1], system.weights[:, 0], 1))
        * system.free
    )
    weights = jnp.sqrt(jnp.array([own.mass for own in dynamics.masses]) / (system.sides.a * system.sides.b))
    return -spread - system.momenta(dynamics.masses) @ weights


def _watching(system: System, places: Array) -> Array:
    """Columns that give the deflection of the mid-plane at each of `places`."""
    x_values, y_values = (
        jnp.tensordot(side.functions.values(own, len(side.tables)), side.tables[:, :, VALUE], (0, 0))
        for side, own in zip((system.x, system.y), places.T, strict=True)
    )
    return (
        jnp.einsum("f,pfi,pfj->fijp", system._surface_fields[0], x_values, y_values) * system.free[..., None]
    )


def _modes_and_statics(dynamics: Dynamics, section: SectionAt, pushes: Array, count: int) -> Array:
    """Complex vectors, with `count` modes first."""
    forward, backward, images = dynamics.whitened(section)
    found = [slowest_modes(images, dynamics.system.free.size, count)[1]] if count else []
    found.append(forward(pushes + 0j))
    for _ in range(_STATIC_TERMS - 1):
        found.append(images(found[-1])[0] - found[-1])
    return backward(jnp.hstack(found))


def _basis(dynamics: Dynamics, section: SectionAt, vectors: Array) -> Array:
    """Real, so that the projection stays symmetric, and orthonormal in the elastic stiffness."""
    system, (forward, backward, _) = dynamics.system, dynamics.whitened(section)
    stiffness, mass = dynamics.energies(section.elastic)
    energy = stiffness + dynamics.shift * mass
    block = forward(
        system.apply(energy, jnp.concatenate([vectors.real, vectors.imag], -1)) * system.free[..., None] + 0j
    )
    # A trace of noise gives columns that are empty, or that repeat others, a direction that is not held.
    drawn = np.random.default_rng(0).standard_normal((*system.free.shape, block.shape[1]))
    noise = forward(drawn * system.free[..., None] + 0j).real
    sizes = [jnp.sqrt((own**2).sum(0)) + np.finfo(float).tiny for own in (block.real, noise)]
    return backward(jnp.linalg.qr(block.real / sizes[0] + 1e-9 * noise / sizes[1])[0] + 0j).real


def _projected(
    dynamics: Dynamics, sections: SectionAt, forces: Array, basis: Array, places: Array, band: Array
) -> Reduced:
    def at(section: SectionAt) -> tuple[Array, ...]:
        return tuple(jnp.tensordot(basis, own, UNKNOWNS) for own in dynamics.images(section.forms)(basis))

    watched = jnp.tensordot(_watching(dynamics.system, places), basis, UNKNOWNS)
    stiffness, mass = lax.map(at, sections)
    return Reduced(stiffness, mass, jnp.tensordot(forces, basis, 3), watched, band)


@partial(stage, static=("modes",))
def survey(
    dynamics: Dynamics, section: LossySection, load: Load | None, top_share: Real, band: Array, modes: int
) -> tuple[Projection, Array]:
    """A first projection, which watches a grid over the plate, and its vectors. With no derivatives."""
    dynamics, section, load, band = lax.stop_gradient((dynamics, section, load, band))
    sections, forces, middle = _across(dynamics, section, load, top_share, band)

    def find(dynamics: Dynamics, sections: SectionAt, forces: Array) -> tuple[Array, Array]:
        ends = [0, -1] if len(forces) > 1 else [0]
        found = [
            _modes_and_statics(dynamics, _knot(sections, at), forces[at][..., None], modes) for at in ends
        ]
        vectors = jnp.concatenate(found, axis=-1)
        return vectors, _basis(dynamics, _knot(sections, len(forces) // 2), vectors)

    vectors, basis = one_at_a_time(find)(dynamics, sections, forces)
    places = jnp.stack(jnp.meshgrid(_GRID, _GRID, indexing="ij"), axis=-1).reshape(-1, 2)
    reduced = _projected(dynamics, sections, forces, basis, places, band)
    return Projection(reduced, places, reduced.resonances(modes), middle), vectors


@stage
def watch(
    dynamics: Dynamics,
    section: LossySection,
    load: Load | None,
    top_share: Real,
    band: Array,
    vectors: Array,
    places: Array,
) -> Reduced:
    """The projection for a few `places`, with its derivatives."""
    sections, forces, middle = _across(dynamics, section, load, top_share, band)

    def find(dynamics: Dynamics, middle: SectionAt, vectors: Array, places: Array) -> Array:
        more = _modes_and_statics(dynamics, middle, _watching(dynamics.system, places), 0)
        return _basis(dynamics, middle, jnp.concatenate([vectors, more], axis=-1))

    basis = one_at_a_time(find)(*lax.stop_gradient((dynamics, middle, vectors, places)))
    return _projected(dynamics, sections, forces, basis, places, band)


def _across(
    dynamics: Dynamics, section: LossySection, load: Load | None, top_share: Real, band: Array
) -> tuple[SectionAt, Array, SectionAt]:
    """The section and the forces at each knot, and the section in the middle of the band."""
    shares = np.linspace(0.0, 1.0, _KNOTS if section.losses.is_tabulated else 1)
    sections = jax.vmap(partial(section_at, section))(band[0] * (band[1] / band[0]) ** shares)
    forces = jax.vmap(lambda own: forces_of(dynamics, own, load, top_share))(sections)
    return sections, forces, _knot(sections, len(shares) // 2)


def _knot(sections: SectionAt, index: int) -> SectionAt:
    return jax.tree.map(lambda leaf: leaf[index], sections)

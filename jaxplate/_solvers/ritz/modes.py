"""Vibration by Ritz, with or without damping."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float, Inexact

from jaxplate._core.complex_modes import at_its_own_frequency, hertz_of
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.eigen import share_ties
from jaxplate._core.inertia import footprints
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass
from jaxplate._core.small import definite_inverse
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.damping import Losses
from jaxplate._solvers.ritz.cross_section import CrossSection
from jaxplate._solvers.ritz.damping import DampedSection, DampedStack, section_at
from jaxplate._solvers.ritz.eigen import largest_modes
from jaxplate._solvers.ritz.energy import Columns, Energy, Prestress, inner
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.pencil import Pencil
from jaxplate._solvers.ritz.problem import prepare, prestressed
from jaxplate._solvers.ritz.storage import solve
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.ritz.walls import WallSeries
from jaxplate._solvers.setup import Setup, Spectrum, pressure_in


class Dynamics(NamedTuple):
    """A plate that vibrates."""

    system: System
    prestress: EdgeLoad | Prestress | None
    masses: tuple[PointMass, ...]
    in_plane_share: Real  # of its inertia
    rigid: Columns | None = None  # the rigid motions of a shell, which must be solved for

    @property
    def rigid_vectors(self) -> Columns:
        return self.system.rigid_vectors() if self.rigid is None else self.rigid

    def with_section(self, section: DampedSection | None) -> System:
        return self.system if section is None else self.system.with_forms(section.forms, section.of_regions)

    def pencil(self, section: DampedSection | None = None) -> Pencil:
        """Return the eigenproblem, which is complex if there is a damped `section`.

        Pins stop any rigid motion R. With its momentum taken out of the mass, M - M R (R' M R)^-1 R' M, the
        frequencies are those of the plate without pins.
        """
        system, elastic = self.with_section(section), None
        mass = system.inertia(self.masses, self.in_plane_share)
        if system.rigid.size:
            momenta, mobility = _rigid_momenta(system, mass, self.rigid_vectors)
            mass += Energy({}, momenta, -mobility, mass.is_symmetric)
        if section is not None:
            elastic = system.with_forms(section.elastic, section.elastic_of_regions).stiffness(self.prestress)
        return Pencil(system, system.stiffness(self.prestress), mass, elastic)


def dynamics_of(setup: Setup, system: System, prestress: EdgeLoad | None, in_plane_share: Real) -> Dynamics:
    rigid = _unstrained(system) if setup.plate._is_shell and system.rigid.size else None
    masses = tuple(setup.plate.point_masses)
    return Dynamics(system, prestressed(setup, system, prestress), masses, in_plane_share, rigid)


def damped_stack_of(setup: Setup, losses: Losses, section: CrossSection, system: System) -> DampedStack:
    return DampedStack(
        setup.stack, losses, setup.model, section.wave_vectors, system.varying, system.curvature
    )


@stage
def _unstrained(system: System) -> Columns:
    """Return the motions with which the plate follows its pins when those are moved."""
    stiffness, guesses = system.stiffness(), system.rigid_vectors()
    return guesses - solve(system, stiffness, system.apply(stiffness, guesses) * system.free[..., None])


def _rigid_momenta(
    system: System, mass: Energy, rigid: Columns
) -> tuple[Columns, Inexact[Array, "motion motion"]]:
    """Return M R and (R' M R)^-1."""
    momenta = system.apply(mass, rigid)
    return momenta, definite_inverse(inner(rigid, momenta))


def vibrate(setup: Setup, prestress: EdgeLoad | None, modes: int, in_plane_share: Real) -> Spectrum:
    loads = [load for load in (footprints(setup.plate), pressure_in(prestress)) if load is not None]
    section, system = prepare(setup, sum(loads[1:], loads[0]) if loads else None, prestress)
    dynamics = dynamics_of(setup, system, prestress, in_plane_share)
    if setup.losses is None:
        inverses, shapes, shares, walls = _vibrated(dynamics, None, modes)
        return Spectrum(inverses, shapes, shares, section.diagnostics, walls=walls)
    damped = damped_stack_of(setup, setup.losses, section, system)
    first = section_at(damped, hertz_of(section.lowest_omega_squared))
    inverses, shapes, shares, walls = _vibrated(dynamics, first, modes)
    if damped.is_tabulated:
        inverses = first_order_only(
            _each_at_its_frequency(dynamics, damped, inverses), "modes with a LossTable"
        )
    inverses, loss_factors = _split_losses(inverses, damped)
    return Spectrum(inverses, shapes, shares, first.diagnostics, loss_factors=loss_factors, walls=walls)


@partial(stage, static=("modes",))
def _vibrated(
    dynamics: Dynamics, section: DampedSection | None, modes: int
) -> tuple[Inexact[Array, "mode"], SeriesSurface, Float[Array, "mode"], tuple[WallSeries, ...]]:
    """Return 1 / omega^2, the shapes, the share of each mode's kinetic energy that is in w, and the walls.

    All the energy of stiffeners counts as in w.
    """
    inverses, vectors = largest_modes(dynamics.pencil(section), modes)
    system = dynamics.with_section(section)
    mass = system.inertia(dynamics.masses, dynamics.in_plane_share)
    if system.rigid.size:
        momenta, mobility = _rigid_momenta(system, mass, rigid := dynamics.rigid_vectors)
        vectors -= rigid @ (mobility @ inner(momenta, vectors))
    if section is not None:  # take each shape at the instant of its greatest motion
        phases = (vectors[-1] ** 2).sum((0, 1)) + np.finfo(float).tiny
        vectors = (vectors * jnp.sqrt(jnp.abs(phases) / phases)).real
    transverse, whole = (
        vectors * system.apply(energy, vectors).real
        for energy in (system.transverse_inertia(dynamics.masses), mass)
    )
    for walls in system.walls:
        is_wall = np.isin(np.arange(vectors.shape[1 + walls.across]), np.r_[walls.terms])
        transverse = jnp.where(np.expand_dims(is_wall, (1 + walls.axis, 0, 3)), whole, transverse)
    shares = transverse.sum((0, 1, 2)) / whole.sum((0, 1, 2))
    return inverses, dynamics.system.mode_shapes(vectors), shares, system.mode_walls(vectors)


@stage
def _each_at_its_frequency(
    dynamics: Dynamics, damped: DampedStack, estimates: Complex[Array, "mode"]
) -> Complex[Array, "mode"]:
    """Return each 1 / omega^2 with the moduli at its own frequency."""

    def of_one(mode: Array) -> Array:
        def near(given: Real, hertz: Array) -> Callable[[Array], Array]:
            def pencil_at(hertz: Array) -> Pencil:
                return given[0].pencil(section_at(given[1], hertz))

            vectors = largest_modes(lax.stop_gradient(pencil_at(hertz)), len(estimates))[1]

            def rayleigh_quotient(hertz: Array) -> Array:
                stiffness, mass = (
                    (vectors * images).sum((0, 1, 2)) for images in pencil_at(hertz).images(vectors)
                )
                return share_ties(stiffness / mass)[mode]

            return rayleigh_quotient

        return 1 / at_its_own_frequency(near, (dynamics, damped), hertz_of(1 / estimates[mode]))

    return lax.map(of_one, jnp.arange(len(estimates)))


@stage
def _split_losses(
    inverses: Complex[Array, "mode"], damped: DampedStack
) -> tuple[Float[Array, "mode"], Float[Array, "mode"]]:
    """Return one over the real part of each omega^2, and the loss factors."""
    return nan_unless(damped.is_physical) / (1 / inverses).real, -inverses.imag / inverses.real

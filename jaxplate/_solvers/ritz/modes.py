"""Vibration, with or without damping, and buckling by Ritz."""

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
from jaxplate._solvers.ritz.damping import DampedSection, DampedStack, section_at
from jaxplate._solvers.ritz.eigen import largest_modes
from jaxplate._solvers.ritz.energy import Columns, Energy, Prestress, inner
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.pencil import Pencil
from jaxplate._solvers.ritz.problem import prepare, prestressed
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import Setup, Spectrum


class Dynamics(NamedTuple):
    """A plate that vibrates."""

    system: System
    prestress: EdgeLoad | Prestress | None
    masses: tuple[PointMass, ...]
    in_plane_share: Real  # of its inertia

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
            momenta, mobility = _rigid_momenta(system, mass)
            mass += Energy({}, momenta, -mobility, mass.is_symmetric)
        if section is not None:
            elastic = system.with_forms(section.elastic, section.elastic_of_regions).stiffness(self.prestress)
        return Pencil(system, system.stiffness(self.prestress), mass, elastic)


def _rigid_momenta(system: System, mass: Energy) -> tuple[Columns, Inexact[Array, "motion motion"]]:
    """Return M R and (R' M R)^-1."""
    rigid = system.rigid_vectors()
    momenta = system.apply(mass, rigid)
    return momenta, definite_inverse(inner(rigid, momenta))


def vibrate(setup: Setup, prestress: EdgeLoad | None, modes: int, in_plane_share: Real) -> Spectrum:
    section, system = prepare(setup, footprints(setup.plate), prestress)
    dynamics = Dynamics(
        system, prestressed(setup, system, prestress), tuple(setup.plate.point_masses), in_plane_share
    )
    if setup.losses is None:
        return Spectrum(*_vibrated(dynamics, None, modes), section.diagnostics)
    damped = DampedStack(setup.stack, setup.losses, setup.model, section.wave_vectors, system.varying)
    first = section_at(damped, hertz_of(section.lowest_omega_squared))
    inverses, shapes, shares = _vibrated(dynamics, first, modes)
    if damped.is_tabulated:
        inverses = first_order_only(
            _each_at_its_frequency(dynamics, damped, inverses), "modes with a LossTable"
        )
    inverses, loss_factors = _split_losses(inverses, damped)
    return Spectrum(inverses, shapes, shares, first.diagnostics, loss_factors=loss_factors)


@partial(stage, static=("modes",))
def _vibrated(
    dynamics: Dynamics, section: DampedSection | None, modes: int
) -> tuple[Inexact[Array, "mode"], SeriesSurface, Float[Array, "mode"]]:
    """Return 1 / omega^2, the shapes, and the share of each mode's kinetic energy that is in w."""
    inverses, vectors = largest_modes(dynamics.pencil(section), modes)
    system = dynamics.with_section(section)
    mass = system.inertia(dynamics.masses, dynamics.in_plane_share)
    if system.rigid.size:
        momenta, mobility = _rigid_momenta(system, mass)
        vectors -= system.rigid_vectors() @ (mobility @ inner(momenta, vectors))
    if section is not None:  # take each shape at the instant of its greatest motion
        phases = (vectors[-1] ** 2).sum((0, 1)) + np.finfo(float).tiny
        vectors = (vectors * jnp.sqrt(jnp.abs(phases) / phases)).real
    transverse, whole = (
        (vectors * system.apply(energy, vectors).real).sum((0, 1, 2))
        for energy in (system.transverse_inertia(dynamics.masses), mass)
    )
    return inverses, dynamics.system.mode_shapes(vectors), transverse / whole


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


def buckle(setup: Setup, load: EdgeLoad, modes: int) -> Spectrum:
    section, system = prepare(setup, None, load, buckles=True)
    growing, fixed = (prestressed(setup, system, own) for own in (load, setup.restraint))
    return Spectrum(*_buckled(system, growing, fixed, modes), section.diagnostics)


@partial(stage, static=("modes",))
def _buckled(
    system: System, load: EdgeLoad | Prestress, restraint: EdgeLoad | Prestress | None, modes: int
) -> tuple[Float[Array, "mode"], SeriesSurface, Float[Array, "mode"]]:
    pencil = Pencil(system, system.stiffness(restraint), system.geometric(load) * -1.0, is_load=True)
    inverses, vectors = largest_modes(pencil, modes)
    return inverses, system.mode_shapes(vectors), jnp.ones(modes)

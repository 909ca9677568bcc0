"""Ritz with complex moduli, and so with complex warping functions.

Nothing complex is factored. The factor of an elastic plate that is as stiff changes the coordinates, and
the complex matrices are only multiplied by. So polynomials and splines take the same path.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from jaxplate._core.complex_modes import at_its_own_frequency, hertz_of, slowest_modes, symmetric_solve
from jaxplate._core.eigen import share_ties
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics
from jaxplate._section.damping import Losses, lossy, magnitudes
from jaxplate._section.forms import Forms, plate_forms
from jaxplate._section.models import Model, SolidModel
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._section.solid import integrate_solid
from jaxplate._section.warping import normalised_by_rotation
from jaxplate._solvers.ritz import graded, solver
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.halves import stiffness_of
from jaxplate._solvers.ritz.polynomials import rigid_modes
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import Setup, Spectrum

Operator = Callable[[Array], Array]
UNKNOWNS = ((0, 1, 2),) * 2
# More modes than are wanted: damping may change their order, and the last may be repeated.
_SPARE = 2


class LossySection(NamedTuple):
    stack: PlyData
    losses: Losses
    model: Model
    k: Array


class SectionAt(NamedTuple):
    """At one frequency."""

    forms: Forms
    elastic: Forms  # with the magnitudes of the moduli
    diagnostics: Diagnostics


@stage
def section_at(section: LossySection, hertz: Array) -> SectionAt:
    stack, model = lossy(section.stack, section.losses, hertz), section.model
    plies, elastic = plies_of(stack), plies_of(magnitudes(stack))
    if isinstance(model, SolidModel):  # which has shapes enough to make complex ones
        warping, diagnostics = model._warping(elastic, section.k)
        shapes = model._shapes(elastic, section.k, warping)
        return SectionAt(integrate_solid(plies, shapes)[0], integrate_solid(elastic, shapes)[0], diagnostics)

    def of(plies: Real) -> tuple[Forms, Diagnostics]:
        warping, diagnostics = model._warping(plies, section.k)
        # Complex weights would turn the phase of the warping away from the elastic one, whose factor must
        # serve for both.
        warping = normalised_by_rotation(elastic, warping)
        return plate_forms(plies, model._integrals(plies, warping)), diagnostics

    forms, diagnostics = of(plies)
    return SectionAt(forms, of(elastic)[0], diagnostics)


class Dynamics(NamedTuple):
    """A plate, apart from the moduli of its section."""

    system: System
    prestress: EdgeLoad | None
    masses: tuple[PointMass, ...]
    sliding: Real
    shift: Array  # times the mass, it makes the stiffness of a free plate definite

    def energies(self, forms: Forms) -> tuple[Array, Array]:
        own = replace(self.system, forms=forms)
        return own.stiffness(self.prestress), own.mass(self.sliding)

    def images(self, forms: Forms) -> Callable[[Array], tuple[Array, Array]]:
        """Multiplies by the stiffness and by the mass."""
        system, energies, momenta = self.system, self.energies(forms), self.system.momenta(self.masses)

        def times(vectors: Array) -> tuple[Array, Array]:
            stiff, heavy = (system.apply(own, vectors) * system.free[..., None] for own in energies)
            return stiff, heavy + momenta @ jnp.tensordot(momenta, vectors, UNKNOWNS)

        return times

    def whitened(
        self, section: SectionAt
    ) -> tuple[Operator, Operator, Callable[[Array], tuple[Array, Array]]]:
        """L^-1 and L'^-1, for the elastic stiffness L L'. Then `images` between them, with the shift."""
        stiffness, mass = self.energies(section.elastic)
        forward, backward = map(_on_complex, _halves(self.system, stiffness + self.shift * mass))
        times, free = self.images(section.forms), self.system.free[..., None]

        is_held = _in_a_column(self.system, ~free)

        def images(block: Array) -> tuple[Array, Array]:
            stiff, heavy = times(backward(block) * free)
            return forward(stiff + self.shift * heavy) + block * is_held, forward(heavy)

        return forward, lambda block: backward(block) * free, images


def _in_a_column(system: System, values: Real) -> Array:
    """In the order of the factor."""
    return (graded._to_band(system, values) if solver._is_graded(system) else values).reshape(-1, 1)


def _halves(system: System, energy: Array) -> tuple[Operator, Operator]:
    if solver._is_graded(system):
        band = graded._factor(system, energy)
        return (
            lambda vectors: band.forward(graded._to_band(system, vectors)).reshape(system.free.size, -1),
            lambda block: graded._from_band(system, band.backward(block.reshape(*band.shape, -1))),
        )
    factor = jnp.linalg.cholesky(
        stiffness_of(replace(system, has_halves=False), energy, jnp.asarray(0)), symmetrize_input=False
    )
    return (
        lambda vectors: solve_triangular(factor, vectors.reshape(len(factor), -1), lower=True),
        lambda block: solve_triangular(factor, block, lower=True, trans=1).reshape(*system.free.shape, -1),
    )


def _on_complex(real: Operator) -> Operator:
    return lambda block: lax.complex(*jnp.split(real(jnp.concatenate([block.real, block.imag], -1)), 2, -1))


def prepared(
    setup: Setup, losses: Losses, prestress: EdgeLoad | None, sliding: Real, load: Real = None
) -> tuple[Dynamics, LossySection, int, Array]:
    """With the number of rigid motions, and about the lowest frequency."""
    section, system = solver._prepared(setup, load, prestress)
    edges = setup.plate.edges
    rigid = solver.rigid_motions(setup)
    if rigid and not solver._is_graded(system):  # the shift takes the place of the pins
        pinned = rigid_modes(system.kinematics, edges, system.free.shape[1:]).pinned
        system = replace(system, free=system.free | pinned)
    k = solver._wave_vectors(system.sides, solver._half_waves(edges), None)
    dynamics = Dynamics(
        system, prestress, tuple(setup.plate.point_masses), sliding, section.shift * (rigid > 0)
    )
    return dynamics, LossySection(setup.stack, losses, setup.model, k), rigid, hertz_of(section.shift)


def _vectors(dynamics: Dynamics, section: SectionAt, rigid: int, modes: int) -> Array:
    """Of the lowest elastic modes and some spare ones, with no derivatives."""

    def find(dynamics: Dynamics, section: SectionAt) -> Array:
        _, backward, images = dynamics.whitened(section)
        size = dynamics.system.free.size
        inverses, vectors = slowest_modes(images, size, min(rigid + modes + _SPARE, size // 2))
        return backward(vectors[:, jnp.argsort((1 / inverses).real)[rigid:]])

    return one_at_a_time(find)(*lax.stop_gradient((dynamics, section)))


def _quotients(dynamics: Dynamics, forms: Forms, vectors: Array) -> Array:
    """The eigenvalues, with their first derivatives. Those of repeated ones need the whole of their block."""
    stiffness, mass = (jnp.tensordot(vectors, own, UNKNOWNS) for own in dynamics.images(forms)(vectors))
    scales = lax.stop_gradient(jnp.abs(jnp.diag(stiffness)) ** -0.5)
    ratios = symmetric_solve(*(own * scales[:, None] * scales for own in (stiffness, mass)))
    return share_ties(1 / jnp.diag(ratios))


def vibrate(setup: Setup, losses: Losses, prestress: EdgeLoad | None, modes: int, sliding: Real) -> Spectrum:
    dynamics, section, rigid, hertz = prepared(setup, losses, prestress, sliding)
    first = section_at(section, hertz)
    values, vectors = _eigenpairs(dynamics, first, rigid, modes)
    if losses.is_tabulated:
        values = _each_at_its_frequency(dynamics, section, values, rigid, modes)
    inverses, factors, shapes, shares = _described(dynamics, values, vectors)
    return Spectrum(inverses, shapes, shares, first.diagnostics, loss_factors=factors)


@partial(stage, static=("rigid", "modes"))
def _eigenpairs(dynamics: Dynamics, section: SectionAt, rigid: int, modes: int) -> tuple[Array, Array]:
    vectors = _vectors(dynamics, section, rigid, modes)
    return _quotients(dynamics, section.forms, vectors)[:modes], vectors[..., :modes]


@partial(stage, static=("rigid", "modes"))
def _each_at_its_frequency(
    dynamics: Dynamics, section: LossySection, estimates: Array, rigid: int, modes: int
) -> Array:
    def of_one(mode: tuple[Array, Array]) -> Array:
        place, estimate = mode

        def near(given: Real, hertz: Array) -> Operator:
            plate, own = given
            vectors = _vectors(plate, section_at(*lax.stop_gradient((own, hertz))), rigid, modes)
            return lambda hertz: _quotients(plate, section_at(own, hertz).forms, vectors)[place]

        return at_its_own_frequency(near, (dynamics, section), hertz_of(estimate))

    return lax.map(of_one, (jnp.arange(modes), estimates))


@stage
def _described(
    dynamics: Dynamics, values: Array, vectors: Array
) -> tuple[Array, Array, SeriesSurface, Array]:
    """Shapes are those at the instant of the greatest motion."""
    system, phases = dynamics.system, (vectors[-1] ** 2).sum((0, 1)) + np.finfo(float).tiny
    moving = (vectors * jnp.sqrt(jnp.abs(phases) / phases)).real
    across = system.apply(system.on_values(system.forms.transverse_inertia), moving)
    carried = (jnp.tensordot(system.momenta(dynamics.masses), moving, UNKNOWNS) ** 2).sum(0)
    heaving, whole = (
        (moving * own).sum((0, 1, 2)) for own in (across, dynamics.images(system.forms)(moving)[1])
    )
    shares = jax.lax.stop_gradient((heaving + carried) / whole)
    return 1 / values.real, values.imag / values.real, system.mode_shapes(moving), shares

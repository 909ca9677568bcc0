"""The section with complex moduli, and so with complex warping functions."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics
from jaxplate._section.damping import Losses, with_complex_moduli, with_elastic_moduli
from jaxplate._section.forms import Forms, plate_forms
from jaxplate._section.joints import JoinedForms, Joint, joined
from jaxplate._section.models import Model, SolidModel
from jaxplate._section.plies import PlyData, PlyTensors, plies_of
from jaxplate._section.regions import Region
from jaxplate._section.solid import integrate_solid
from jaxplate._section.warping import normalised_by_rotation
from jaxplate._solvers.ritz.stacks import over_samples
from jaxplate._solvers.ritz.varying import Cover, Varying


class DampedStack(NamedTuple):
    """All that gives a damped section at any frequency."""

    stack: PlyData
    losses: Losses
    model: Model
    wave_vectors: Float[Array, "2 2"]
    varying: Varying | None = None
    curvature: Real = None

    @property
    def _all_losses(self) -> list[Losses]:
        regions = self.varying.stacks.regions if self.varying else ()
        return [self.losses, *(region.losses for region in regions if region.losses is not None)]

    @property
    def is_tabulated(self) -> bool:
        return any(losses.is_tabulated for losses in self._all_losses)

    @property
    def is_physical(self) -> Array:
        return jnp.stack([losses.is_physical for losses in self._all_losses]).all()


class DampedSection(NamedTuple):
    """The section at one frequency."""

    forms: Forms
    elastic: Forms  # with the magnitudes of the moduli
    diagnostics: Diagnostics
    of_regions: tuple[JoinedForms, ...] = ()  # if the section varies
    elastic_of_regions: tuple[JoinedForms, ...] = ()


@stage
def section_at(damped: DampedStack, hertz: Float[Array, ""]) -> DampedSection:
    """Return the section, and that of each region if it varies. The regions keep their elastic joints."""
    if damped.varying is None:
        return _of_one_stack(damped, hertz)

    def of_a_region(region: Region, cover: Cover) -> tuple[JoinedForms, JoinedForms]:
        def at(xi: Array, eta: Array, joint: Joint) -> tuple[JoinedForms, JoinedForms]:
            assert region.losses is not None
            section = _of_one_stack(
                damped._replace(stack=region.stack_at(xi, eta), losses=region.losses), hertz
            )
            return joined(section.forms, joint), joined(section.elastic, joint)

        return over_samples(at, cover.samples, cover.joints)

    stacks = damped.varying.stacks
    forms, elastic = zip(*map(of_a_region, stacks.regions, damped.varying.covers), strict=True)
    # Of the section in the middle, only springs on the edges and the surfaces are read, which are not damped.
    middle = stacks.sections[0]
    return DampedSection(middle.forms, middle.forms, middle.diagnostics, forms, elastic)


def _of_one_stack(damped: DampedStack, hertz: Float[Array, ""]) -> DampedSection:
    stack, model, k = (
        with_complex_moduli(damped.stack, damped.losses, hertz),
        damped.model,
        damped.wave_vectors,
    )
    plies, elastic = plies_of(stack), plies_of(with_elastic_moduli(stack))
    if isinstance(model, SolidModel):  # which has shapes enough to make complex ones
        warping, diagnostics = model._warping(elastic, k)
        shapes = model._shapes(elastic, k, warping)
        forms, of_elastic = (integrate_solid(each, shapes, damped.curvature)[0] for each in (plies, elastic))
        return DampedSection(forms, of_elastic, diagnostics)

    def forms_of(plies: PlyTensors) -> tuple[Forms, Diagnostics]:
        warping, diagnostics = model._warping(plies, k)
        # Complex weights would turn the phase of the warping away from the elastic one, whose factor must
        # serve for both.
        warping = normalised_by_rotation(elastic, warping)
        return plate_forms(plies, model._integrals(plies, warping)), diagnostics

    forms, diagnostics = forms_of(plies)
    return DampedSection(forms, forms_of(elastic)[0], diagnostics)

"""The section with complex moduli, and so with complex warping functions."""

from typing import NamedTuple

from jaxtyping import Array, Float

from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics
from jaxplate._section.damping import Losses, with_complex_moduli, with_elastic_moduli
from jaxplate._section.forms import Forms, plate_forms
from jaxplate._section.models import Model, SolidModel
from jaxplate._section.plies import PlyData, PlyTensors, plies_of
from jaxplate._section.solid import integrate_solid
from jaxplate._section.warping import normalised_by_rotation


class DampedStack(NamedTuple):
    """All that gives a damped section at any frequency."""

    stack: PlyData
    losses: Losses
    model: Model
    wave_vectors: Float[Array, "2 2"]


class DampedSection(NamedTuple):
    """The section at one frequency."""

    forms: Forms
    elastic: Forms  # with the magnitudes of the moduli
    diagnostics: Diagnostics


@stage
def section_at(damped: DampedStack, hertz: Float[Array, ""]) -> DampedSection:
    stack, model, k = (
        with_complex_moduli(damped.stack, damped.losses, hertz),
        damped.model,
        damped.wave_vectors,
    )
    plies, elastic = plies_of(stack), plies_of(with_elastic_moduli(stack))
    if isinstance(model, SolidModel):  # which has shapes enough to make complex ones
        warping, diagnostics = model._warping(elastic, k)
        shapes = model._shapes(elastic, k, warping)
        return DampedSection(
            integrate_solid(plies, shapes)[0], integrate_solid(elastic, shapes)[0], diagnostics
        )

    def forms_of(plies: PlyTensors) -> tuple[Forms, Diagnostics]:
        warping, diagnostics = model._warping(plies, k)
        # Complex weights would turn the phase of the warping away from the elastic one, whose factor must
        # serve for both.
        warping = normalised_by_rotation(elastic, warping)
        return plate_forms(plies, model._integrals(plies, warping)), diagnostics

    forms, diagnostics = forms_of(plies)
    return DampedSection(forms, forms_of(elastic)[0], diagnostics)

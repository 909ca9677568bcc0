"""Which failure criteria a case's materials have the strengths for."""

from collections.abc import Sequence

from jaxplate._case.case import Case
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._core import allowables


def usable_criteria(case: Case, materials: Sequence[MaterialSpec], required: bool = False) -> tuple[str, ...]:
    """The criteria to apply, or none if strengths are missing and the case does not ask for strength."""
    criteria = chosen_criteria(case, materials)
    for gap in _blocking_gaps(criteria, materials)[:1]:
        if required or case.analysis.criteria:
            name = gap.layer.name
            raise case.error(str(gap), "materials", *([name] if name in case.materials else []))
        return ()
    if not criteria and required:
        raise case.error(
            "no criterion applies to these materials, so strength has no value", "analysis", "criteria"
        )
    return criteria


def strength_notes(case: Case, materials: Sequence[MaterialSpec]) -> list[str]:
    """What the output should say about strengths that are not given."""
    criteria = chosen_criteria(case, materials)
    if gaps := _blocking_gaps(criteria, materials):
        return [f"Strength is not checked: {gap}." for gap in gaps if gap.criterion != "fibre"]
    notes = list(allowables.assumptions(criteria, [material.layer_data for material in materials]))
    if case.deck_criterion and not case.analysis.criteria:
        notes.append(
            f"The deck's FT makes {case.deck_criterion} the only criterion of the plies. "
            'To limit the fibre stress as well, list it and "fibre" in analysis.criteria.'
        )
    for material in materials:
        if material.card and "core-shear" not in criteria and material.core:
            notes.append(
                f"To check the core {material.name}, give S13, S23 and Zc in a [materials] table "
                f"with its deck as `nastran` and id = {material.card[1]}."
            )
    return notes


def section_criteria(
    case: Case, materials: Sequence[MaterialSpec], criteria: Sequence[str]
) -> tuple[str, ...]:
    """For a load case with shear forces, unless the case lists its own."""
    layers = [material.layer_data for material in materials]
    return tuple(criteria) if case.analysis.criteria else allowables.with_delamination(criteria, layers)


def chosen_criteria(case: Case, materials: Sequence[MaterialSpec]) -> tuple[str, ...]:
    layers = [material.layer_data for material in materials]
    from_deck = case.deck_criterion and ("yield", case.deck_criterion, *allowables.SANDWICH_CRITERIA)
    asked = allowables.with_sandwich_criteria(
        case.analysis.criteria or from_deck or allowables.DEFAULT_CRITERIA
    )
    # A MAT8 has no field for a core's shear strengths. The verdict then names that mode as unchecked.
    lacking = [m for m in materials if allowables.missing("core-shear", m.layer_data)]
    is_excused = all(m.card for m in lacking) or not any(
        load.bends or load.shears for load in case.load_cases
    )
    if lacking and is_excused and not case.analysis.criteria:
        asked = tuple(name for name in asked if name != "core-shear")
    return tuple(name for name in asked if any(allowables.applies(name, layer) for layer in layers))


def _blocking_gaps(criteria: Sequence[str], materials: Sequence[MaterialSpec]) -> list[allowables.Gap]:
    gaps = allowables.gaps(criteria, [material.layer_data for material in materials])
    return [gap for gap in gaps if not allowables.NEEDS[gap.criterion].optional]

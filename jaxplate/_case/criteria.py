"""Which failure criteria a case's materials have the strengths for."""

from collections.abc import Iterator, Sequence

from jaxplate._case.case import Case
from jaxplate._case.materials import STRAINS, MaterialSpec
from jaxplate._case.settings import DEFAULT_CRITERIA

_IN_PLANE = ("Xt", "Xc", "Yt", "Yc", "S12")
_NEEDED = {"delamination": ("Zt", "S13", "S23"), "core-shear": ("S13", "S23")}
_STRAIN_FOR = dict(zip(_IN_PLANE, STRAINS, strict=True))


def usable_criteria(case: Case, materials: Sequence[MaterialSpec], required: bool = False) -> tuple[str, ...]:
    """The criteria to apply, or none if strengths are missing and the case does not ask for strength."""
    criteria = _chosen(case, materials)
    if gaps := list(_gaps(criteria, materials)):
        if required or case.analysis.criteria or case.limits.strength:
            name, gap = gaps[0]
            raise case.error(gap, "materials", *([name] if name in case.materials else []))
        return ()
    if not criteria and (required or case.limits.strength):
        raise case.error(
            "no criterion applies to these materials, so strength has no value", "analysis", "criteria"
        )
    return criteria


def strength_gaps(case: Case, materials: Sequence[MaterialSpec]) -> list[str]:
    """What the output should say about layers whose strength is not checked."""
    criteria = _chosen(case, materials)
    if gaps := [f"Strength is not checked: {gap}." for _, gap in _gaps(criteria, materials)]:
        return gaps
    unjudged = [m.name for m in materials if not any(_applies(criterion, m) for criterion in criteria)]
    return [
        f"The strength of {name!r} is not checked: no chosen criterion applies to it." for name in unjudged
    ]


def _chosen(case: Case, materials: Sequence[MaterialSpec]) -> tuple[str, ...]:
    asked = DEFAULT_CRITERIA if case.analysis.criteria is None else dict.fromkeys(case.analysis.criteria)
    return tuple(criterion for criterion in asked if any(_applies(criterion, m) for m in materials))


def _applies(criterion: str, material: MaterialSpec) -> bool:
    return material.core == (criterion == "core-shear")


def _gaps(criteria: Sequence[str], materials: Sequence[MaterialSpec]) -> Iterator[tuple[str, str]]:
    for material in materials:
        for criterion in (criterion for criterion in criteria if _applies(criterion, material)):
            missing = [
                name
                for name in _NEEDED.get(criterion, _IN_PLANE)
                if name not in material.strength
                and not (criterion == "max-strain" and _STRAIN_FOR[name] in material.strength)
            ]
            if missing:
                yield material.name, f"{criterion} needs {', '.join(missing)} of {material.name!r}"

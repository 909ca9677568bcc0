"""The scalar results that a case can give, and the limits on them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.loads import LoadCase
from jaxplate._case.quantities import Kind

KINDS: dict[str, Kind | None] = {
    "mass": "mass",
    "thickness": "length",
    "deflection": "length",
    "frequency": "frequency",
    "buckling": None,
    "strength": None,
}
UPPER_LIMITS = ("mass", "thickness", "deflection")
_NEEDS = {
    "mass": "a density `rho` for every material",
    "deflection": "a load case with a transverse load",
    "frequency": "a density `rho` for every material, and analysis.modes above 0",
    "buckling": "a load case with compression or shear",
    "strength": "a load case",
}


@dataclass(frozen=True)
class Response:
    """One number: the largest deflection, the lowest frequency or buckling factor, and so on."""

    quantity: str
    load: LoadCase | None
    limit: float | None  # in SI units

    @property
    def name(self) -> str:
        return f"{self.quantity}: {self.load.name}" if self.load else self.quantity

    @property
    def kind(self) -> Kind | None:
        return KINDS[self.quantity]

    @property
    def is_solved(self) -> bool:
        return self.quantity not in ("mass", "thickness")

    @property
    def has_upper_limit(self) -> bool:
        return self.quantity in UPPER_LIMITS

    def meets_limit(self, value: Any) -> Any:
        """False for NaN. The slack keeps unit conversion from failing a value that is on its limit."""
        limit: Any = self.limit
        return value <= limit * (1 + 1e-12) if self.has_upper_limit else value >= limit * (1 - 1e-12)

    def margin(self, value: float) -> float:
        """The margin of safety: 0 on the limit, negative beyond it."""
        assert self.limit is not None
        if not self.has_upper_limit:
            return value / self.limit - 1
        return self.limit / value - 1 if value else float("inf")


def responses_of(
    case: Case, wanted: Collection[str] | None = None, varied: Collection[str] = ()
) -> list[Response]:
    """All that the case can give, or those `wanted` and those with a limit.

    `varied` names the load cases whose in-plane forces a sweep changes, so that they may buckle.
    """
    materials = case.plies.distinct_materials
    has_mass = all(material.rho is not None for material in materials)
    vibrates = has_mass and case.analysis.modes > 0
    judged = (wanted is None or "strength" in wanted or case.limits.strength) and usable_criteria(
        case, materials, required="strength" in (wanted or ())
    )
    loads = case.load_cases
    found: dict[str, list[LoadCase | None]] = {
        "mass": [None] if has_mass else [],
        "thickness": [None] if case.limits.thickness or "thickness" in (wanted or ()) else [],
        "deflection": [load for load in loads if load.bends],
        "frequency": [None, *(load for load in loads if load.prestress)] if vibrates else [],
        "buckling": [load for load in loads if load.can_buckle or load.name in varied],
        "strength": [*loads] if judged else [],
    }
    responses = []
    for quantity, under in found.items():
        limit = getattr(case.limits, quantity)
        if not under and limit is not None:
            raise case.error(f"this limit needs {_NEEDS[quantity]}", "limits", quantity)
        if not under and quantity in (wanted or ()):
            raise case.error(f"{quantity} needs {_NEEDS[quantity]}", "sweep", "responses")
        if wanted is None or quantity in wanted or limit is not None:
            responses += [Response(quantity, load, limit) for load in under]
    return responses

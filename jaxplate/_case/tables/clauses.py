"""The values of [limits]: one bound, a range, or bands that frequencies must avoid. And prices."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo

from jaxplate._assess.design_responses import GAP_MODES, Cost, FrequencyGap, PlateSide
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import HIGHEST_MODE
from jaxplate._case.tables.fields import Fault, convert, reading, suggestion, to_si
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._case.units.quantities import unit_size
from jaxplate._errors import InputError

_MOST_BANDS = 20


class Clause(NamedTuple):
    """One of the bounds that a key of [limits] sets."""

    bound: float | None
    upper: bool
    label: str = ""  # follows the key, to tell it from the others
    options: Mapping[str, Any] = {}  # of the response


def limit_field(response: type[Quantity]) -> Any:
    """The type of this response's key. A plain number stays one."""

    def read(raw: object, info: ValidationInfo) -> float | tuple[Clause, ...]:
        if response is FrequencyGap:
            return _bands(raw, info)
        if not isinstance(raw, dict):
            return to_si(raw, response._unit, info, positive=True)
        _require_keys(raw, "min", "max")
        ends = {
            key: to_si(raw[key], response._unit, info, positive=True) for key in ("min", "max") if key in raw
        }
        if not ends:
            raise InputError("give min, max or both")
        if ends.get("min", 0.0) > ends.get("max", float("inf")):
            raise InputError("min is above max")
        return tuple(
            Clause(bound, key == "max", " (max)" if key == "max" and "min" in ends else "")
            for key, bound in ends.items()
        )

    return Annotated[Any, PlainValidator(read)]


def clauses_of(response: type[Quantity], limit: float | tuple[Clause, ...] | None) -> tuple[Clause, ...]:
    return limit if isinstance(limit, tuple) else (Clause(limit, response._is_upper),)


def lack_of(
    response: type[Quantity], limit: object, materials: Sequence[MaterialSpec], has_plate: bool
) -> str:
    """What a case would need to give this response, if anything."""
    if response is FrequencyGap and limit is None:
        return "a band: avoid = { min = ..., max = ... } in [limits]"
    if response is Cost and (unpriced := [m.name for m in materials if m.price is None]):
        return f"the `price` of {unpriced[0]!r}, in its [materials] table"
    return "a [plate]" if issubclass(response, PlateSide) and not has_plate else ""


def _require_keys(table: dict[str, object], *known: str) -> None:
    for key in sorted(table.keys() - set(known)):
        raise Fault(f"unknown key; {suggestion(key, known)}", key)


def _bands(raw: object, info: ValidationInfo) -> tuple[Clause, ...]:
    tables: list[Any] = raw if isinstance(raw, list) else [raw]
    if not (1 <= len(tables) <= _MOST_BANDS and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"expected a band {{ min = ..., max = ... }}, or a list of up to {_MOST_BANDS}")
    units, clauses = reading(info).units, {}
    for table in tables:
        _require_keys(table, "min", "max", "modes")
        if not table.keys() >= {"min", "max"}:
            raise InputError("a band needs both ends: { min = ..., max = ... }")
        low, high = (to_si(table[key], "frequency", info, positive=True) for key in ("min", "max"))
        if low > high:
            raise InputError("min is above max")
        if type(modes := table.get("modes", GAP_MODES)) is not int or not 1 <= modes <= HIGHEST_MODE:
            raise InputError(f"modes is a whole number from 1 to {HIGHEST_MODE}, got {modes!r:.40}")
        label = f" {units.from_si(low, 'frequency'):.12g} to {units.from_si(high, 'frequency'):.12g}"
        label += f" {units.label('frequency')}"
        clauses[label] = Clause(1.0, False, label, {"low": low, "high": high, "modes": modes})
    return tuple(clauses.values())


def _price(raw: object, info: ValidationInfo) -> float:
    """In any one currency, for the file's unit of mass or for the one given, as in "45 / kg"."""
    units = reading(info).units
    amount, _, unit = raw.partition("/") if isinstance(raw, str) else (raw, "", "")
    if not (unit or units.bare_numbers):
        raise InputError(
            f'{raw!r:.40} has no unit of mass, while other values have units: write "{raw!s:.40} / kg"'
        )
    try:
        price = convert(amount, None, units, positive=True)
    except InputError:
        raise InputError(
            f'expected a price above zero with no currency, such as "45 / kg"; got {raw!r:.40}'
        ) from None
    return price / (unit_size(unit.strip(), "mass") if unit else units.size("mass"))


Price = Annotated[float, PlainValidator(_price)]

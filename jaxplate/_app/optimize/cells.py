"""How limits, margins and rules are written, for one panel and for a part alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from jaxplate._case.design.schema import OptimizeTable
from jaxplate._case.part.schema import PartOptimizeTable
from jaxplate._case.units.system import Units
from jaxplate._core.names import Kind
from jaxplate._design.result.optimum import Margin
from jaxplate._report.blocks import Cell, Outcome, Table

MARGIN_HEADER = ("response", "value", "limit", "margin (%)", "way it would fail", "")


def margin_cells(margin: Margin, units: Units, kind: Kind | None) -> list[Cell]:
    """Return the cells under `MARGIN_HEADER`."""
    status = "NOT MET" if not margin.met else "met, active" if margin.active else "met"
    return [
        units.heading(margin.name, kind),
        units.from_si(margin.value, kind),
        limit_text(units.from_si(margin.bound, kind), margin.upper),
        percent(margin.margin),
        margin.mode or None,
        Outcome(status, margin.met),
    ]


def limit_text(bound: float, upper: bool) -> str:
    return f"{'<=' if upper else '>='} {bound:.6g}"


def percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 2)


def without_empty_columns(table: Table) -> Table:
    kept = [at for at in range(len(table.header)) if any(row[at] not in (None, "") for row in table.rows)]
    rows = [[row[at] for at in kept] for row in table.rows]
    return replace(table, header=[table.header[at] for at in kept], rows=rows)


def stated_rules(rules: Mapping[str, object]) -> list[str]:
    """Return "key = value" for each rule that is switched on."""
    return [
        f"{key} = {_rule_value(value)}"
        for key, value in rules.items()
        if value is not None and value is not False
    ]


def rules_text(table: OptimizeTable | PartOptimizeTable, further: Sequence[str] = ()) -> str:
    rules = [table.symmetry] * (table.symmetry != "none") + ["balanced"] * table.balanced
    return "; ".join([*rules, *stated_rules(dict(table.rules)), *further]) or "none"


def _rule_value(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{share:g} at {angle:g}" for angle, share in value.items())
    if isinstance(value, list):
        return ", ".join(map(_rule_value, value))
    return "true" if value is True else f"{value:g}"

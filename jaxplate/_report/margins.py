"""The rows of the table of margins as JSON, in the case's own units."""

import math
from collections.abc import Sequence
from typing import Any

from jaxplate._assess.margin_table import MarginRow
from jaxplate._case.case import Case

Row = dict[str, Any]

FAILURE_KEYS = ("strength", "buckling", "strain")  # the responses whose rows are ways to fail


def rows_json(rows: Sequence[MarginRow], case: Case) -> list[Row]:
    """Plies count from 1 here."""
    load_factors = {load.name: load.factor for load in case.load_cases}
    return [_row_json(row, case) | {"load_factor": load_factors.get(row.load_case)} for row in rows]


def failure_modes_json(rows: Sequence[Row]) -> list[Row]:
    """Keep the ways to fail, and leave out the rows of other limits."""
    return [{key: row[key] for key in row if key != "is_failure"} for row in rows if row["is_failure"]]


def severity(row: Row) -> tuple[bool, bool, float]:
    """Sort rows that are not met first, then by their margins. One with no answer is the worst."""
    margin = row.get("judged_margin", row["margin"])
    if margin is None:
        return True, True, math.inf if math.isnan(row["ratio"]) else row["ratio"]
    return row["met"] is not False, False, -math.inf if math.isnan(margin) else margin


def _row_json(row: MarginRow, case: Case) -> Row:
    from_si, document = case.units.from_si, row._asdict()
    del document["kind"]
    return document | {
        **{key: from_si(document[key], row.kind) for key in ("applied", "allowable", "nominal")},
        **{
            axis: None if document[axis] is None else from_si(round(document[axis], 14), "length")
            for axis in "xyz"
        },
        "unit": case.units.label(row.kind),
        "ply": None if row.ply is None else row.ply + 1,
        **case.region_names(row.zone),
    }

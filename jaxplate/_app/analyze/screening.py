"""A case with many load cases, cut down to those that may govern, and the record of the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._app.output import Document
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.registry import RESPONSES
from jaxplate._assess.screening import screen_with
from jaxplate._case.case import MAX_LOAD_CASES, Case
from jaxplate._case.requests import Request, built, loadings_of
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._report.blocks import Block, Cell, Table


class Screened(NamedTuple):
    case: Case
    requests: list[Request]
    others: list[Document]  # the responses that are left out, with their estimates


def screened(
    case: Case,
    requests: Sequence[Request],
    analyses: Analyses,
    materials: Sequence[MaterialSpec] | None = None,
) -> Screened:
    """A load case stays whole if any of its responses may govern. So do all of a short list."""
    # The bounds are those of a plain plate.
    is_short = case.load_table is None and len(case.load_cases) <= MAX_LOAD_CASES
    if is_short or case.details or case.lone_hole:
        return Screened(case, list(requests), [])
    found = screen_with(analyses, built(requests, loadings_of(case, requests, materials)))
    names = [request.load and request.load.name for request in requests]
    left_out = set(names) - {name for name, is_kept in zip(names, found.is_kept, strict=True) if is_kept}
    others = [
        {"quantity": request.key, "load_case": name, "estimate": case.units.from_si(value, request.kind)}
        for request, name, value in zip(requests, names, found.values.tolist(), strict=True)
        if name in left_out
    ]
    return Screened(
        case.model_copy(update={"load_cases": [own for own in case.load_cases if own.name not in left_out]}),
        [request for request, name in zip(requests, names, strict=True) if name not in left_out],
        others,
    )


def governing_cases(responses: Sequence[Document]) -> dict[str, str]:
    """For each limit that load cases bear on, the one with the least margin, or with no answer."""
    limited = [own for own in responses if own["limit"] is not None and own["load_case"]]
    ordered = sorted(limited, key=lambda own: (not own["met"], -np.nan_to_num(own["margin"], nan=-np.inf)))
    return {own["quantity"]: own["load_case"] for own in ordered}


def governing_table(data: Document) -> list[Block]:
    if not (others := data["screened"]):
        return []
    rows: list[list[Cell]] = []
    for key in dict.fromkeys(own["quantity"] for own in others):
        worst_of = max if RESPONSES[key]._is_upper else min
        worst = worst_of(
            (own for own in data["responses"] if own["quantity"] == key), key=lambda own: own["value"]
        )
        rest = [own for own in others if own["quantity"] == key]
        runner_up = worst_of(rest, key=lambda own: own["estimate"])
        rows.append(
            [
                key,
                data["governing"].get(key, worst["load_case"]),
                len(rest),
                runner_up["estimate"],
                runner_up["load_case"],
            ]
        )
    note = "Each load case was bounded on the safe side, and assessed in full unless that bound cleared it."
    return [
        Table(
            "Governing load cases", ["", "governs", "others", "their worst, estimated", "under"], rows, note
        )
    ]

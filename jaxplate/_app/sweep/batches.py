"""Analyses a batch of rows and turns it into lines of the results file."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxplate._app.sweep.checks import mark_faults
from jaxplate._app.sweep.csv_text import number_rows, text_cell, text_cells
from jaxplate._app.sweep.results import Extreme, Tally
from jaxplate._app.sweep.stacks import Materials, RowStacks
from jaxplate._case.requests import Request
from jaxplate._case.sweep.rows import Rows, Source
from jaxplate._case.sweep.schema import SweepCase
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jaxplate._app.sweep.model import RowDesign
    from jaxplate._assess.assessment import Assessment

_FAULTS_KEPT = 5
_SHORT_SWEEP = 1000  # rows; tuned code takes longer to compile than it would save on these


class Batches:
    def __init__(self, case: SweepCase, source: Source, responses: Sequence[Request]) -> None:
        self._case, self._variables, self._responses = case, source.variables, responses
        self._stacks = RowStacks(case, source.variables)
        self._functions: dict[tuple[Materials, bool], Callable[[RowDesign], Assessment]] = {}
        self._others = [at for at, v in enumerate(source.variables) if v.target not in ("angle", "thickness")]
        self._variable_units = np.array([case.units.size(variable.kind) for variable in source.variables])
        self._response_units = np.array([case.units.size(response.kind) for response in responses])
        self._may_stay_flat = any(request.load and not request.load.bends for request in responses)
        self._is_short = source.total <= _SHORT_SWEEP
        self._has_limits = any(response.limit is not None for response in responses)
        # With one load case its name would only lengthen the header.
        plain = len({response.key for response in responses}) == len(responses) and len(case.load_cases) < 2
        self.response_columns = [case.units.heading(r.key if plain else r.name, r.kind) for r in responses]
        self.columns = [
            "row",
            *source.kept,
            *(["layup"] if source.has_layups else []),
            *(case.units.heading(variable.name, variable.kind) for variable in source.variables),
            *self.response_columns,
            *(["coupling"] if case.analysis.is_navier else []),
            *(["limits_met"] if self._has_limits else []),
            "status",
            *(["doubts"] if any(request.definition._analysis for request in responses) else []),
        ]

    def header(self) -> str:
        return ",".join(text_cells(self.columns)) + "\n"

    def _outcomes(self, rows: Rows) -> Iterator[tuple[np.ndarray, "Assessment"]]:
        """Each group of sound rows, and its results."""
        from jaxplate._app.sweep.model import RowDesign, design_function
        from jaxplate._batch.sweep import sweep_with
        from jaxplate._core.compiler import OptimisationLevel
        from jaxplate._core.laminate import is_uncoupled

        with np.errstate(over="ignore"):
            values = rows.values * self._variable_units
        mark_faults(self._case, self._variables, values, rows.faults)
        others = values[:, self._others]
        for group in self._stacks.groups(values, rows.layups, rows.faults):
            choice = [group.materials.index(material) for material in group.materials]
            # Symmetric stacks need no plate solution under edge load.
            key = (
                group.materials,
                self._may_stay_flat and bool(is_uncoupled(choice, group.angles, group.thicknesses)),
            )
            design = RowDesign(group.angles, group.thicknesses, others[group.rows])
            if key not in self._functions:
                thinnest = RowDesign(*(column[group.thicknesses.sum(1).argmin()] for column in design))
                variables = [self._variables[at] for at in self._others]
                try:
                    function = design_function(
                        self._case, group.materials, variables, self._responses, key[-1], thinnest
                    )
                except InputError as error:  # this layup brings a material that lacks something
                    rows.faults.update(dict.fromkeys(group.rows.tolist(), f"layup: {error}"))
                    continue
                self._functions[key] = function
            care = OptimisationLevel.LEAST if self._is_short else OptimisationLevel.FULL
            yield group.rows, sweep_with(self._functions[key], design, None, care)

    def analyse(self, rows: Rows, before: Tally) -> tuple[str, Tally]:
        """The lines of these rows, and the tally with them."""
        from jaxplate._assess.doubts import HIDDEN_COUPLING
        from jaxplate._core.status import MESSAGES, Status

        faults = rows.faults
        values, coupling = np.full((len(rows), len(self._responses)), np.nan), np.full(len(rows), np.nan)
        met = np.zeros(len(rows), bool)
        doubts: dict[str, np.ndarray] = {}
        for where, found in self._outcomes(rows):
            values[where], met[where] = found._values, found.passed
            coupling[where] = np.max(found._coupling, axis=1)
            status = np.max(np.asarray(found._status), axis=1)
            faults.update({int(where[at]): MESSAGES[Status(status[at])] for at in np.flatnonzero(status)})
            for doubt in found._doubts:
                if np.any(applies := np.asarray(doubt.applies) & (status == Status.OK)):
                    doubts.setdefault(doubt.tag, np.zeros(len(rows), bool))[where] |= applies
        values /= self._response_units

        tally = before.model_copy(deep=True)
        tally.rows += len(rows)
        tally.bad_rows += len(faults)
        tally.rows_within_limits += int(met.sum())
        tally.rows_with_hidden_coupling += int(np.sum(doubts.get(HIDDEN_COUPLING, 0)))
        tally.doubtful_rows += int(np.any(list(doubts.values()), axis=0).sum())
        tally.doubts |= {tag: tally.doubts.get(tag, 0) + int(own.sum()) for tag, own in doubts.items()}
        tally.first_faults += [
            f"row {rows.first + row + 1}: {faults[row]}" for row in sorted(faults)[:_FAULTS_KEPT]
        ]
        del tally.first_faults[_FAULTS_KEPT:]
        for name, column in zip(self.response_columns, values.T, strict=True):
            _update_extremes(tally, name, column, np.flatnonzero(met & np.isfinite(column)), rows.first)
        return self._lines(rows, values, coupling, met, _tags(doubts, len(rows))), tally

    def _lines(
        self, rows: Rows, values: np.ndarray, coupling: np.ndarray, met: np.ndarray, doubts: list[str]
    ) -> str:
        # A file that an earlier release began has no column for a response that is new. It is still judged.
        values = values[:, [name in self.columns for name in self.response_columns]]
        numbers = [rows.values, values, *([np.round(coupling, 6)] if self._case.analysis.is_navier else [])]
        endings = np.where(met, "true,ok", "false,ok").tolist() if self._has_limits else ["ok"] * len(rows)
        for row, fault in rows.faults.items():
            endings[row] = f"{',' if self._has_limits else ''}{text_cell(f'error: {fault}')}"
        columns = [
            map(str, range(rows.first + 1, rows.first + len(rows) + 1)),
            *map(text_cells, rows.kept),
            *([] if rows.layups is None else [text_cells(rows.layups)]),
            number_rows(np.column_stack(numbers)),
            endings,
            *([doubts] if self.columns[-1] == "doubts" else []),
        ]
        return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _tags(doubts: dict[str, np.ndarray], count: int) -> list[str]:
    """Each row's doubts as one cell. Rows have few different ones, and each is spelt out once."""
    if not doubts:
        return [""] * count
    tags = np.array(sorted(doubts))
    patterns, chosen = np.unique(np.column_stack([doubts[tag] for tag in tags]), axis=0, return_inverse=True)
    return np.array([" / ".join(tags[pattern]) for pattern in patterns])[chosen.ravel()].tolist()


def _update_extremes(tally: Tally, name: str, column: np.ndarray, rows: np.ndarray, first: int) -> None:
    for sign, best in ((1.0, tally.least), (-1.0, tally.greatest)):
        if len(rows):
            row = int(rows[np.argmin(sign * column[rows])])
            if name not in best or sign * column[row] < sign * best[name].value:
                best[name] = Extreme(value=float(column[row]), row=first + row + 1)

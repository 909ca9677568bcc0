"""Analyses a batch of rows and turns it into lines of the results file."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from jaxplate._app.csv_text import number_rows, text_cell, text_cells
from jaxplate._app.sweep_checks import mark_faults
from jaxplate._app.sweep_results import Extreme, Tally
from jaxplate._app.sweep_stacks import Materials, Stacks
from jaxplate._case.responses import Response
from jaxplate._case.sweep import SweepCase
from jaxplate._case.sweep_rows import Rows, Source
from jaxplate._core.names import COUPLING_LIMIT
from jaxplate._errors import InputError

_FAULTS_KEPT = 5
_SHORT_SWEEP = 1000  # rows; tuned code takes longer to compile than it would save on these
_AT_SEARCH_EDGE = "the buckling search ended on its edge, so the factor may be lower: raise analysis.terms"


class Batches:
    def __init__(self, case: SweepCase, source: Source, responses: Sequence[Response]) -> None:
        self._case, self._variables, self._responses = case, source.variables, responses
        self._stacks = Stacks(case, source.variables)
        self._functions: dict[Materials, Callable[..., Any]] = {}
        self._others = [at for at, v in enumerate(source.variables) if v.target not in ("angle", "thickness")]
        self._variable_units = np.array([case.units.size(variable.kind) for variable in source.variables])
        self._response_units = np.array([case.units.size(response.kind) for response in responses])
        self._is_short = source.total <= _SHORT_SWEEP
        self._has_limits = any(response.limit is not None for response in responses)
        # With one load case its name would only lengthen the header.
        plain = (
            len({response.quantity for response in responses}) == len(responses) and len(case.load_cases) < 2
        )
        self.response_columns = [
            case.units.heading(r.quantity if plain else r.name, r.kind) for r in responses
        ]
        self.columns = [
            "row",
            *source.kept,
            *(["layup"] if source.has_layups else []),
            *(case.units.heading(variable.name, variable.kind) for variable in source.variables),
            *self.response_columns,
            *(["coupling"] if case.analysis.is_navier else []),
            *(["limits_met"] if self._has_limits else []),
            "status",
        ]

    def header(self) -> str:
        return ",".join(text_cells(self.columns)) + "\n"

    def _outcomes(self, rows: Rows) -> Iterator[tuple[np.ndarray, Any]]:
        """Each group of sound rows, and its results."""
        from jaxplate._app.sweep_model import Design, design_function
        from jaxplate._batch.sweep import sweep_with

        with np.errstate(over="ignore"):
            values = rows.values * self._variable_units
        mark_faults(self._case, self._variables, values, rows.faults)
        others = values[:, self._others]
        for group in self._stacks.groups(values, rows.layups, rows.faults):
            if group.materials not in self._functions:
                variables = [self._variables[at] for at in self._others]
                try:
                    function = design_function(self._case, group.materials, variables, self._responses)
                except InputError as error:  # this layup brings a material that lacks something
                    rows.faults.update(dict.fromkeys(group.rows.tolist(), f"layup: {error}"))
                    continue
                self._functions[group.materials] = function
            design = Design(group.angles, group.thicknesses, others[group.rows])
            yield group.rows, sweep_with(self._functions[group.materials], design, None, self._is_short)

    def analyse(self, rows: Rows, before: Tally) -> tuple[str, Tally]:
        """The lines of these rows, and the tally with them."""
        from jaxplate._core.status import MESSAGES, Status

        faults = rows.faults
        values, coupling = np.full((len(rows), len(self._responses)), np.nan), np.full(len(rows), np.nan)
        for where, outcome in self._outcomes(rows):
            values[where], coupling[where] = outcome.values, outcome.coupling
            faults.update(dict.fromkeys(where[np.asarray(outcome.at_search_edge)].tolist(), _AT_SEARCH_EDGE))
            status = np.asarray(outcome.status)
            faults.update({int(where[at]): MESSAGES[Status(status[at])] for at in np.flatnonzero(status)})
        for row in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
            faults.setdefault(row, MESSAGES[Status.NOT_FINITE])
        sound = np.ones(len(rows), bool)
        sound[list(faults)] = False
        met = sound.copy()
        for response, column in zip(self._responses, values.T, strict=True):
            met &= True if response.limit is None else response.meets_limit(column)
        values /= self._response_units

        tally = before.model_copy(deep=True)
        tally.rows += len(rows)
        tally.bad_rows += len(faults)
        tally.rows_within_limits += int(met.sum())
        tally.rows_with_hidden_coupling += int((coupling > COUPLING_LIMIT).sum())
        tally.first_faults += [
            f"row {rows.first + row + 1}: {faults[row]}" for row in sorted(faults)[:_FAULTS_KEPT]
        ]
        del tally.first_faults[_FAULTS_KEPT:]
        for name, column in zip(self.response_columns, values.T, strict=True):
            _update_extremes(tally, name, column, np.flatnonzero(met & np.isfinite(column)), rows.first)
        return self._lines(rows, values, coupling, met), tally

    def _lines(self, rows: Rows, values: np.ndarray, coupling: np.ndarray, met: np.ndarray) -> str:
        numbers = [rows.values, values, *([np.round(coupling, 6)] if self._case.analysis.is_navier else [])]
        endings = (
            np.where(met, "true,ok\n", "false,ok\n").tolist() if self._has_limits else ["ok\n"] * len(rows)
        )
        for row, fault in rows.faults.items():
            endings[row] = f"{',' if self._has_limits else ''}{text_cell(f'error: {fault}')}\n"
        columns = [
            map(str, range(rows.first + 1, rows.first + len(rows) + 1)),
            *map(text_cells, rows.kept),
            *([] if rows.layups is None else [text_cells(rows.layups)]),
            number_rows(np.column_stack(numbers)),
            endings,
        ]
        return "".join(map(",".join, zip(*columns, strict=True)))


def _update_extremes(tally: Tally, name: str, column: np.ndarray, rows: np.ndarray, first: int) -> None:
    for sign, best in ((1.0, tally.least), (-1.0, tally.greatest)):
        if len(rows):
            row = int(rows[np.argmin(sign * column[rows])])
            if name not in best or sign * column[row] < sign * best[name].value:
                best[name] = Extreme(value=float(column[row]), row=first + row + 1)

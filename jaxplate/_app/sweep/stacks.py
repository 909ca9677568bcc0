"""Turns the rows of a sweep into arrays of plies, grouped so that each group is compiled once."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from jaxplate._case.sweep.schema import SweepCase
from jaxplate._case.sweep.variables import Variable
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._errors import InputError
from jaxplate._formats.layup_parser import check_code
from jaxplate._formats.layup_spelling import plain_spelling

Materials = tuple[MaterialSpec, ...]


class RowGroup(NamedTuple):
    """Rows whose plies have the same materials in the same order."""

    materials: Materials
    rows: np.ndarray
    angles: np.ndarray
    thicknesses: np.ndarray


class _PlyColumns(NamedTuple):
    """A ply's angle or thickness is `factor * row[column]`, where the row ends with a 1 for constants."""

    materials: Materials
    factors: np.ndarray  # (2, plies): angles, thicknesses
    columns: np.ndarray


class RowStacks:
    def __init__(self, case: SweepCase, variables: Sequence[Variable]) -> None:
        self._case, self._variables = case, variables
        self._fixed = self._layout(case.plies)
        self._of_code = lru_cache(maxsize=4096)(self._parsed)

    def groups(
        self, values: np.ndarray, layups: Sequence[str] | None, faults: dict[int, str]
    ) -> Iterator[RowGroup]:
        """The rows without a fault, from their SI `values`. A bad layup code is added to `faults`."""
        values = np.concatenate([values, np.ones((len(values), 1))], axis=1)
        rows = np.delete(np.arange(len(values)), list(faults))
        if layups is None:
            materials, factors, columns = self._fixed
            if len(rows):
                sound = values[rows]
                yield RowGroup(
                    materials, rows, sound[:, columns[0]] * factors[0], sound[:, columns[1]] * factors[1]
                )
            return
        members: dict[Materials, list[tuple[int, _PlyColumns]]] = {}
        for row in rows.tolist():
            layout = self._of_code(layups[row])
            if isinstance(layout, str):
                faults[row] = layout
            else:
                members.setdefault(layout.materials, []).append((row, layout))
        for materials, pairs in members.items():
            rows = np.array([row for row, _ in pairs])
            factors = np.array([layout.factors for _, layout in pairs])
            plies = factors * values[rows[:, None, None], np.array([layout.columns for _, layout in pairs])]
            yield RowGroup(materials, rows, plies[:, 0], plies[:, 1])

    def _parsed(self, code: str) -> _PlyColumns | str:
        assert self._case.laminate is not None
        try:
            if "<" in plain_spelling(code):
                check_code(code)  # which refuses steered plies
            return _padded(self._layout(self._case.laminate.plies_of(code, self._case.material)))
        except InputError as error:
            return f"layup: {error}"

    def _layout(self, plies: Layup) -> _PlyColumns:
        factors = np.array([plies.angles, plies.thicknesses])
        columns = np.full(factors.shape, -1)
        for column, variable in enumerate(self._variables):
            if variable.plies:
                part, at = int(variable.target == "thickness"), np.abs(variable.plies) - 1
                factors[part, at], columns[part, at] = np.sign(variable.plies), column
            elif variable.target == "thickness":
                layers = enumerate(zip(plies.names, plies.materials, strict=True), start=1)
                chosen = [variable.sets_thickness(ply, *layer) for ply, layer in layers]
                factors[1, chosen], columns[1, chosen] = 1.0, column
        return _PlyColumns(plies.materials, factors, columns)


def _padded(layout: _PlyColumns) -> _PlyColumns:
    """Split plies until each run of one material has a power of two of them.

    Splitting a ply leaves the plate as it was, and layups of many lengths then share a few compilations.
    """
    pieces: list[int] = []
    for _, run in groupby(layout.materials):
        count = len(list(run))
        extra = (1 << (count - 1).bit_length()) - count
        pieces += [2] * extra + [1] * (count - extra)
    source = np.repeat(np.arange(len(pieces)), pieces)
    factors = layout.factors[:, source]
    factors[1] /= np.array(pieces)[source]
    return _PlyColumns(tuple(layout.materials[ply] for ply in source), factors, layout.columns[:, source])

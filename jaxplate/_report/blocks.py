"""The pieces of a result, described once and shown both in the terminal and in the HTML report.

Every string in a block is plain text: the renderers escape it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Outcome:
    """A line or a cell that says whether something passed."""

    text: str
    passed: bool


Cell = str | int | float | Outcome | None


@dataclass(frozen=True)
class Table:
    """Rows under a header; with an empty header, a list of names and values."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if row[column] is not None]
        return bool(self.header) and all(isinstance(cell, int | float) for cell in cells)


@dataclass(frozen=True)
class Notes:
    """Sentences under a title. Nothing is shown when there are none."""

    title: str
    lines: Sequence[str]
    kind: Literal["note", "warning"] = "note"


@dataclass(frozen=True)
class Heading:
    """The title of the blocks that follow it."""

    text: str


@dataclass(frozen=True)
class Picture:
    """A matplotlib figure. The terminal skips it."""

    title: str
    figure: "Figure"
    note: str = ""


Block = Table | Notes | Picture | Outcome | Heading


def cell_text(cell: Cell) -> str:
    """A cell as text: five significant digits, and a dash for no value."""
    if isinstance(cell, Outcome):
        return cell.text
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e7 else f"{cell + 0.0:.5g}"
    return str(cell)

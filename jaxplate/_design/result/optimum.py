"""What an optimisation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._text import aligned


@dataclass(frozen=True, eq=False, repr=False)
class Candidate:
    """A design with its `objective`, and the `values` of all responses by name, on its `plate`."""

    laminate: Laminate
    objective: float
    values: Mapping[str, float]
    plate: Plate | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.values.items())
        return f"Candidate({self.laminate.ply_count} plies, {values})"


@dataclass(frozen=True)
class Margin:
    """How a design stands against one limit. `margin` is the room left, as a share: below zero it fails.

    `mode` is the way in which the plate would fail there, or empty for a limit such as a frequency.
    """

    name: str
    bound: float
    upper: bool
    value: float
    margin: float
    met: bool
    active: bool
    mode: str = ""


@dataclass(frozen=True)
class Check:
    """One analysis of the final design: `values` by name, and estimates of their relative `errors`.

    For the exact solution, the error is the coupling that it hides. `decisive` says whether the limits
    were judged on it.
    """

    analysis: str
    values: Mapping[str, float]
    errors: Mapping[str, float]
    decisive: bool


@dataclass(frozen=True)
class Spread:
    """A robust limit's response under scatter. The limit is judged on `value`.

    That is the `mean`, made worse by so many `deviations` times `std`, and by the errors of the analysis and
    of the sampling. Of the `samples`, `misses` lie beyond the limit and `failed_samples` had no answer.
    """

    name: str
    deviations: float
    mean: float
    std: float
    value: float
    samples: int
    misses: int
    failed_samples: int
    analysis: str  # of the samples; empty if the response needs no plate solution


@dataclass(frozen=True, eq=False)
class Concession:
    """The `value` to which the `bound` on these responses would have to move, for the others to hold.

    `share` is that move over the bound, and `design` meets it. All three are None if no move is enough.
    """

    names: tuple[str, ...]
    bound: float
    upper: bool
    value: float | None
    share: float | None
    design: Candidate | None


@dataclass(frozen=True)
class Alternative:
    """The best `objective` with one choice of `materials`, which names that of each group.

    Unless its search was `finished`, the figures are the search's estimates, which ruled it out.
    """

    materials: str
    objective: float
    feasible: bool
    finished: bool


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One record a batch: its `stage`, the `evaluations` so far, and the best `objective` and `violation`.

    `starts`, shape (steps, starts), is the model's objective for every start during the first records.
    """

    name: str
    stage: tuple[str, ...]
    evaluations: np.ndarray
    objective: np.ndarray
    violation: np.ndarray
    starts: np.ndarray

    def __repr__(self) -> str:
        return (
            f"History of {self.name}: {len(self.stage)} records, {max(self.evaluations, default=0)} analyses"
        )


@dataclass(frozen=True, eq=False)
class Progress:
    """Step `done` of at most `total` in a `stage`, and the `best` design so far, not yet verified.

    Until the discrete stage, a problem with whole plies has only a design that is not `layable`.
    For a Pareto front, `front` has the best design under each mass so far. `share` is about how far the
    whole run is, from 0 to 1.
    """

    stage: str
    done: int
    total: int
    evaluations: int
    best: Candidate | None
    within_limits: bool
    layable: bool
    front: tuple[Candidate, ...]
    share: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Candidate):
    """The best design found. Trust it only if it is `feasible`; `message` says why not.

    `verification` lists the analyses of it, that of the search first. `start` is the random design that
    the search began with. `continuous` is the optimum without whole plies, lists of choices or
    stacking rules, and `rule_cost` the share of its objective that they cost; both are None where there
    are none of those. `runners_up` have only been analysed by the search. `unchecked` is as in `assess`.
    `alternatives` are the choices of materials, `spreads` the robust limits, and `concessions` what would
    make an infeasible problem feasible.
    """

    feasible: bool
    message: str
    margins: tuple[Margin, ...]
    broken_rules: tuple[str, ...]
    verification: tuple[Check, ...]
    start: Candidate | None
    continuous: Candidate | None
    rule_cost: float | None
    runners_up: tuple[Candidate, ...]
    history: History
    notes: tuple[str, ...]
    interrupted: bool
    unchecked: tuple[str, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    spreads: tuple[Spread, ...] = ()
    concessions: tuple[Concession, ...] = ()

    @property
    def active(self) -> tuple[str, ...]:
        """The limits that hold the design back."""
        return tuple(margin.name for margin in self.margins if margin.active)

    @property
    def violated(self) -> tuple[str, ...]:
        return tuple(margin.name for margin in self.margins if not margin.met)

    def __repr__(self) -> str:
        rows: list[list[object]] = [["", "value", "limit", "margin", "fails by", ""]]
        limited = {margin.name for margin in self.margins}
        rows += [[name, value, "", "", "", ""] for name, value in self.values.items() if name not in limited]
        for m in self.margins:
            status = "not met" if not m.met else "active" if m.active else ""
            rows.append(
                [
                    m.name,
                    m.value,
                    f"{'<=' if m.upper else '>='} {m.bound:.6g}",
                    f"{m.margin:+.2%}",
                    m.mode,
                    status,
                ]
            )
        return "\n".join([repr(self.laminate), aligned(rows), *self.notes, self.message])


@dataclass(frozen=True, eq=False, repr=False)
class ParetoFront:
    """Feasible designs, lightest first, none beaten in both `mass` and the `values` of the response `name`.

    With no feasible design these are empty, and `message` says why.
    """

    name: str
    mass: np.ndarray
    values: np.ndarray
    optima: tuple[Optimum, ...]
    message: str
    interrupted: bool

    def __repr__(self) -> str:
        rows = [
            [m, v, o.laminate.ply_count] for m, v, o in zip(self.mass, self.values, self.optima, strict=True)
        ]
        return f"{self.message}\n{aligned([['mass', self.name, 'plies'], *rows])}"

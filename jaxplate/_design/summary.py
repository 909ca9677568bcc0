"""From the state of a run to its result: margins, runners-up, and the sentences that explain them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxplate._core.laminate import Laminate
from jaxplate._design.domains import angle_between
from jaxplate._design.goals import TOLERANCE, Design
from jaxplate._design.optimum import Candidate, History, Margin, Optimum, Progress, margin_of
from jaxplate._design.remarks import doubts, headline
from jaxplate._design.search import Search
from jaxplate._design.verification import Verdict, judged_rank

_ACTIVE = 0.01
_RUNNERS_UP = 5


@dataclass
class Findings:
    """What a run has learned about one target."""

    optima: list[Design] = field(default_factory=list)  # of the relaxation, best first
    calibration: np.ndarray | float = 1.0  # verified over searched values, at the first of those
    verdict: Verdict | None = None
    rivals: list[Design] = field(default_factory=list)
    challenger: np.ndarray | None = None
    start: Design | None = None
    notes: list[str] = field(default_factory=list)


def snapshot(search: Search, findings: Sequence[Findings], stage: str, done: int, total: int) -> Progress:
    bests = [(target, _best_so_far(search, target, found)[0]) for target, found in enumerate(findings)]
    sound = [(d, not any(search.goals.rank(d, t)[:2])) for t, d in bests if d is not None]
    if not sound:
        return Progress(stage, done, total, search.evaluations, None, False, False, ())
    design, within_limits = sound[0]
    front = tuple(_candidate(search, d) for d, ok in sound if ok and len(findings) > 1)
    layable = design.layout is search.layout and design.breach == 0
    best = _candidate(search, design)
    return Progress(stage, done, total, search.evaluations, best, within_limits, layable, front)


def summarise(search: Search, target: int, findings: Findings, interrupted: bool) -> Optimum:
    problem, goals = search.problem, search.goals
    design, verdict = _best_so_far(search, target, findings) if interrupted else (None, findings.verdict)
    if verdict is None:
        assert design is not None
        verdict = Verdict(design, design.values, np.tile(design.values, (len(goals.sign), 1)), ())
    best = _candidate(search, verdict.design._replace(values=verdict.values))
    margins = tuple(_margins(search, target, verdict, findings.challenger))
    layable = verdict.design.layout is search.layout
    broken = problem._rules.check(best.laminate) if layable else ()
    rank = judged_rank(search, verdict, target)
    feasible = bool(verdict.checks) and not broken and rank[1] == 0
    continuous, cost = None, None
    if search.layout.is_discrete and feasible and goals.rank(findings.optima[0], target)[1] < _ACTIVE:
        continuous, cost = _cost_of_rules(search, target, findings, best)
    return Optimum(
        laminate=best.laminate,
        objective=best.objective,
        values=best.values,
        feasible=feasible,
        message=headline(search, verdict, margins, broken, feasible, interrupted),
        margins=margins,
        broken_rules=broken,
        verification=verdict.checks,
        start=findings.start and _candidate(search, findings.start),
        continuous=continuous,
        rule_cost=cost,
        runners_up=tuple(_runners_up(search, target, findings.rivals, verdict.design)),
        history=_history(search, target),
        notes=(*findings.notes, *doubts(search, verdict.checks, margins)),
        interrupted=interrupted,
    )


def _history(search: Search, target: int) -> History:
    stages = tuple(record.stage for record in search.records[target])
    evaluations, objective, violation = np.reshape(
        [record[1:] for record in search.records[target]], (-1, 3)
    ).T
    starts = np.array(search.starts[target])
    return History(
        search.problem._objective_name, stages, evaluations.astype(int), objective, violation, starts
    )


def _best_so_far(search: Search, target: int, findings: Findings) -> tuple[Design | None, Verdict | None]:
    """A verified, feasible design if there is one, else the leader of the search."""
    verdict = findings.verdict
    if verdict is not None and not any(judged_rank(search, verdict, target)[:2]):
        return verdict.design, verdict
    return search.best(target), None


def _candidate(search: Search, design: Design) -> Candidate:
    values = dict(zip(search.problem._names, map(float, design.values), strict=False))
    objective = float(search.goals.objective_value(design.values))
    return Candidate(design.layout.laminate(design.genes), objective, values)


def _margins(
    search: Search, target: int, verdict: Verdict, challenger: np.ndarray | None
) -> Iterator[Margin]:
    goals = search.goals
    rows = np.diagonal(goals.raw_rows(verdict.judged, target))
    for row, limit in enumerate(search.problem.subject_to, start=goals.objectives):
        value, bound = (
            float(verdict.judged[row, goals.response[row]]),
            float(goals.bounds[target, row - goals.objectives]),
        )
        margin = margin_of(value, bound, limit.upper, limit.response._positive)
        met = bool(rows[row] <= TOLERANCE)
        # Whole plies leave wide margins, so a limit also counts if it stops the next better stack.
        blocks = challenger is not None and challenger[row] > TOLERANCE
        active = met and bool(rows[row] > -_ACTIVE or blocks)
        name = search.problem._name(limit.response)
        yield Margin(name, bound, limit.upper, value, max(margin, 0.0) if met else margin, met, active)


def _cost_of_rules(
    search: Search, target: int, findings: Findings, best: Candidate
) -> tuple[Candidate, float]:
    goals, leader = search.goals, findings.optima[0]
    loose = _candidate(search, leader._replace(values=leader.values * findings.calibration))
    gap = goals.sign[0] * (best.objective - loose.objective)
    # The discrete design is a continuous one too, and now and then the best of them that was found.
    if gap <= 0:
        return best, 0.0
    return loose, float(gap / (abs(loose.objective) or 1.0))


def _runners_up(search: Search, target: int, rivals: Sequence[Design], winner: Design) -> Iterator[Candidate]:
    shown = [winner.layout.laminate(winner.genes)]
    for design in rivals:
        if len(shown) > _RUNNERS_UP or any(search.goals.rank(design, target)[:2]):
            return
        candidate = _candidate(search, design)
        if not any(_alike(candidate.laminate, other) for other in shown):
            shown.append(candidate.laminate)
            yield candidate


def _alike(first: Laminate, second: Laminate) -> bool:
    """The same stack, or its mirror image, within the precision of a search."""
    if first.materials != second.materials or not np.allclose(first.thicknesses, second.thicknesses, 0.03, 0):
        return False
    return any(angle_between(first.angles, sign * second.angles).max() < 4 for sign in (1, -1))

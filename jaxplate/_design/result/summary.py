"""From the state of a run to its result: margins, runners-up, and the sentences that explain them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxplate._assess.margins import ROUND_OFF
from jaxplate._assess.quantity import Limit
from jaxplate._assess.verification import standing
from jaxplate._core.laminate import Laminate
from jaxplate._design.result.optimum import Candidate, History, Margin, Optimum, Progress
from jaxplate._design.result.remarks import doubts, headline
from jaxplate._design.search.context import Search
from jaxplate._design.search.goals import Design
from jaxplate._design.space.domains import angle_between
from jaxplate._design.verify.verifier import Verdict, unverified

_ACTIVE = 0.01  # the error that verification allows, so a smaller margin is none
_RUNNERS_UP = 5
# A search leaves thicknesses and angles this far from an optimum, where the objective is flat.
_SAME_THICKNESS, _SAME_ANGLE = 0.03, 4.0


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
    sound = [(d, search.goals.rank(d, t).is_feasible) for t, d in bests if d is not None]
    if not sound:
        return Progress(stage, done, total, search.journal.evaluations, None, False, False, ())
    design, within_limits = sound[0]
    front = tuple(_candidate(search, d) for d, ok in sound if ok and len(findings) > 1)
    layable = design.layout is search.layout and design.breach == 0
    best = _candidate(search, design)
    return Progress(stage, done, total, search.journal.evaluations, best, within_limits, layable, front)


def summarise(search: Search, target: int, findings: Findings, interrupted: bool) -> Optimum:
    problem, goals = search.problem, search.goals
    design, verdict = _best_so_far(search, target, findings) if interrupted else (None, findings.verdict)
    if verdict is None:
        assert design is not None
        verdict = unverified(design, goals)
    best = _candidate(search, verdict.design._replace(values=verdict.values))
    margins = tuple(_margins(search, target, verdict, findings.challenger))
    layable = verdict.design.layout is search.layout
    broken = problem._rules.check(best.laminate) if layable else ()
    feasible = bool(verdict.checks) and not broken and verdict.rank(goals, target).violation == 0
    feasible = feasible and all(margin.met for margin in margins)
    continuous, cost = None, None
    if search.layout.is_discrete and feasible and goals.rank(findings.optima[0], target).violation < _ACTIVE:
        continuous, cost = _cost_of_rules(search, target, findings, best)
    return Optimum(
        laminate=best.laminate,
        objective=best.objective,
        values=best.values,
        plate=best.plate,
        spreads=verdict.spreads,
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
        notes=(*findings.notes, *doubts(search, verdict, margins)),
        interrupted=interrupted,
        unchecked=() if verdict.assessment is None else verdict.assessment.unchecked,
    )


def _history(search: Search, target: int) -> History:
    entries = search.journal.entries[target]
    return History(
        name=search.problem._objective_name,
        stage=tuple(entry.stage for entry in entries),
        evaluations=np.array([entry.evaluations for entry in entries], int),
        objective=np.array([entry.objective for entry in entries]),
        violation=np.array([entry.violation for entry in entries]),
        starts=np.array(search.journal.starts[target]),
    )


def _best_so_far(search: Search, target: int, findings: Findings) -> tuple[Design | None, Verdict | None]:
    """A verified, feasible design if there is one, else the leader of the search."""
    verdict = findings.verdict
    if verdict is not None and verdict.rank(search.goals, target).is_feasible:
        return verdict.design, verdict
    return search.journal.best(target), None


def _candidate(search: Search, design: Design) -> Candidate:
    values = dict(zip(search.problem._names, map(float, design.values), strict=True))
    objective = float(search.goals.objective_value(design.values))
    plate = design.layout.plate(design.genes, search.problem.plate)
    return Candidate(design.layout.laminate(design.genes), objective, values, plate=plate)


def _margins(
    search: Search, target: int, verdict: Verdict, challenger: np.ndarray | None
) -> Iterator[Margin]:
    goals = search.goals
    pairs = zip(search.problem.subject_to, goals.bounds[target].tolist(), strict=True)
    limits = [Limit(limit.response, bound, limit.upper) for limit, bound in pairs]
    rows, found = goals.scaled(verdict.judged, target), standing(limits, verdict.judged[goals.objectives :])
    for row, (limit, value, margin, met) in enumerate(
        zip(limits, *found, strict=True), start=goals.objectives
    ):
        # Whole plies leave wide margins, so a limit also counts if it stops the next better stack.
        blocks = challenger is not None and challenger[row] > ROUND_OFF
        active = bool(met and (rows[row] > -_ACTIVE or blocks))
        name = search.problem._name(limit.response)
        yield Margin(name, limit.bound, limit.upper, float(value), float(margin), bool(met), active)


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
        if len(shown) > _RUNNERS_UP or not search.goals.rank(design, target).is_feasible:
            return
        candidate = _candidate(search, design)
        if not any(_alike(candidate.laminate, other) for other in shown):
            shown.append(candidate.laminate)
            yield candidate


def _alike(first: Laminate, second: Laminate) -> bool:
    """The same stack, or its mirror image, within the precision of a search."""
    if first.materials != second.materials or not np.allclose(
        first.thicknesses, second.thicknesses, _SAME_THICKNESS, 0
    ):
        return False
    return any(angle_between(first.angles, sign * second.angles).max() < _SAME_ANGLE for sign in (1, -1))

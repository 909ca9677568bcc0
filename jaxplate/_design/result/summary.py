"""From the state of a run to its result: margins, runners-up, and the sentences that explain them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from jaxplate._assess.margins import ROUND_OFF
from jaxplate._core.laminate import Laminate
from jaxplate._design.approximation.surrogate import Design
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Candidate, History, Optimum, Progress
from jaxplate._design.result.remarks import doubts, headline
from jaxplate._design.search.context import Search
from jaxplate._design.space.domains import angle_between
from jaxplate._design.verify.verifier import Verdict, unverified

_RUNNERS_UP = 5


@dataclass
class Findings:
    """What a run has learned."""

    design: Design | None = None  # the best that has a verdict
    verdict: Verdict | None = None
    start: Design | None = None
    continuous: Design | None = None
    rivals: list[Design] = field(default_factory=list)  # best first
    challenger: np.ndarray | None = None  # the rows of the design that comes closest to beating the best
    notes: list[str] = field(default_factory=list)


def snapshot(
    problem: Problem, search: Search, findings: Findings, stage: str, done: int, total: int, share: float
) -> Progress:
    design, verdict = _best_so_far(search, findings)
    if design is None:
        return Progress(stage, done, total, search.evaluations, None, False, False, (), share)
    within_limits = verdict is not None or search.rank(design).is_feasible
    best, layable = _candidate(problem, search, design), design.layout is search.layout and design.breach == 0
    return Progress(stage, done, total, search.evaluations, best, within_limits, layable, (), share)


def summarise(problem: Problem, search: Search, findings: Findings, interrupted: bool) -> Optimum:
    requirements, goals = problem._requirements, search.goals
    design, verdict = _best_so_far(search, findings) if interrupted else (findings.design, findings.verdict)
    assert design is not None
    best = _candidate(problem, search, design, verdict and verdict.values)
    assert best.plate is not None
    verdict = verdict or unverified(requirements, best.laminate, best.plate, goals.values(design.logarithms))
    blocks = (
        findings.challenger is not None and findings.challenger[goals.objectives : goals.stated] > ROUND_OFF
    )
    margins, is_layable = verdict.margins(requirements, blocks), design.layout is search.layout
    broken = problem._rules.check(best.laminate) if is_layable else ()
    feasible = bool(verdict.checks) and verdict.passed and not broken and not np.isnan(verdict.values).any()
    continuous, cost = (
        _cost_of_rules(problem, search, findings.continuous, best) if feasible else (None, None)
    )
    stages, *columns = zip(*search.entries, strict=True) if search.entries else [()] * 4
    return Optimum(
        laminate=best.laminate,
        objective=best.objective,
        values=best.values,
        plate=best.plate,
        spreads=verdict.spreads,
        feasible=feasible,
        message=headline(problem, verdict, margins, broken, feasible, interrupted, is_layable),
        margins=margins,
        broken_rules=broken,
        verification=verdict.checks,
        start=findings.start and _candidate(problem, search, findings.start),
        continuous=continuous,
        rule_cost=cost,
        runners_up=tuple(_runners_up(problem, search, findings, best)),
        history=History(requirements.objective_name, stages, *map(np.array, [*columns, search.starts])),
        notes=(*findings.notes, *doubts(problem, verdict, margins)),
        interrupted=interrupted,
        unchecked=() if verdict.assessment is None else verdict.assessment.unchecked,
    )


def _best_so_far(search: Search, findings: Findings) -> tuple[Design | None, Verdict | None]:
    """Return a verified, feasible design if there is one, else the leader of the search."""
    if findings.verdict is not None and findings.verdict.passed:
        return findings.design, findings.verdict
    return search.best, None


def _candidate(
    problem: Problem, search: Search, design: Design, values: np.ndarray | None = None
) -> Candidate:
    values = search.goals.values(design.logarithms) if values is None else values
    named = dict(zip(problem._requirements.names, map(float, values), strict=False))  # some are only implied
    laminate, plate = design.layout.laminate(design.genes), design.layout.plate(design.genes, problem.plate)
    return Candidate(laminate, float(search.goals.objective_value(values)), named, plate=plate)


def _cost_of_rules(
    problem: Problem, search: Search, design: Design | None, best: Candidate
) -> tuple[Candidate | None, float | None]:
    if design is None:
        return None, None
    goals, logarithms = search.goals, design.logarithms.copy()
    rows = slice(goals.objectives)
    logarithms[goals.response[rows]] += goals.sign[rows] * goals.correction[rows]
    loose = _candidate(problem, search, design._replace(logarithms=logarithms))
    gap = goals.sign[0] * (best.objective - loose.objective)
    # The discrete design is a continuous one too, and now and then the best of them that was found.
    return (best, 0.0) if gap <= 0 else (loose, float(gap / (abs(loose.objective) or 1.0)))


def _runners_up(problem: Problem, search: Search, findings: Findings, best: Candidate) -> Iterator[Candidate]:
    shown = [best.laminate]
    for design in findings.rivals:
        if len(shown) > _RUNNERS_UP or not search.rank(design).is_feasible:
            return
        candidate = _candidate(problem, search, design)
        if not any(_alike(candidate.laminate, other) for other in shown):
            shown.append(candidate.laminate)
            yield candidate


def _alike(first: Laminate, second: Laminate) -> bool:
    """Return whether they are one stack, or mirror images, within the precision of a search."""
    if first.materials != second.materials or not np.allclose(first.thicknesses, second.thicknesses, 0.03, 0):
        return False
    return any(angle_between(first.angles, sign * second.angles).max() < 4 for sign in (1, -1))

"""From the state of a run to its result: margins, runners-up, and the sentences that explain them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxplate._core.laminate import Laminate
from jaxplate._design.domains import angle_between
from jaxplate._design.goals import TOLERANCE, Design
from jaxplate._design.optimum import Candidate, Check, History, Margin, Optimum, Progress
from jaxplate._design.search import Search
from jaxplate._design.verification import Verdict, judged_rank

_ACTIVE = 0.01
_RUNNERS_UP = 5
_NOT_CONVERGED = 0.02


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


def margin_of(value: float, bound: float, upper: bool, positive: bool = True) -> float:
    """The margin of safety: allowed over actual, less one. For a user's function, room over the bound."""
    if positive:
        return bound / value - 1 if upper else value / bound - 1
    return (bound - value if upper else value - bound) / (abs(bound) or 1.0)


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
    if search.layout.is_discrete and feasible:
        continuous, cost = _cost_of_rules(search, target, findings, best)
    records = search.records[target]
    columns = [
        np.array([getattr(r, name) for r in records]) for name in ("evaluations", "objective", "violation")
    ]
    return Optimum(
        laminate=best.laminate,
        objective=best.objective,
        values=best.values,
        feasible=feasible,
        message=_message(search, verdict, margins, broken, feasible, interrupted),
        margins=margins,
        broken_rules=broken,
        verification=verdict.checks,
        start=findings.start and _candidate(search, findings.start),
        continuous=continuous,
        rule_cost=cost,
        runners_up=tuple(_runners_up(search, target, findings.rivals, verdict.design)),
        history=History(
            problem._objective_name,
            tuple(r.stage for r in records),
            *columns,
            np.array(search.starts[target]),
        ),
        notes=(*findings.notes, *_doubts(search, verdict.checks, margins)),
        interrupted=interrupted,
    )


def _best_so_far(search: Search, target: int, findings: Findings) -> tuple[Design | None, Verdict | None]:
    """A verified, feasible design if there is one, else the leader of the search."""
    verdict = findings.verdict
    if verdict is not None and not any(judged_rank(search, verdict, target)[:2]):
        return verdict.design, verdict
    return search.best(target), None


def _candidate(search: Search, design: Design) -> Candidate:
    values = dict(zip(search.problem._names, map(float, design.values), strict=True))
    objective = float(search.goals.objective_value(design.values))
    return Candidate(design.layout.laminate(design.genes), objective, values)


def _margins(
    search: Search, target: int, verdict: Verdict, challenger: np.ndarray | None
) -> Iterator[Margin]:
    goals = search.goals
    rows = np.diagonal(goals.rows(verdict.judged, target, shifted=False))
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
    if gap <= 0 or goals.rank(leader, target)[1] > 1e-3:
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


def _message(
    search: Search,
    verdict: Verdict,
    margins: Sequence[Margin],
    broken: Sequence[str],
    feasible: bool,
    interrupted: bool,
) -> str:
    if interrupted and not feasible:
        loose = "" if verdict.design.layout is search.layout else ", and not yet a stack that can be laid"
        return f"Interrupted: this is the best design so far. It is not verified{loose}."
    if broken:
        return f"Infeasible: no stack was found that obeys the rules. The nearest breaks {' '.join(broken)}"
    if not np.isfinite(verdict.values).all():
        return "Not verified: the converged Ritz analysis of the best design has no answer."
    if missed := [m for m in margins if not m.met]:
        misses = ", ".join(f"the limit on {m.name} by {-m.margin * 100:.3g} %" for m in missed)
        return f"Infeasible: no design was found that meets every limit. The nearest misses {misses}."
    if interrupted:
        return "Interrupted: this design is verified and feasible, but the search was not finished."
    if search.problem.accept_approximation:
        return "Feasible by the approximation that the problem accepts."
    return "Feasible: every limit and rule is met, and verified."


def _doubts(search: Search, checks: Sequence[Check], margins: Sequence[Margin]) -> Iterator[str]:
    """What the finer analyses add to the verdict."""
    if len(checks) < 2:
        return
    searched, ritz, *exact = checks
    for name, error in ritz.errors.items():
        if error > _NOT_CONVERGED:
            yield (
                f"{name} has not converged in {ritz.analysis} (about {error:.0%} may remain, which a limit "
                "allows for). Stresses at corners, and deflections under a point load, may have no limit."
            )
    for check in exact:
        if missing := [name for name, value in check.values.items() if np.isnan(value)]:
            yield f"The exact 3D solution has no answer for {', '.join(missing)}."
    if not search.problem.accept_approximation:
        return
    for check in checks[1:]:
        changes = [f"{name} {value / searched.values[name] - 1:+.2%}" for name, value in check.values.items()]
        failing = [
            m.name
            for m in margins
            if m.met and margin_of(check.values.get(m.name, m.bound), m.bound, m.upper) < 0
            if m.name in check.values
        ]
        breaks = f" By that analysis the design misses the limit on {', '.join(failing)}." if failing else ""
        yield f"What the accepted approximation hides, by {check.analysis}: {', '.join(changes)}.{breaks}"

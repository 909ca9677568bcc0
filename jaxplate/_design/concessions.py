"""For an infeasible problem: how far each limit would have to give, if the others held."""

import math
from collections.abc import Sequence
from dataclasses import replace

from jaxplate._assess.margins import margin_of
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._design.contest import best_of
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Concession, Optimum, Progress
from jaxplate._design.result.remarks import what_must_give
from jaxplate._design.run import Settings

_MOST_SEARCHES = 8


def idle_limit(response: Quantity, upper: bool) -> Limit:
    """One that never binds. It keeps its response in the analysis, so that runs share compiled code."""
    return Limit(response, 1e100 if upper else 1e-100 if response._positive else -1e100, upper)


def with_concessions(problem: Problem, nearest: Optimum, settings: Settings) -> Optimum:
    """Each takes a search for the best value of its response. The tightest limits come first."""
    if nearest.feasible or nearest.interrupted or nearest.broken_rules or not nearest.violated:
        return nearest
    families = sorted(_families(problem.subject_to), key=lambda own: _least_margin(nearest, own))
    searched, found, interrupted = families[:_MOST_SEARCHES], [], False
    for done, family in enumerate(searched):
        best = nearest
        # The search has already made the miss as small as it can, if no other limit shared in it.
        if any(not margin.met for at, margin in enumerate(nearest.margins) if at not in family):
            try:
                best = best_of(_eased(problem, family), _reporting(settings, nearest, done, len(searched)))
            except KeyboardInterrupt:
                best = replace(nearest, interrupted=True)
        if interrupted := best.interrupted:
            break
        found.append(_concession(problem, family, best))
    notes = [f"Only the {len(searched)} tightest limits were tried alone."] * (len(families) > len(searched))
    return replace(
        nearest,
        concessions=tuple(found),
        message=f"{nearest.message} {what_must_give(found)}".rstrip(),
        notes=(*nearest.notes, *notes),
        interrupted=interrupted,
    )


def _families(limits: Sequence[Limit]) -> list[list[int]]:
    """One bound on one kind of response, under several loads, gives as one. A user's functions are apart."""
    families: dict[object, list[int]] = {}
    for at, limit in enumerate(limits):
        kind = type(limit.response) if limit.response._positive else limit.response
        families.setdefault((kind, limit.bound, limit.upper), []).append(at)
    return list(families.values())


def _least_margin(optimum: Optimum, family: Sequence[int]) -> float:
    margins = [optimum.margins[at].margin for at in family]
    return -math.inf if any(map(math.isnan, margins)) else min(margins)


def _eased(problem: Problem, family: Sequence[int]) -> Problem:
    """The family's responses become the objective. The limits keep their places."""
    limits = list(problem.subject_to)
    responses, upper = [limits[at].response for at in family], limits[family[0]].upper
    for at in family:
        limits[at] = idle_limit(limits[at].response, upper)
    limits += [
        idle_limit(response, problem.maximize is None) for response in problem._requirements.objectives
    ]
    return problem._restated(responses, upper, limits, kept=problem.subject_to)


def _concession(problem: Problem, family: Sequence[int], best: Optimum) -> Concession:
    limit = problem.subject_to[family[0]]
    names = tuple(problem._requirements.name(problem.subject_to[at].response) for at in family)
    values = [best.margins[at].value for at in family]
    others_hold = all(margin.met for at, margin in enumerate(best.margins) if at not in family)
    if best.broken_rules or not others_hold or not all(map(math.isfinite, values)):
        return Concession(names, limit.bound, limit.upper, None, None, None)
    value = max(values) if limit.upper else min(values)
    is_met = margin_of(value, limit.bound, limit.upper, limit.response._positive) >= 0
    share = 0.0 if is_met else abs(value - limit.bound) / (abs(limit.bound) or 1.0)
    return Concession(names, limit.bound, limit.upper, value, share, best)


def _reporting(settings: Settings, nearest: Optimum, done: int, total: int) -> Settings:
    """These searches have other objectives, so their designs are not the problem's best so far."""
    if (report := settings.progress) is None:
        return settings
    count = int(max(nearest.history.evaluations, default=0))
    return settings._replace(
        progress=lambda own: report(
            Progress("verify", done, total, count + own.evaluations, nearest, False, True, ())
        )
    )

"""The trade between mass and one other response."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import Mass, Response, Responses, as_responses
from jaxplate._core.capabilities import Feature
from jaxplate._core.plain import require_type, whole_number
from jaxplate._design.concessions import idle_limit, with_concessions
from jaxplate._design.contest import best_of
from jaxplate._design.critical_cases import MOST_LISTED
from jaxplate._design.masses import front_masses
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Optimum, ParetoFront, Progress
from jaxplate._design.run import checked_settings
from jaxplate._design.search.descent import Optimizer
from jaxplate._errors import InputError

MAX_POINTS = 100
_SAME = 1e-5  # the precision of a finished search


def pareto(
    problem: Problem,
    response: Responses | None = None,
    *,
    points: int = 8,
    seed: int = 0,
    starts: int | None = None,
    optimizer: Optimizer | None = None,
    steps: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ParetoFront:
    """The best `response` to be had for each mass, within the other limits and the rules of `problem`.

    `response` defaults to the objective; a limit on it is dropped. The masses run in equal ratios from the
    lightest feasible design to the problem's limit on mass, or else to the heaviest stack; where
    plies are whole, they are distinct masses that a stack can have. Their searches share one model, and
    every design is verified. The other arguments are those of `optimize`.
    """
    require_type("problem", problem, Problem)
    problem._require(Feature.PARETO_FRONT)
    if len(problem.subject_to) > MOST_LISTED:
        raise InputError(
            f"A Pareto front takes at most {MOST_LISTED} limits: keep the load cases that govern."
        )
    points = whole_number("points", points, 2, MAX_POINTS)
    traded, lower_is_better = _traded(problem, response)
    settings = checked_settings(seed, starts, optimizer, steps, progress)
    mass = next((r for r in problem._requirements.responses if isinstance(r, Mass)), Mass())
    caps = [limit for limit in problem.subject_to if isinstance(limit.response, Mass) and limit.upper]
    others = [limit for limit in problem.subject_to if limit not in caps and limit.response not in traded]
    kept_limits, optima = [*others, *caps], list[Optimum]()

    def under(cap: float) -> Problem:
        return problem._restated(traded, lower_is_better, [*others, mass <= cap], kept_limits)

    def report(own: Progress) -> None:
        assert settings.progress is not None
        front = [*optima, own.best] if own.best is not None and own.within_limits else optima
        settings.progress(replace(own, front=tuple(front), share=(len(optima) + own.share) / (points + 1)))

    watched = settings._replace(progress=settings.progress and report)
    idle = [idle_limit(r, lower_is_better) for r in traded]
    anchor = problem._restated([mass], True, [*kept_limits, *idle], kept_limits)
    lightest, mass_name = best_of(anchor, watched), anchor._requirements.name(mass)
    reached = [lightest.values[anchor._requirements.name(r)] for r in traded]
    lightest = replace(
        lightest,
        objective=max(reached) if lower_is_better else min(reached),
        margins=lightest.margins[: -len(idle)],
        continuous=None,
        rule_cost=None,
        runners_up=(),
        alternatives=(),
    )
    if not lightest.feasible:
        plain = problem._restated([mass], True, kept_limits, kept_limits)
        lightest = with_concessions(plain, lightest, settings)
    optima.append(lightest)
    interrupted = lightest.interrupted
    if lightest.feasible and not interrupted:
        masses = front_masses(problem, lightest.values[mass_name], [cap.bound for cap in caps], points)
        try:
            for cap in np.unique(np.maximum(masses, masses[0] * (1 + _SAME / 4)) * (1 + 1e-12)):
                optima.append(replace(best_of(under(cap), watched), alternatives=()))
                if optima[-1].interrupted:
                    raise KeyboardInterrupt
        except KeyboardInterrupt:
            interrupted = True
    kept = _undominated(
        [o for o in optima if o.feasible or (o.interrupted and not o.violated)], mass_name, lower_is_better
    )
    message = f"{len(kept)} feasible designs on the front, all verified." if kept else lightest.message
    return ParetoFront(
        under(1.0)._requirements.objective_name,
        np.array([optimum.values[mass_name] for optimum in kept]),
        np.array([optimum.objective for optimum in kept]),
        tuple(kept),
        "Interrupted: these are the best designs so far, not all verified." if interrupted else message,
        interrupted,
    )


def _traded(problem: Problem, response: Responses | None) -> tuple[tuple[Quantity, ...], bool]:
    """The responses to trade against mass, as the problem holds them, and whether less is better."""
    if response is None:
        traded, lower_is_better = problem._requirements.objectives, problem.maximize is None
    else:
        traded = tuple(_own(problem, r) for r in as_responses("response", response))
        senses = [problem.maximize is None] if traded[0] in problem._requirements.objectives else []
        senses += [limit.upper for limit in problem.subject_to if limit.response is traded[0]]
        if isinstance(traded[0], Response) and not senses:
            raise InputError("Make your own response the problem's objective, to say which way is better.")
        lower_is_better = senses[0] if senses else traded[0]._is_upper
    if any(isinstance(r, Mass) for r in traded):
        raise InputError(
            "pareto trades mass against another response: name it, as in pareto(problem, response)."
        )
    return traded, lower_is_better


def _own(problem: Problem, response: Quantity) -> Quantity:
    """A second `Frequency()` means the one that the problem already has."""
    return next(
        (r for r in problem._requirements.responses if r is response or repr(r) == repr(response)), response
    )


def _undominated(optima: list[Optimum], mass: str, lower_is_better: bool) -> list[Optimum]:
    sign = 1 if lower_is_better else -1
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: optimum.values[mass]):
        if not kept or sign * (kept[-1].objective - optimum.objective) > _SAME * abs(optimum.objective):
            if kept and optimum.values[mass] < kept[-1].values[mass] * (1 + _SAME):
                kept.pop()
            kept.append(optimum)
    return kept

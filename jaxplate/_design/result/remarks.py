"""The sentences that say whether a result can be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxplate._assess.margins import margin_of
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Check, Concession, Margin
from jaxplate._design.verify.verifier import Verdict

_WORTH_A_REMARK = 0.02  # twice the error that verification allows itself


def headline(
    problem: Problem,
    verdict: Verdict,
    margins: Sequence[Margin],
    broken: Sequence[str],
    feasible: bool,
    interrupted: bool,
    is_layable: bool,
) -> str:
    if interrupted and not feasible:
        loose = "" if is_layable else ", and not yet a stack that can be laid"
        return f"Interrupted: this is the best design so far. It is not verified{loose}."
    if broken:
        return f"Infeasible: no stack was found that obeys the rules. The nearest breaks {' '.join(broken)}"
    if not np.isfinite(verdict.values).all():
        return "Not verified: an analysis of the best design found has no answer."
    if missed := [margin for margin in margins if not margin.met]:
        misses = ", ".join(f"the limit on {m.name}{_miss(m)}" for m in missed)
        return f"Infeasible: no design was found that meets every limit. The nearest misses {misses}."
    if interrupted:
        return "Interrupted: this design is verified and feasible, but the search was not finished."
    if problem.accept_approximation:
        return "Feasible by the approximation that the problem accepts."
    found = verdict.assessment
    is_verified = len(verdict.checks) > 1 and found is not None and found._is_complete
    caveat = "" if found is None else found._caveat
    return f"Feasible: every limit and rule is met{', and verified' * is_verified}.{caveat}"


def what_must_give(concessions: Sequence[Concession]) -> str:
    def move(own: Concession) -> str:
        assert own.value is not None and own.share is not None
        names, verb = " and ".join(own.names), "rose" if own.upper else "fell"
        return f"the limit on {names} {verb} " + (
            f"by {100 * own.share:.3g} %" if own.bound else f"to {own.value:.4g}"
        )

    if any(own.share == 0 for own in concessions):
        return "But a search to another end did meet every limit: try another seed, or more starts."
    if moves := [move(own) for own in concessions if own.value is not None]:
        return f"There is a design if {', or if '.join(moves)}."
    return "No limit was found that is enough to give alone." if concessions else ""


def doubts(problem: Problem, verdict: Verdict, margins: Sequence[Margin]) -> Iterator[str]:
    """What the finer analyses add to the verdict."""
    yield from _comparisons(problem, verdict.checks, margins)
    if (found := verdict.real_plate or verdict.assessment) is not None:
        yield from found.doubts
    for own in verdict.spreads:
        if own.failed_samples:
            yield (
                f"{own.name}: {own.failed_samples} of {own.samples} samples have no finite value, as when a "
                "plate buckles or scatter makes a material impossible, so the limit is not met."
            )
    if verdict.spreads:
        yield (
            "Robust limits go by the mean and the standard deviation of samples. "
            "A failure probability follows from those only if the response is normal."
        )


def _comparisons(problem: Problem, checks: Sequence[Check], margins: Sequence[Margin]) -> Iterator[str]:
    if len(checks) < 2:
        return
    requirements, (searched, ritz, *exact) = problem._requirements, checks
    solid = exact[0].values if exact else {}
    if missing := [name for name, value in solid.items() if np.isnan(value)]:
        yield f"The exact 3D solution has no answer for {', '.join(missing)}."
    if problem.accept_approximation:
        yield from (_hidden(searched, check, margins) for check in checks[1:])
        return
    for name in (name for name in map(requirements.name, requirements.objectives) if name in solid):
        change = solid[name] / ritz.values[name] - 1
        if (change if requirements.minimizes else -change) > _WORTH_A_REMARK:
            yield f"By the exact 3D solution the objective, {name}, is {abs(change):.1%} worse than shown."


def _hidden(searched: Check, finer: Check, margins: Sequence[Margin]) -> str:
    changes = [f"{name} {value / searched.values[name] - 1:+.2%}" for name, value in finer.values.items()]
    checked = [margin for margin in margins if margin.met and margin.name in finer.values]
    failing = [m.name for m in checked if margin_of(finer.values[m.name], m.bound, m.upper) < 0]
    breaks = f" By that analysis the design misses the limit on {', '.join(failing)}." if failing else ""
    return f"What the accepted approximation hides, by {finer.analysis}: {', '.join(changes)}.{breaks}"


def _miss(margin: Margin) -> str:
    """The figure that the table gives as its margin."""
    return " (see the notes)" if np.isnan(margin.margin) else f" by {-100 * margin.margin:.3g} %"

"""A search under many load cases: on the critical few, until the design passes all of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.screening import crowded_groups, estimates_of, screen
from jaxplate._assess.unchecked import is_about_buckling, not_checked, unjudged_buckling
from jaxplate._assess.verification import verify
from jaxplate._core.plain import whole_number
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Margin, Optimum

# Random stacks whose worst load cases the search begins with. Each case lengthens its programs.
_SAMPLES, _FIRST_OF_A_KIND = 8, 3
_MOST_ROUNDS = 6
# Up to so many limits, each is assessed in full and listed. Beyond that, only those that may govern are.
MOST_LISTED = 400
_DEFAULT = Method(None, None)


def on_critical_cases(problem: Problem, solve: Callable[[Problem], Optimum], seed: int) -> Optimum:
    limits = list(problem.subject_to)
    if not (groups := crowded_groups(limits)):
        return solve(problem)
    held = set(range(len(limits))).difference(*groups) | _first_choice(problem, groups, seed)
    for _ in range(_MOST_ROUNDS):
        searched, own = sorted(held), [limits[at] for at in sorted(held)]
        best = solve(problem._restated(problem._objectives, problem.maximize is None, own, own))
        note = f"The search held {len(held)} of the {len(limits)} limits."
        if best.interrupted or not best.feasible:
            return replace(best, notes=(*best.notes, f"{note} The others were not checked."))
        values, margins = _judged(best, problem, held)
        missed = sorted((at for at in margins if not margins[at].met), key=lambda at: margins[at].margin)
        if not missed:
            break
        held.update(missed[:_FIRST_OF_A_KIND])
    for at, margin in zip(searched, best.margins, strict=True):
        margins[at] = replace(margin, name=problem._name(limits[at].response))
        values[margins[at].name] = best.values[margin.name]
    note += " The others were checked on its design" + (", without scatter." if problem.robust else ".")
    listed = tuple(margins[at] for at in sorted(margins))
    best = replace(best, values={**best.values, **values}, margins=listed, notes=(*best.notes, note))
    best = _with_omissions_of(problem, best)
    if missed:
        names = "; ".join(margins[at].name for at in missed)
        return replace(best, feasible=False, message=f"Limits outside the search are still not met: {names}.")
    return best


def _with_omissions_of(problem: Problem, best: Optimum) -> Optimum:
    """The search may hold a load case for its strength alone, though the problem limits its buckling too."""
    analyses = Analyses(best.laminate, best.plate or problem.plate, _DEFAULT)
    unchecked = [text for text in best.unchecked if not is_about_buckling(text)]
    unchecked += dict.fromkeys(
        each.text for each in unjudged_buckling(problem._responses, problem.subject_to, analyses)
    )
    message = best.message.replace(not_checked(best.unchecked), "") + not_checked(unchecked)
    return replace(best, unchecked=tuple(unchecked), message=message)


def _first_choice(problem: Problem, groups: Sequence[Sequence[int]], seed: int) -> set[int]:
    """Of each group, the cases that are most often the worst."""
    layout, random = problem._layout, np.random.default_rng(whole_number("seed", seed, 0, 2**63))
    samples = [
        Analyses(layout.filled_laminate(genes), layout.plate(genes, problem.plate), _DEFAULT)
        for genes in layout.random(_SAMPLES, random)
    ]
    chosen = set()
    for places in map(np.array, groups):
        limits = [problem.subject_to[at] for at in places]
        reserves = np.array(
            [estimates_of(sample, limits).reserves.estimate.min(axis=0) for sample in samples]
        )
        worst, counts = np.unique(
            places[np.nan_to_num(reserves, nan=np.inf).argmin(axis=1)], return_counts=True
        )
        chosen.update(worst[np.argsort(-counts, kind="stable")[:_FIRST_OF_A_KIND]].tolist())
    return chosen


def _judged(best: Optimum, problem: Problem, held: set[int]) -> tuple[dict[str, float], dict[int, Margin]]:
    """The values and the margins of limits that the search did not hold."""
    limits, plate = problem.subject_to, best.plate or problem.plate
    is_due = (
        np.ones(len(limits), bool)
        if len(limits) <= MOST_LISTED
        else screen(best.laminate, plate, limits).is_kept
    )
    due = sorted(set(np.flatnonzero(is_due).tolist()) - held)
    verified = verify(_DEFAULT, best.laminate, plate, [limits[at] for at in due])
    found, values, margins = verified.assessment, {}, {}
    for at, bound, value, margin, met in zip(due, found._bounds, *verified.standing, strict=True):
        limit, name = limits[at], problem._name(limits[at].response)
        values[name] = float(found._values[bound.response])
        margins[at] = Margin(name, limit.bound, limit.upper, float(value), float(margin), bool(met), False)
    return values, margins

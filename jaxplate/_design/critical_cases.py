"""A search under many load cases: on the critical few, until the design passes all of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.screening import crowded_groups, estimates_of, screen
from jaxplate._assess.unchecked import is_about_buckling, not_checked, unjudged_buckling
from jaxplate._assess.verification import standing, verify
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
    # The bounds that screen load cases are those of a uniform plate on its edges.
    if (
        problem.details
        or problem.plate._details
        or problem.plate._is_curved
        or not (groups := crowded_groups(limits))
    ):
        return solve(problem)
    held = set(range(len(limits))).difference(*groups) | _first_choice(problem, groups, seed)
    for _ in range(_MOST_ROUNDS):
        searched, own = sorted(held), [limits[at] for at in sorted(held)]
        best = solve(problem._restated(problem._requirements.objectives, problem.maximize is None, own, own))
        note = f"The search held {len(held)} of the {len(limits)} limits."
        if best.interrupted or not best.feasible:
            return replace(best, notes=(*best.notes, f"{note} The others were not checked."))
        values, margins = _judged(best, problem, held)
        margins = {at: _with_scatter(margin, at, best, problem, searched) for at, margin in margins.items()}
        missed = sorted((at for at in margins if not margins[at].met), key=lambda at: margins[at].margin)
        if not missed:
            break
        held.update(missed[: _FIRST_OF_A_KIND * (4 if problem.robust else 1)])
    for at, margin in zip(searched, best.margins, strict=True):
        margins[at] = replace(margin, name=problem._requirements.name(limits[at].response))
        values[margins[at].name] = best.values[margin.name]
    if len(searched) < len(limits):
        allowance = ", with twice the loss to scatter of the worst that it held" * bool(problem.robust)
        note += f" The others were checked on its design{allowance}."
    listed = tuple(margins[at] for at in sorted(margins))
    best = replace(best, values={**best.values, **values}, margins=listed, notes=(*best.notes, note))
    best = _with_omissions_of(problem, best)
    if missed:
        names = "; ".join(margins[at].name for at in missed)
        return replace(best, feasible=False, message=f"Limits outside the search are still not met: {names}.")
    return best


def _with_scatter(
    margin: Margin, at: int, best: Optimum, problem: Problem, searched: Sequence[int]
) -> Margin:
    """Allow a robust limit outside the search twice the worst loss to scatter among those of its kind."""
    limits, deviations = problem.subject_to, problem._deviations
    if (limit := limits[at]).response not in deviations:
        return margin
    losses = [
        abs(np.log(held.value / best.values[held.name])) / deviations[limits[other].response]
        for other, held in zip(searched, best.margins, strict=True)
        if limits[other].response in deviations and type(limits[other].response) is type(limit.response)
    ]
    loss = 2 * deviations[limit.response] * max(losses, default=np.nan)
    value = margin.value * np.exp(loss if limit.upper else -loss)
    (value,), (room,), (met,) = (own.tolist() for own in standing([limit], np.array([value])))
    return replace(margin, value=value, margin=room, met=met)


def _with_omissions_of(problem: Problem, best: Optimum) -> Optimum:
    """The search may hold a load case for its strength alone, though the problem limits its buckling too."""
    analyses = Analyses(best.laminate, best.plate or problem.plate, _DEFAULT)
    unchecked = [text for text in best.unchecked if not is_about_buckling(text)]
    unchecked += dict.fromkeys(
        each.text for each in unjudged_buckling(problem._requirements.responses, problem.subject_to, analyses)
    )
    message = best.message.replace(not_checked(best.unchecked), "") + not_checked(unchecked)
    return replace(best, unchecked=tuple(unchecked), message=message)


def _first_choice(problem: Problem, groups: Sequence[Sequence[int]], seed: int) -> set[int]:
    """Of each group, the cases that are most often the worst."""
    layout, random = problem._layouts[0][1], np.random.default_rng(seed)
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
    columns = found._bounds, *verified.standing, found._modes_at_limits
    for at, bound, value, margin, met, mode in zip(due, *columns, strict=True):
        limit, name = limits[at], problem._requirements.name(limits[at].response)
        values[name] = float(found._values[bound.response])
        margins[at] = Margin(
            name, limit.bound, limit.upper, float(value), float(margin), bool(met), False, mode
        )
    return values, margins

"""Feeding a verdict back into the search, so that its next design passes."""

import numpy as np

from jaxplate._design.search import Search
from jaxplate._design.verification import Verdict, judged_rows

# An exact buckling factor this far below that of the plate model is another mode: wrinkling.
_ANOTHER_MODE = 0.04


def correct(search: Search, verdict: Verdict, target: int, safety: float, may_loosen: bool) -> float:
    """Shift the rows by what verification found, plus `safety`. Returns how much a limit was eased."""
    goals, values = search.goals, verdict.design.values
    if verdict.by_ritz is None:
        return 0.0
    judged = judged_rows(search, verdict, target)
    by_ritz = np.diagonal(goals.raw_rows(verdict.by_ritz, target))
    wrinkles = (goals.guide != goals.response) & (judged - by_ritz > _ANOTHER_MODE)
    guided = judged - goals.guide_rows(values, target) + safety
    goals.guide_shift[target, wrinkles] = np.maximum(guided, goals.guide_shift[target])[wrinkles]

    solved = np.array([goals.responses[index]._is_solved for index in goals.response])
    old = goals.shift[target].copy()
    lack = np.where(wrinkles, by_ritz, judged) - goals.raw_rows(values, target)
    lack = np.where(np.isfinite(lack), lack, old) + safety * solved
    goals.shift[target] = lack if may_loosen else np.maximum(lack, old)
    return float(np.max((old - goals.shift[target])[goals.objectives :], initial=0.0))

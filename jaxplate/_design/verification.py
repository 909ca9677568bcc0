"""A design analysed again at higher fidelity: converged Ritz for the real edges, and exact 3D elasticity."""

from typing import NamedTuple

import numpy as np

from jaxplate._core.names import COUPLING_LIMIT, MAX_NAVIER_TERMS, MAX_RITZ_TERMS, NAVIER_EDGES
from jaxplate._design.analyses import Method
from jaxplate._design.effort import SEARCH_TERMS, describe, ritz_for, ritz_terms
from jaxplate._design.evaluator import Evaluator
from jaxplate._design.goals import Design
from jaxplate._design.optimum import Check
from jaxplate._design.problem import Problem
from jaxplate._design.responses import BucklingFactor, StrengthRatio
from jaxplate._design.search import Search
from jaxplate._section.models import IteWF
from jaxplate._solvers.options import Navier, Ritz

_FINE_TERMS = 16
_EXTRA_TERMS = 6


class Verdict(NamedTuple):
    design: Design
    values: np.ndarray  # of the responses, by the best analysis
    judged: np.ndarray  # (rows, responses): for each row of the goals, the least favourable values
    checks: tuple[Check, ...]
    by_ritz: np.ndarray | None = None  # as `judged`, without the exact solution


class Verifier:
    """Ritz runs on Ite-WF, the best plate model, whichever model the search has used.

    Its error is estimated from a coarser solution, as if it fell in proportion to the number of terms: the
    rate of a strongly coupled plate, and pessimistic for most. For strength the square is taken, because
    much of that difference comes from the coarse solution's few sampling points, and does not recur.
    """

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        model, solver, points = search.evaluator.method
        self._own_model = isinstance(model, IteWF) or model == "ite-wf"
        best = model if self._own_model else "ite-wf"
        coarse = solver if isinstance(solver, Ritz) else ritz_for(problem.plate, SEARCH_TERMS)
        terms = np.maximum(
            ritz_terms(ritz_for(problem.plate, _FINE_TERMS)), ritz_terms(coarse) + _EXTRA_TERMS
        )
        terms = np.minimum(terms, MAX_RITZ_TERMS)
        if np.any(terms - ritz_terms(coarse) < _EXTRA_TERMS):
            coarse = _ritz(np.minimum(ritz_terms(coarse), terms - _EXTRA_TERMS))
        self._refinement = float(np.min(terms / ritz_terms(coarse)))
        self.solved = np.array([response._is_solved for response in search.goals.responses])
        self.is_strength = np.array(
            [isinstance(response, StrengthRatio) for response in search.goals.responses]
        )
        self._has_exact = self.solved & [not response._has_shear for response in search.goals.responses]
        self._has_exact &= problem.plate.edges in NAVIER_EDGES
        self.fine = self._evaluator(self.solved, Method(best, _ritz(terms)))
        # The search's own values serve as the coarse ones if they can.
        own_coarse = problem.accept_approximation or Method(best, coarse, points) == search.evaluator.method
        self._coarse = None if own_coarse else self._evaluator(self.solved, Method(best, coarse, points))
        buckles = self._has_exact & [isinstance(r, BucklingFactor) for r in search.goals.responses]
        waves = _buckling_waves(problem)
        # The search of short waves is the one analysis that takes longer to run than to compile well.
        self._exact = [
            (chosen, self._evaluator(chosen, Method("exact", navier), quick_compile))
            for chosen, navier, quick_compile in (
                (self._has_exact & ~buckles, Navier(), True),
                (buckles, Navier(terms=waves), waves is not None),
            )
        ]
        self.ritz, self.exact = [self.fine, self._coarse], [evaluator for _, evaluator in self._exact]
        self._verdicts: dict[tuple[int, bytes], Verdict] = {}

    def converged(self, design: Design) -> np.ndarray:
        """The values by the fine Ritz solution alone."""
        return self._again(self.fine, self.solved, design)[0]

    def judge(self, design: Design, with_exact: bool) -> Verdict:
        key = (id(design.layout), design.genes.tobytes())
        if key not in self._verdicts:
            self._verdicts[key] = self._judge(design, with_exact)
        return self._verdicts[key]

    def optimism(self, verdict: Verdict, target: int) -> float:
        """By how much the search overrated a stiffness that decides the design."""
        goals = self.search.goals
        # A search that cannot meet the limits even by its own analysis has exploited nothing.
        if goals.rank(verdict.design, target)[1] > 0:
            return 0.0
        claimed, found = (
            goals.raw_rows(values, target) for values in (verdict.design.values, verdict.values)
        )
        decides = (np.arange(len(found)) < goals.objectives) | (found > 0)
        return float(
            np.expm1(np.max((found - claimed)[decides & ~self.is_strength[goals.response]], initial=0))
        )

    def better_method(self) -> Method:
        """For a second search: Ritz on the best model, or if it was that already, more terms."""
        assert self.fine is not None
        old, fine = self.search.evaluator.method, self.fine.method
        solver = ritz_for(self.search.problem.plate, SEARCH_TERMS)
        if isinstance(old.solver, Ritz) and (
            self._own_model or np.any(ritz_terms(old.solver) < ritz_terms(solver))
        ):
            solver = _ritz((ritz_terms(old.solver) + ritz_terms(fine.solver)) // 2)
        return Method(fine.model, solver, old.points)

    def _judge(self, design: Design, with_exact: bool) -> Verdict:
        search, goals = self.search, self.search.goals
        accepted = search.problem.accept_approximation or self.fine is None
        searched = search.evaluator.method
        own = accepted or not self._own_model
        checks = [
            self._check(
                f"search: {describe(searched)}", design.values, np.ones(len(search.problem._names), bool), own
            )
        ]
        unchanged = np.tile(design.values, (len(goals.sign), 1))
        if self.fine is None:
            return Verdict(design, design.values, unchanged, tuple(checks))
        fine = self.converged(design)
        coarse = self._again(self._coarse, self.solved, design)[0]
        error = np.nan_to_num(np.abs(coarse / np.where(self.solved, fine, 1) - 1)) * self.solved
        error /= self._refinement ** np.where(self.is_strength, 2, 1) - 1
        label = describe(self.fine.method)
        checks.append(self._check(label, fine, self.solved, not accepted, None if accepted else error))
        opinions = [fine * (1 + error), fine / (1 + error), *[design.values] * own]
        by_ritz = self._least_favourable(opinions, fine)
        if self._has_exact.any() and with_exact:
            exact, coupling = design.values, np.zeros(len(fine))
            for chosen, evaluator in self._exact:
                exact, hidden = self._again(evaluator, chosen, design._replace(values=exact))
                coupling += hidden
            checks.append(self._check("exact 3D, Navier", exact, self._has_exact, not accepted, coupling))
            # With coupling, the exact solution is that of a slightly different plate. It then counts only
            # for what coupling cannot explain, such as the wrinkling of a face.
            doubt = 1 + np.where(coupling > COUPLING_LIMIT, np.sqrt(np.abs(coupling)), 0.0)
            opinion = np.clip(fine, exact / doubt, exact * doubt)
            opinions.append(np.where(self._has_exact & np.isfinite(exact), opinion, fine))
        if accepted:
            return Verdict(design, design.values, unchanged, tuple(checks))
        return Verdict(design, fine, self._least_favourable(opinions, fine), tuple(checks), by_ritz)

    def _least_favourable(self, opinions: list[np.ndarray], fine: np.ndarray) -> np.ndarray:
        goals = self.search.goals
        judged = np.where(goals.sign[:, None] > 0, np.max(opinions, axis=0), np.min(opinions, axis=0))
        judged[: goals.objectives] = fine
        return judged

    def _evaluator(self, chosen: np.ndarray, method: Method, quick_compile: bool = True) -> Evaluator | None:
        problem = self.search.problem
        responses = [self.search.goals.responses[index] for index in np.flatnonzero(chosen)]
        return (
            Evaluator(responses, problem._layout.materials, problem.plate, method, 1, quick_compile)
            if responses
            else None
        )

    def _again(
        self, evaluator: Evaluator | None, chosen: np.ndarray, design: Design
    ) -> tuple[np.ndarray, np.ndarray]:
        values, coupling = design.values.copy(), np.zeros(len(chosen))
        if evaluator is not None:
            found = evaluator.with_coupling(*design.layout.filled(design.genes[None]))
            values[chosen], coupling[chosen] = found[0][0], found[1][0]
        return values, coupling

    def _check(
        self,
        label: str,
        values: np.ndarray,
        chosen: np.ndarray,
        decisive: bool,
        errors: np.ndarray | None = None,
    ) -> Check:
        def named(numbers: np.ndarray) -> dict[str, float]:
            return {
                self.search.problem._names[index]: float(numbers[index]) for index in np.flatnonzero(chosen)
            }

        return Check(label, named(values), {} if errors is None else named(errors), decisive)


def judged_rows(search: Search, verdict: Verdict, target: int) -> np.ndarray:
    return np.diagonal(search.goals.raw_rows(verdict.judged, target))


def judged_rank(search: Search, verdict: Verdict, target: int) -> tuple[float, float, float]:
    objective, violation = search.goals.score(judged_rows(search, verdict, target))
    return verdict.design.breach, float(violation), float(objective)


def _buckling_waves(problem: Problem) -> tuple[int, int] | None:
    """Without a soft layer a plate buckles in long waves, and the slow search of short ones is left out."""
    materials, plate = problem._layout.materials, problem.plate
    if any(m.core for m in materials) or min(m.G23 for m in materials) < max(m.E1 for m in materials) / 200:
        return None
    # A half-wave is at least (E2 / E1)^(1/4) of the other side.
    waves = max(max(m.E1 / m.E2, m.E2 / m.E1) for m in materials) ** 0.25
    m, n = (
        min(int(waves * aspect) + 2, MAX_NAVIER_TERMS) for aspect in (plate.a / plate.b, plate.b / plate.a)
    )
    return m, n


def _ritz(terms: np.ndarray) -> Ritz:
    return Ritz(terms=(int(terms[0]), int(terms[1])))

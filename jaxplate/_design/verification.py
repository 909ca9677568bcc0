"""A design analysed again at higher fidelity: converged Ritz for the real edges, and exact 3D elasticity."""

from typing import NamedTuple

import numpy as np

from jaxplate._core.names import COUPLING_LIMIT, MAX_RITZ_TERMS, NAVIER_EDGES
from jaxplate._design.effort import SEARCH_TERMS, describe, ritz_for, ritz_terms
from jaxplate._design.evaluator import Evaluator
from jaxplate._design.goals import Design
from jaxplate._design.optimum import Check
from jaxplate._design.responses import Method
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


class Verifier:
    """Ritz runs on Ite-WF, the best plate model, whichever model the search has used.

    Its error is estimated from a coarser solution, as if it fell with the square of the number of terms.
    That is about the rate at a singular corner, and pessimistic elsewhere.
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
            coarse = Ritz(terms=tuple(map(int, np.minimum(ritz_terms(coarse), terms - _EXTRA_TERMS))))
        self._refinement = float(np.min(terms / ritz_terms(coarse)))
        self.solved = np.array([response._is_solved for response in problem._responses])
        self._has_exact = self.solved & [not response._has_shear for response in problem._responses]
        self._has_exact &= problem.plate.edges in NAVIER_EDGES
        self.fine = self._evaluator(self.solved, Method(best, Ritz(terms=tuple(map(int, terms)))))
        # The search's own values serve as the coarse ones if they can.
        own_coarse = problem.accept_approximation or Method(best, coarse, points) == search.evaluator.method
        self._coarse = None if own_coarse else self._evaluator(self.solved, Method(best, coarse, points))
        self.exact = self._evaluator(self._has_exact, Method("exact", Navier()))
        self.ritz = (self.fine, self._coarse)
        self._verdicts: dict[tuple[int, bytes], Verdict] = {}

    def converged(self, design: Design) -> np.ndarray:
        """The values by the fine Ritz solution alone."""
        return self._again(self.fine, self.solved, design)[0]

    def judge(self, design: Design, with_exact: bool) -> Verdict:
        key = (id(design.layout), design.genes.tobytes())
        if key not in self._verdicts:
            self._verdicts[key] = self._judge(design, with_exact)
        return self._verdicts[key]

    def _judge(self, design: Design, with_exact: bool) -> Verdict:
        search, goals = self.search, self.search.goals
        accepted = search.problem.accept_approximation or self.fine is None
        searched = search.evaluator.method
        own = accepted or not self._own_model
        checks = [self._check(f"search: {describe(searched)}", design.values, self.solved | True, own)]
        unchanged = np.tile(design.values, (len(goals.sign), 1))
        if self.fine is None:
            return Verdict(design, design.values, unchanged, tuple(checks))
        fine = self.converged(design)
        coarse = self._again(self._coarse, self.solved, design)[0]
        error = np.nan_to_num(np.abs(coarse / np.where(self.solved, fine, 1) - 1)) * self.solved
        error /= self._refinement**2 - 1
        checks.append(
            self._check(
                describe(self.fine.method), fine, self.solved, not accepted, None if accepted else error
            )
        )
        opinions = [fine * (1 + error), fine / (1 + error), *[design.values] * own]
        if self.exact is not None and with_exact:
            exact, coupling = self._again(self.exact, self._has_exact, design)
            # With coupling, the exact solution is that of another plate: it is shown, and decides nothing.
            applies = bool(np.all(coupling <= COUPLING_LIMIT))
            checks.append(
                self._check("exact 3D, Navier", exact, self._has_exact, applies and not accepted, coupling)
            )
            opinions += [np.where(self._has_exact & np.isfinite(exact), exact, fine)] * applies
        if accepted:
            return Verdict(design, design.values, unchanged, tuple(checks))
        judged = np.where(goals.sign[:, None] > 0, np.max(opinions, axis=0), np.min(opinions, axis=0))
        judged[: goals.objectives] = fine
        return Verdict(design, fine, judged, tuple(checks))

    def _evaluator(self, chosen: np.ndarray, method: Method) -> Evaluator | None:
        problem = self.search.problem
        responses = [problem._responses[index] for index in np.flatnonzero(chosen)]
        return Evaluator(responses, problem._layout.materials, problem.plate, method) if responses else None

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
    return np.diagonal(search.goals.rows(verdict.judged, target, shifted=False))


def judged_rank(search: Search, verdict: Verdict, target: int) -> tuple[float, float, float]:
    objective, violation = search.goals.score(judged_rows(search, verdict, target))
    return verdict.design.breach, float(violation), float(objective)

"""One run from start to end: gradient search, discrete search, verification, and correction."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxplate._core.checks import require_type, require_x64, whole_number
from jaxplate._core.interrupts import postponed_interrupts
from jaxplate._design.analyses import Analyses, Method
from jaxplate._design.continuous import explore, polish
from jaxplate._design.correction import correct
from jaxplate._design.discrete import Evolution
from jaxplate._design.effort import describe, effort_for, search_method
from jaxplate._design.evaluator import Evaluator, explain_failure
from jaxplate._design.goals import Design
from jaxplate._design.optimum import Optimum, Progress
from jaxplate._design.problem import Problem
from jaxplate._design.search import Search
from jaxplate._design.summary import Findings, snapshot, summarise
from jaxplate._design.verification import Verdict, Verifier, judged_rank
from jaxplate._errors import InputError

MAX_STARTS = 10_000
# Added to a correction in each round, since the corrected design will need a slightly different one.
_SAFETY = (3e-4, 1e-3, 4e-3, 1.5e-2, 3e-2, 6e-2, 0.12)
_MISLEADING = 0.04
_WORTH_ANOTHER_ROUND = 3e-3


def optimize(
    problem: Problem,
    *,
    seed: int = 0,
    starts: int | None = None,
    optimizer: Any = None,
    steps: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Optimum:
    """The best design for `problem`, verified at higher fidelity. Check its `feasible`.

    `starts` random designs descend together for `steps` steps of an Optax `optimizer`, which sees angles
    in radians and logarithms of thicknesses and responses. The defaults suit any units. The same
    `seed` gives the same design. `progress` is called after every batch. Ctrl-C ends the run after the
    batch in hand, and returns the best design so far, marked `interrupted`.
    """
    require_type("problem", problem, Problem)
    bounds = np.array([[limit.bound for limit in problem.subject_to]])
    return Run(problem, bounds, seed, starts, optimizer, steps, progress).results()[0]


class Run:
    """Solves `problem` once for each row of `bounds`, all in the same batches."""

    def __init__(
        self,
        problem: Problem,
        bounds: np.ndarray,
        seed: int,
        starts: int | None,
        optimizer: Any,
        steps: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        require_x64()
        if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
            raise InputError(
                f"optimizer must be an Optax optimiser such as optax.adam(0.1), got {optimizer!r}."
            )
        self._starts = None if starts is None else whole_number("starts", starts, 1, MAX_STARTS)
        self._steps = None if steps is None else whole_number("steps", steps, 1, 1_000_000)
        self._optimizer, self._progress = optimizer, progress
        self.search = Search(problem, bounds, whole_number("seed", seed, 0, 2**63), self._announce)
        self.targets = range(len(bounds))
        self.findings = [Findings() for _ in self.targets]
        self._evolution: Evolution | None = None
        self._compiler = ThreadPoolExecutor(max_workers=1)
        self._use(search_method(problem))

    def results(self) -> list[Optimum]:
        interrupted = False
        try:
            with postponed_interrupts() as self._deliver_interrupt:
                self._solve()
        except KeyboardInterrupt:
            if not any(self.search.best(target) for target in self.targets):
                raise
            interrupted = True
        finally:
            self._compiler.shutdown(wait=False, cancel_futures=True)
        found = [t for t in self.targets if self.findings[t].verdict or self.search.best(t)]
        return [summarise(self.search, target, self.findings[target], interrupted) for target in found]

    def _use(self, method: Method) -> None:
        search, problem = self.search, self.search.problem
        effort = effort_for(problem, method, self._starts, len(self.targets))
        search.effort = effort._replace(steps=self._steps or effort.steps)
        search.evaluator = Evaluator(
            search.goals.responses,
            search.layout.materials,
            problem.plate,
            method,
            effort.chunk,
            effort.quick_compile,
        )
        self.verifier = Verifier(search)

    def _solve(self) -> None:
        search = self.search
        self._explore()
        if not search.problem.accept_approximation and self.verifier.fine is not None:
            verdicts = self._verify_leaders()
            if self._switched_to_a_better_method(verdicts):
                self._explore()
                verdicts = self._verify_leaders()
            if search.layout.is_discrete:
                for target, verdict in enumerate(verdicts):
                    correct(self.search, verdict, target, 0.0, may_loosen=True)
                    self.findings[target].calibration = verdict.values / verdict.design.values
                self._polish([target for target in self.targets if self._is_outdated(target)])
        if search.layout.is_discrete:
            self._evolution = Evolution(search)
            self._evolution.seed([findings.optima for findings in self.findings])
            for target in self.targets:
                self._evolution.evolve(target)
        self._settle()
        self._look_back()

    def _explore(self) -> None:
        search = self.search
        self._announce("gradient", 0, search.effort.steps)
        self._compile_ahead()
        optima = explore(search, self._optimizer)
        if not any(optima):
            laminate = search.layout.laminate(search.layout.extreme(heaviest=True)[0])
            analyses = Analyses(laminate, search.problem.plate, search.evaluator.method)
            raise explain_failure(search.goals.responses, analyses)
        for findings, designs in zip(self.findings, optima, strict=True):
            findings.optima = designs or next(filter(None, optima))

    def _compile_ahead(self) -> None:
        """Compile the later programs on another core meanwhile. Processes must keep in step, so not there."""
        search = self.search
        if jax.process_count() == 1:
            evaluators = [
                *self.verifier.ritz,
                *[search.evaluator] * search.layout.is_discrete,
                *self.verifier.exact,
            ]
            for evaluator in filter(None, evaluators):
                evaluator.compile_ahead(self._compiler)

    def _verify_leaders(self) -> list[Verdict]:
        """The exact solution is slow, and is spent only on designs that could be the answer."""
        final = not self.search.layout.is_discrete
        return [self._verify(self.findings[target].optima[0], target, final) for target in self.targets]

    def _verify(self, design: Design, target: int, with_exact: bool = True) -> Verdict:
        self._announce("verify", target, len(self.targets))
        return self.verifier.judge(design, with_exact)

    def _switched_to_a_better_method(self, verdicts: list[Verdict]) -> bool:
        """A constant correction cannot mend an analysis whose errors the search has learned to exploit."""
        search, old = self.search, self.search.evaluator.method
        worst = max(self.verifier.optimism(verdict, target) for target, verdict in enumerate(verdicts))
        if not worst > _MISLEADING:
            return False
        self._use(self.verifier.better_method())
        search.forget()
        for findings in self.findings:
            findings.notes.append(
                f"The best design by {describe(old)} was {worst:.0%} too optimistic, so the search "
                f"was run again with {describe(search.evaluator.method)}."
            )
        return True

    def _settle(self) -> None:
        """Verify the best design; if the finer analyses disagree, correct the limits and search again."""
        goals, pending = self.search.goals, list(self.targets)
        for attempt, safety in enumerate(_SAFETY):
            failed, slack = [], []
            for target in pending:
                findings, design = self.findings[target], self._leaders(target)[0]
                rank, kept = goals.rank(design, target), findings.verdict
                is_safe = kept is not None and not any(judged_rank(self.search, kept, target)[:2])
                if kept and is_safe and not rank[2] < goals.rank(kept.design, target)[2] - 1e-3:
                    continue
                verdict = self._verify(design, target)
                judged = judged_rank(self.search, verdict, target)
                if kept is None or judged < judged_rank(self.search, kept, target):
                    findings.verdict = verdict
                loosened = correct(self.search, verdict, target, safety, may_loosen=attempt == 0)
                if design.breach == 0 and judged[1] > 0 and (rank[1] == 0 or judged[1] < loosened):
                    failed.append(target)
                elif judged[1] == 0 and loosened > _WORTH_ANOTHER_ROUND:
                    slack.append(target)
            pending = failed + slack
            if not pending or safety == _SAFETY[-1]:
                return
            if self._evolution is None:
                self._polish(pending)
            else:
                for target in pending if self.search.layout.continuous.any() else failed:
                    self._evolution.evolve(target, share=0.4)

    def _is_outdated(self, target: int) -> bool:
        """Whether corrections have moved a limit that the continuous optimum is close to."""
        goals, values = self.search.goals, self.findings[target].optima[0].values
        now, before = (rows(values, target)[goals.objectives :] for rows in (goals.rows, goals.raw_rows))
        eased = (np.abs(before) < _WORTH_ANOTHER_ROUND) & (now < -_WORTH_ANOTHER_ROUND)
        return bool(np.any(eased | (now > 2 * _WORTH_ANOTHER_ROUND)))

    def _polish(self, targets: Iterable[int]) -> None:
        """Carry the best continuous optima to the corrected limits."""
        count = 1 if self.search.layout.is_discrete else 2
        leaders = [(target, design) for target in targets for design in self.findings[target].optima[:count]]
        for target, design in polish(self.search, leaders):
            self.findings[target].optima.append(design)
        for target, findings in enumerate(self.findings):
            findings.optima.sort(key=lambda design: self.search.goals.rank(design, target))

    def _leaders(self, target: int) -> list[Design]:
        return self._evolution.ranked(target, 200) if self._evolution else self.findings[target].optima

    def _look_back(self) -> None:
        """Collect what the report sets beside the result."""
        search = self.search
        for target, findings in enumerate(self.findings):
            if self._evolution and self._is_outdated(target):
                self._polish([target])
            findings.rivals = self._leaders(target)
            findings.challenger = self._evolution.challenger(target) if self._evolution else None
            genes = findings.optima[0].start
            if genes is not None and len(self.targets) == 1:
                values = search.evaluator.gradients(*search.loose.filled(genes[None]), 1.0)[0][0]
                findings.start = Design(genes, search.loose, values)
                if not search.problem.accept_approximation:
                    findings.start = findings.start._replace(values=self.verifier.converged(findings.start))

    def _announce(self, stage: str, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(snapshot(self.search, self.findings, stage, done, total))
        self._deliver_interrupt()

"""One run from start to end: gradient search, discrete search, verification, and correction."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from jaxplate._assess.method import Method
from jaxplate._assess.verdict import assess_by
from jaxplate._core.checks import require_x64
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._core.plain import whole_number
from jaxplate._design.discrete.evolution import Evolution
from jaxplate._design.gradient.descent import Optimizer
from jaxplate._design.gradient.exploration import explore, polish
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Optimum, Progress
from jaxplate._design.result.summary import Findings, snapshot, summarise
from jaxplate._design.search.context import Search
from jaxplate._design.search.effort import Effort, better_method, effort_for, search_method
from jaxplate._design.search.evaluator import Evaluator
from jaxplate._design.search.goals import Design, Goals, Rank
from jaxplate._design.search.journal import Journal
from jaxplate._design.space.spaces import relaxed
from jaxplate._design.verify.correction import corrected, optimism
from jaxplate._design.verify.verifier import Verdict, Verifier
from jaxplate._errors import InputError

MAX_STARTS = 10_000
# Added to a correction in each round, since the corrected design will need a slightly different one.
_SAFETY = (3e-4, 1e-3, 4e-3, 1.5e-2, 3e-2, 6e-2, 0.12)
# Few terms alone are up to about 3 % off, which a constant correction mends. More than that varies by design.
_MISLEADING = 0.04
# Slack in a limit that is worth about a thousandth of the mass.
_WORTH_ANOTHER_ROUND = 3e-3
# A gain in the objective below that does not pay for verifying another design.
_WORTH_VERIFYING = 1e-3
# Of the generations, after a correction: the population is already near the answer.
_SECOND_EVOLUTION = 0.4
# Among this many of the best stacks there are enough distinct runners-up.
_RIVALS = 200


class Settings(NamedTuple):
    """The arguments of `optimize`."""

    seed: int
    starts: int | None
    optimizer: Optimizer | None
    steps: int | None
    progress: Callable[[Progress], None] | None


class NoAnswerError(InputError):
    """No start of a search could be analysed."""


class Run:
    """Solves a plain `problem` once for each row of `bounds`, all in the same batches."""

    def __init__(self, problem: Problem, bounds: np.ndarray, settings: Settings) -> None:
        seed, starts, optimizer, steps, progress = settings
        require_x64()
        if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
            raise InputError(
                f"optimizer must be an Optax optimiser such as optax.adam(0.1), got {optimizer!r}."
            )
        self._starts = None if starts is None else whole_number("starts", starts, 1, MAX_STARTS)
        self._steps = None if steps is None else whole_number("steps", steps, 1, 1_000_000)
        self._optimizer, self._progress = optimizer, progress
        self.targets = range(len(bounds))
        self.findings = [Findings() for _ in self.targets]
        self._evolution: Evolution | None = None
        layout, method = problem._layout, search_method(problem)
        effort, evaluator = self._equipment(problem, method)
        self.search = Search(
            problem=problem,
            loose=relaxed(layout, problem._rules) if layout.is_discrete else layout,
            goals=Goals(problem, bounds),
            evaluator=evaluator,
            effort=effort,
            rng=np.random.default_rng(whole_number("seed", seed, 0, 2**63)),
            journal=Journal(layout, len(bounds), self._announce),
        )
        self._verifier = Verifier(problem, method)

    def scout(self) -> None:
        """The gradient search alone, after which the run has a `prospect`."""
        with watching_interrupts(postponed=True):
            self._explore()

    def results(self) -> list[Optimum]:
        try:
            with watching_interrupts(postponed=True):
                self._solve()
        except KeyboardInterrupt:
            if not any(self.search.journal.best(target) for target in self.targets):
                raise
            return self.summaries(interrupted=True)
        return self.summaries(interrupted=False)

    def summaries(self, interrupted: bool) -> list[Optimum]:
        found = [t for t in self.targets if self.findings[t].verdict or self.search.journal.best(t)]
        return [summarise(self.search, target, self.findings[target], interrupted) for target in found]

    def prospect(self) -> Rank:
        """Of a run with one target, by its own analysis. The objective is signed, but not scaled."""
        (findings,) = self.findings
        design = findings.optima[0] if findings.optima else self.search.journal.best(0)
        assert design is not None
        return self._comparable(self.search.goals.rank(design, 0), design.values)

    def standing(self) -> Rank:
        """The same, as verified."""
        (findings,) = self.findings
        if findings.verdict is None:
            return self.prospect()
        return self._comparable(findings.verdict.rank(self.search.goals, 0), findings.verdict.values)

    def _comparable(self, rank: Rank, values: np.ndarray) -> Rank:
        goals = self.search.goals
        return rank._replace(objective=float(goals.sign[0] * goals.objective_value(values)))

    def _equipment(self, problem: Problem, method: Method) -> tuple[Effort, Evaluator]:
        effort = effort_for(problem, method, self._starts, len(self.targets))
        evaluator = Evaluator(problem, method, effort.chunk, effort.quick_compile)
        return effort._replace(steps=self._steps or effort.steps), evaluator

    def _solve(self) -> None:
        problem, is_discrete = self.search.problem, self.search.layout.is_discrete
        if not any(findings.optima for findings in self.findings):
            self._explore()
        if problem.robust or (self._verifier.has_work and not problem.accept_approximation):
            verdicts = self._verify_leaders()
            if self._switched_to_a_better_method(verdicts):
                self._explore()
                verdicts = self._verify_leaders()
            if is_discrete:
                for target, verdict in enumerate(verdicts):
                    self._correct(verdict, target, 0.0, may_loosen=True)
                    self.findings[target].calibration = verdict.values / verdict.design.values
                self._polish([target for target in self.targets if self._is_outdated(target)])
        if is_discrete:
            self._evolution = Evolution(self.search)
            self._evolution.seed([findings.optima for findings in self.findings])
            for target in self.targets:
                self._evolution.evolve(target)
        self._settle()
        self._look_back()

    def _explore(self) -> None:
        search = self.search
        self._announce("gradient", 0, search.effort.steps)
        compiler = ThreadPoolExecutor(max_workers=2)
        try:
            if search.layout.varies.any():
                compiling = search.evaluator.compile_ahead(compiler, with_values=search.layout.is_discrete)
                if compiling is not None:
                    self._verifier.rehearse(until=compiling.done)
            optima = explore(search, self._optimizer)
        finally:
            compiler.shutdown(wait=False, cancel_futures=True)
        if not any(optima):
            self._explain_failure()
        for findings, designs in zip(self.findings, optima, strict=True):
            findings.optima = designs or next(filter(None, optima))

    def _explain_failure(self) -> NoReturn:
        layout, problem = self.search.layout, self.search.problem
        (heaviest,) = layout.extreme(heaviest=True)
        laminate, plate = layout.laminate(heaviest), layout.plate(heaviest, problem.plate)
        found = assess_by(self.search.evaluator.method, laminate, plate, problem._responses)
        try:
            found._require_answers()
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        raise NoAnswerError("The responses have no usable value or gradient at any of the starting designs.")

    def _verify_leaders(self) -> list[Verdict]:
        """The exact solution is slow, and is spent only on designs that could be the answer."""
        final = not self.search.layout.is_discrete
        return [self._verify(self.findings[target].optima[0], target, final) for target in self.targets]

    def _verify(self, design: Design, target: int, with_exact: bool = True) -> Verdict:
        self._announce("verify", target, len(self.targets))
        return self._verifier.judge(design, self.search.goals, target, with_exact)

    def _correct(self, verdict: Verdict, target: int, safety: float, may_loosen: bool) -> float:
        """Returns how much a limit was eased."""
        if self.search.problem.accept_approximation and not self.search.problem.robust:
            return 0.0
        margins = safety * self._verifier.is_uncertain[self.search.goals.response]
        goals, eased = corrected(self.search.goals, verdict, target, margins, may_loosen)
        self.search = replace(self.search, goals=goals)
        if self._evolution is not None:
            self._evolution.aim(self.search)
        return eased

    def _switched_to_a_better_method(self, verdicts: list[Verdict]) -> bool:
        """A constant correction cannot mend an analysis whose errors the search has learned to exploit."""
        search, old = self.search, self.search.evaluator.method
        worst = max(optimism(search.goals, verdict, target) for target, verdict in enumerate(verdicts))
        if search.problem.accept_approximation or not worst > _MISLEADING:
            return False
        method = better_method(old, search.problem)
        effort, evaluator = self._equipment(search.problem, method)
        self.search = replace(search, effort=effort, evaluator=evaluator)
        self._verifier = Verifier(search.problem, method)
        search.journal.forget()
        for findings in self.findings:
            findings.notes.append(
                f"The best design by {old} was {worst:.0%} too optimistic, so the search "
                f"was run again with {method}."
            )
        return True

    def _settle(self) -> None:
        """Verify the best design; if the finer analyses disagree, correct the limits and search again."""
        pending = list(self.targets)
        for safety in _SAFETY:
            outcomes = {target: self._verify_leader(target, safety) for target in pending}
            failed = [target for target in pending if outcomes[target] == "failed"]
            pending = failed + [target for target in pending if outcomes[target] == "slack"]
            if not pending or safety == _SAFETY[-1]:
                return
            if self._evolution is None:
                self._polish(pending)
            else:
                for target in pending if self.search.layout.continuous.any() else failed:
                    self._evolution.evolve(target, share=_SECOND_EVOLUTION)

    def _verify_leader(self, target: int, safety: float) -> Literal["settled", "failed", "slack"]:
        """Keeps the best verdict so far, corrects the goals, and says whether searching again would help."""
        goals, findings, design = self.search.goals, self.findings[target], self._leaders(target)[0]
        claimed, kept = goals.rank(design, target), findings.verdict
        if kept is not None and kept.rank(goals, target).is_feasible:
            gain = goals.rank(kept.design, target).objective - claimed.objective
            if not gain > _WORTH_VERIFYING:
                return "settled"
        verdict = self._verify(design, target)
        judged = verdict.rank(goals, target)
        if kept is None or judged < kept.rank(goals, target):
            findings.verdict = verdict
        eased = self._correct(verdict, target, safety, may_loosen=safety == _SAFETY[0])
        if judged.violation == 0:
            return "slack" if eased > _WORTH_ANOTHER_ROUND else "settled"
        can_mend = claimed.violation == 0 or judged.violation < eased
        return "failed" if design.breach == 0 and can_mend else "settled"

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
        return self._evolution.ranked(target, _RIVALS) if self._evolution else self.findings[target].optima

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
                values = search.evaluator.gradients(*search.loose.inputs(genes[None]), 1.0)[0][0]
                findings.start = Design(genes, search.loose, values)
                if not search.problem.accept_approximation:
                    findings.start = findings.start._replace(values=self._verifier.converged(findings.start))

    def _announce(self, stage: str, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(snapshot(self.search, self.findings, stage, done, total))
        stop_if_interrupted()

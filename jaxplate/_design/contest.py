"""The best of a problem's choices of materials, by best-first search: the most promising run advances."""

from dataclasses import replace

from jaxplate._core.interrupts import watching_interrupts
from jaxplate._design.direct.run import design_directly
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Alternative, Optimum, Progress
from jaxplate._design.run import NoAnswerError, Run, Settings

# By how much a run may still beat its prospect, after its relaxation and after its discrete search.
_DOUBT = {1: 0.1, 2: 0.02}


def best_of(problem: Problem, settings: Settings) -> Optimum:
    if problem._details_space is not None:
        return design_directly(problem, settings)
    return _Contest(problem, settings).winner()


class _Contest:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._notes, self._progress = list(problem._left_out), settings.progress
        watched = settings._replace(progress=settings.progress and self._announce)
        self._runs = {Run(problem, layout, watched): name for name, layout in problem._layouts}
        self._has_choices = len(self._runs) > 1
        self._results: dict[Run, Optimum] = {}

    def winner(self) -> Optimum:
        try:
            with watching_interrupts(postponed=True):
                self._hold()
        except KeyboardInterrupt:
            if self._results and self._has_choices:
                best = self._results[self._leader()]
                best = replace(best, message=f"Interrupted before all materials were tried. {best.message}")
            elif begun := [run for run in self._runs if run.search.best is not None]:
                best = min(begun, key=Run.prospect).result(interrupted=True)
            else:
                raise
            return replace(best, interrupted=True, notes=(*self._notes, *best.notes))
        leader = self._leader()
        ranked = sorted(self._runs, key=lambda run: (run is not leader, not run.is_finished, run.prospect()))
        alternatives, best = tuple(map(self._alternative, ranked)) * self._has_choices, self._results[leader]
        return replace(best, alternatives=alternatives, notes=(*self._notes, *best.notes))

    def _hold(self) -> None:
        for run in list(self._runs):
            try:
                run.advance()
            except NoAnswerError as error:
                if len(self._runs) == 1:
                    raise
                self._notes.append(f"Left out: {self._runs.pop(run)}. {error}")
        while hopeful := [run for run in self._runs if not run.is_finished and self._may_win(run)]:
            run = min(hopeful, key=lambda run: run.prospect()._replace(violation=self._shortfall(run)))
            run.advance()
            if run.is_finished:
                self._results[run] = run.result(interrupted=False)

    def _leader(self) -> Run:
        return min(self._results, key=lambda run: (not self._results[run].feasible, run.prospect()))

    def _shortfall(self, run: Run) -> float:
        return max(run.prospect().violation - _DOUBT[1], 0.0)

    def _may_win(self, run: Run) -> bool:
        if not self._results or (best := self._leader().prospect()).breach > 0:
            return True
        hope = run.prospect()
        if self._shortfall(run) > best.violation or hope.breach > 0:
            return False
        return best.violation > 0 or hope.objective < best.objective + _DOUBT[run.stage] * abs(best.objective)

    def _alternative(self, run: Run) -> Alternative:
        if found := self._results.get(run):
            return Alternative(self._runs[run], found.objective, found.feasible, finished=True)
        hope = run.prospect()
        objective = float(run.search.goals.sign[0] * hope.objective)
        return Alternative(self._runs[run], objective, hope.violation < 0.01, finished=False)

    def _announce(self, progress: Progress) -> None:
        """A verified design stays the best so far while other choices are searched."""
        assert self._progress is not None
        if self._results and (best := self._results[self._leader()]).feasible:
            progress = replace(progress, best=best, within_limits=True, layable=True)
        shares = [run.share for run in self._runs]
        share = (max(shares) + sum(shares) / len(shares)) / 2
        self._progress(
            replace(progress, evaluations=sum(run.search.evaluations for run in self._runs), share=share)
        )

"""`optimize`: the best of a problem's variants, and if none is feasible, what would have to give."""

from collections.abc import Callable

from jaxplate._core.plain import require_type
from jaxplate._design.concessions import with_concessions
from jaxplate._design.contest import best_of
from jaxplate._design.critical_cases import on_critical_cases
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Optimum, Progress
from jaxplate._design.run import Settings, checked_settings
from jaxplate._design.search.descent import Optimizer


def optimize(
    problem: Problem,
    *,
    seed: int = 0,
    starts: int | None = None,
    optimizer: Optimizer | None = None,
    steps: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Optimum:
    """The best design for `problem`, verified at higher fidelity. Check its `feasible`.

    The search analyses few designs, and runs on a model built from their gradients. On that model, `starts`
    designs descend together for `steps` steps of an Optax `optimizer`, which sees angles
    in radians and logarithms of thicknesses and responses. The defaults suit any units. The same
    `seed` gives the same design. `progress` is called after every batch. Ctrl-C ends the run after the
    batch in hand, and returns the best design so far, marked `interrupted`.
    """
    require_type("problem", problem, Problem)
    return solve(problem, checked_settings(seed, starts, optimizer, steps, progress))


def solve(problem: Problem, settings: Settings) -> Optimum:
    def on_limits(own: Problem) -> Optimum:
        return with_concessions(own, best_of(own, settings), settings._replace(seeks_continuous=False))

    return on_critical_cases(problem, on_limits, settings.seed)

"""The default method of a search, and how much work it does. Budgets count analyses, never seconds."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxplate._batch.programs import all_equations, shape_of
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import EXACT_MODELS, MAX_RITZ_TERMS
from jaxplate._core.plate import Plate
from jaxplate._design.analyses import Method
from jaxplate._design.problem import Problem
from jaxplate._design.responses import Response
from jaxplate._solvers.options import Navier, Ritz

SEARCH_TERMS = 7
_SEARCH_POINTS = 5
_LITTLE_WORK = 100_000


class Effort(NamedTuple):
    starts: int
    steps: int  # of the Optax optimiser
    finalists: int
    finishing_steps: int
    hops: int
    hop_trials: int
    batch: int  # discrete designs analysed in a generation
    brood: int  # and bred, to choose them from
    generations: int
    patience: int  # generations without progress
    chunk: int
    quick_compile: bool  # at the price of slower code


_LAVISH = Effort(32, 40, 8, 60, 3, 96, 384, 1024, 150, 30, 16, False)
_THRIFTY = Effort(16, 20, 4, 30, 2, 20, 32, 1024, 30, 8, 1, True)


def effort_for(problem: Problem, method: Method, starts: int | None, targets: int) -> Effort:
    solved = any(response._is_solved for response in problem._responses)
    cheap = not solved or (isinstance(method.solver, Navier) and method.model == "clt")
    cheap = cheap and _work_of_own_functions(problem) < _LITTLE_WORK
    effort = _LAVISH if cheap else _THRIFTY
    if problem._layout.is_discrete and not cheap:
        # Here the gradient search only shows the discrete one where to begin.
        effort = effort._replace(starts=8, steps=14, finalists=2, finishing_steps=20, hops=1, hop_trials=8)
    if targets > 1:
        # The points of a front share their discoveries, so each needs less.
        effort = effort._replace(
            starts=max(4, effort.starts // 3),
            finalists=max(2, effort.finalists // 2),
            hops=1,
            hop_trials=effort.hop_trials // 2,
            generations=effort.generations // 2,
            patience=effort.patience // 2,
        )
    return effort if starts is None else effort._replace(starts=starts)


def _work_of_own_functions(problem: Problem) -> int:
    """How many numbers the user's functions compute: they may well run an analysis of their own."""
    functions = [response.function for response in problem._responses if isinstance(response, Response)]
    layout = problem._layout

    def run(angles: Any, thicknesses: Any) -> list[Any]:
        return [function(Laminate(layout.materials, angles, thicknesses)) for function in functions]

    program = jax.make_jaxpr(run)(*np.ones((2, len(layout.materials)))).jaxpr
    return sum(math.prod(shape_of(var)) for equation in all_equations(program) for var in equation.outvars)


def search_method(problem: Problem) -> Method:
    exact = isinstance(problem.model, str) and problem.model in EXACT_MODELS
    default = Navier() if exact else ritz_for(problem.plate, SEARCH_TERMS)
    # Verification looks at more points, and corrects for what the search misses between its few.
    points = None if problem.accept_approximation else _SEARCH_POINTS
    return Method(problem.model, problem.solver or default, points)


def ritz_for(plate: Plate, terms: int) -> Ritz:
    """`terms` across a plate, and more along a long one, which buckles in more half-waves."""
    extra = 1.5 * (np.array([plate.a / plate.b, plate.b / plate.a]) - 1).clip(0)
    along_x, along_y = np.minimum(terms + np.floor(extra + 1e-6), MAX_RITZ_TERMS)
    return Ritz(terms=(int(along_x), int(along_y)))


def ritz_terms(solver: Any) -> np.ndarray:
    return np.broadcast_to(solver.terms, 2)


def describe(method: Method) -> str:
    model, solver, _ = method
    name = model if isinstance(model, str) else type(model).__name__
    return (
        f"{name}, Ritz {'×'.join(map(str, ritz_terms(solver)))}"
        if isinstance(solver, Ritz)
        else f"{name}, Navier"
    )

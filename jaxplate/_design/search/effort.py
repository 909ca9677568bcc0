"""The default method of a search, and how much work it does. Budgets count analyses, never seconds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.resolution import is_graded
from jaxplate._assess.responses import Response
from jaxplate._assess.service import band_modes_for
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import EXACT_MODELS, MAX_RITZ_TERMS, SOLID_MODELS
from jaxplate._core.plate import Plate
from jaxplate._design.problem import Problem
from jaxplate._section.models import IteWF
from jaxplate._solvers.options import Navier, Ritz, as_pair

# The fewest with which Ritz has a clamp's layer, and is within a few per cent for a coupled plate.
SEARCH_TERMS = 7
# Splines come with twice as many again, round local loads and at the edges.
_GRADED_TERMS = 4
# The edges, the centre and the quarter points, where most peaks of stress lie.
_SEARCH_POINTS = 5
# Numbers computed by a user's function. A closed form takes hundreds, and a plate analysis millions.
_LITTLE_WORK = 100_000
# A half-wave along a long plate is about as long as the plate is wide, and takes this many terms.
_TERMS_PER_ASPECT = 1.5
# Two more of each symmetry, which about halves the error of a strongly coupled plate.
_MORE_TERMS = 4
# The modes in a band are counted for a design that has a third of the frequencies of the heaviest.
_SPARE_BAND = 3.0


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


# Each is about the least with which every seed of benchmarks/studies.py reaches its mark: the first where
# an analysis takes microseconds, the second where it takes milliseconds.
_LAVISH = Effort(
    starts=32,
    steps=40,
    finalists=8,
    finishing_steps=60,
    hops=3,
    hop_trials=96,
    batch=384,
    brood=1024,
    generations=150,
    patience=30,
    chunk=16,
    quick_compile=False,
)
_THRIFTY = Effort(
    starts=16,
    steps=20,
    finalists=4,
    finishing_steps=30,
    hops=2,
    hop_trials=20,
    batch=32,
    brood=1024,
    generations=30,
    patience=8,
    chunk=1,
    quick_compile=True,
)


def effort_for(problem: Problem, method: Method, starts: int | None, targets: int) -> Effort:
    cheap = not problem._is_solved.any() or (isinstance(method.solver, Navier) and method.model == "clt")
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

    def run(angles: jax.Array, thicknesses: jax.Array) -> list[object]:
        return [function(Laminate(layout.materials, angles, thicknesses)) for function in functions]

    if not functions:
        return 0
    program = jax.make_jaxpr(run)(*np.ones((2, len(layout.materials))))
    try:
        from jaxplate._batch.programs import all_equations, shape_of

        return sum(math.prod(shape_of(var)) for own in all_equations(program.jaxpr) for var in own.outvars)
    except (ImportError, AttributeError):  # a JAX whose programs cannot be read
        return _LITTLE_WORK


def search_method(problem: Problem) -> Method:
    method = Method(
        problem.model,
        problem.solver,
        is_uncoupled=problem._is_uncoupled,
        is_rough=not problem.accept_approximation,
    )
    layout = problem._layout
    (heaviest,) = layout.extreme(heaviest=True)
    stiffest = layout.laminate(heaviest), layout.plate(heaviest, problem.plate)
    method = method._replace(band_modes=band_modes_for(problem._responses, *stiffest, _SPARE_BAND))
    return with_search_defaults(method, problem._responses, problem._shapes)


def with_search_defaults(method: Method, responses: Sequence[Quantity], plates: Sequence[Plate]) -> Method:
    """A rough method's few points and, with no solver given, few terms, but enough for each plate."""
    if method.is_rough:
        # Verification looks at more points, and corrects for what the search misses between its few.
        method = method._replace(points=_SEARCH_POINTS)
    if method.solver is not None:
        return method
    if isinstance(method.model, str) and method.model in EXACT_MODELS:
        return method._replace(solver=Navier())
    has_splines = any(is_graded(response, method) for response in responses)
    return method._replace(solver=ritz_for_all(plates, _GRADED_TERMS if has_splines else SEARCH_TERMS))


def is_best_model(method: Method) -> bool:
    return isinstance(method.model, IteWF) or method.model == "ite-wf"


def better_method(old: Method, problem: Problem) -> Method:
    """For a second search: Ritz on the best model, or if it was that already, more terms."""
    solver = ritz_for_all(problem._shapes, SEARCH_TERMS)
    if isinstance(old.solver, Ritz) and is_best_model(old):
        terms = np.maximum(as_pair(old.solver.terms), as_pair(solver.terms)) + _MORE_TERMS
        solver = Ritz(tuple(np.minimum(terms, MAX_RITZ_TERMS).tolist()))
    return old._replace(model=old.model if is_best_model(old) else "ite-wf", solver=solver)


def sampling_method(searched: Method, problem: Problem) -> Method:
    """Scatter brings coupling, and acts through the shear of a core, so the method must see both."""
    sees_all = isinstance(searched.solver, Ritz) and (
        is_best_model(searched) or searched.model in SOLID_MODELS
    )
    method = searched if sees_all or problem.accept_approximation else better_method(searched, problem)
    return method._replace(is_rough=False)


def ritz_for_all(plates: Sequence[Plate], terms: int) -> Ritz:
    """Enough for each of the plates."""
    along_x, along_y = np.max([as_pair(ritz_for(plate, terms).terms) for plate in plates], axis=0)
    return Ritz(terms=(int(along_x), int(along_y)))


def ritz_for(plate: Plate, terms: int) -> Ritz:
    """`terms` across a plate, and more along a long one, which buckles in more half-waves."""
    extra = _TERMS_PER_ASPECT * (np.array([plate.a / plate.b, plate.b / plate.a]) - 1).clip(0)
    along_x, along_y = np.minimum(terms + np.floor(extra + 1e-6), MAX_RITZ_TERMS)
    return Ritz(terms=(int(along_x), int(along_y)))

"""The plate model and the terms with which a search analyses its designs."""

from collections.abc import Sequence

import numpy as np

from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.resolution import is_graded, ladder
from jaxplate._assess.service import band_modes_for
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import EXACT_MODELS, MAX_RITZ_TERMS
from jaxplate._core.plate import Plate
from jaxplate._design.space.layout import Layout
from jaxplate._section.models import IteWF
from jaxplate._solvers.options import Navier, Ritz, as_pair

# Within about 1 % for a coupled plate. A search runs few analyses, and these cost little more than fewer.
_TERMS = 9
# Splines come with twice as many again, round local loads and at the edges.
_SPLINE_TERMS = 4
# A half-wave along a long plate is about as long as the plate is wide, and takes this many terms.
_TERMS_PER_ASPECT = 1.5
# Two more of each symmetry, which about halves the error of a strongly coupled plate.
_MORE_TERMS = 4
# Lines along each side on which stresses are judged. The verdict has more, and corrects for what these miss.
SEARCH_POINTS = 9
# The modes in a band are counted for a design that has a third of the frequencies of the heaviest.
SPARE_BAND = 3.0


def search_method(
    given: Method, is_accepted: bool, responses: Sequence[Quantity], layout: Layout, plates: Sequence[Plate]
) -> Method:
    """Fill in what the user has left open in the `given` model and solver, with enough for all `plates`."""
    (heaviest,) = layout.extreme(heaviest=True)
    method = given._replace(
        points=given.points if is_accepted else SEARCH_POINTS,
        is_uncoupled=layout.symmetry == "symmetric",
        is_rough=not is_accepted,
        band_modes=band_modes_for(
            responses, layout.laminate(heaviest), layout.plate(heaviest, plates[0]), SPARE_BAND
        ),
    )
    if method.solver is not None:
        return method
    if isinstance(method.model, str) and method.model in EXACT_MODELS:
        return method._replace(solver=Navier())
    if plates[0]._details or plates[0]._is_curved:
        return method._replace(solver=fewest_terms(responses, layout.laminate(heaviest), plates[0], method))
    has_splines = any(is_graded(response, plate, method) for response in responses for plate in plates)
    return method._replace(solver=_ritz(_terms_for(plates, _SPLINE_TERMS if has_splines else _TERMS)))


def fewest_terms(responses: Sequence[Quantity], laminate: Laminate, plate: Plate, method: Method) -> Ritz:
    """Return the terms with which a verdict would begin on the most demanding of `responses`."""
    firsts = [ladder(response, laminate, plate, method)[0][0].terms or (0, 0) for response in responses]
    return _ritz(np.max(firsts, axis=0))


def is_best_model(method: Method) -> bool:
    return isinstance(method.model, IteWF) or method.model == "ite-wf"


def better_method(old: Method, plates: Sequence[Plate]) -> Method:
    """Return Ritz on the best plate model or, if it was that already, more terms."""
    terms = _terms_for(plates, _TERMS)
    if isinstance(old.solver, Ritz) and is_best_model(old):
        terms = np.maximum(terms, np.add(as_pair(old.solver.terms), _MORE_TERMS))
    return old._replace(model=old.model if is_best_model(old) else "ite-wf", solver=_ritz(terms))


def _terms_for(plates: Sequence[Plate], across: int) -> np.ndarray:
    """Return the terms along x and y. A long plate buckles in more half-waves, and so needs more."""
    aspects = np.max([(plate.a / plate.b, plate.b / plate.a) for plate in plates], axis=0)
    return across + np.floor(_TERMS_PER_ASPECT * (aspects - 1).clip(0) + 1e-6)


def _ritz(terms: np.ndarray) -> Ritz:
    along_x, along_y = np.minimum(terms, MAX_RITZ_TERMS)
    return Ritz(terms=(int(along_x), int(along_y)))

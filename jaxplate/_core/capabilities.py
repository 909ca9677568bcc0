"""What each solver can do, and so every refusal of one. Free of JAX, for case files to read."""

from enum import Enum

from jaxplate._core.names import EXACT_MODELS, NAVIER_EDGES, SOLID_MODELS
from jaxplate._errors import InputError


class Feature(Enum):
    """Each value completes the words "the solver cannot take"."""

    EXACT_MODEL = f"the models {' and '.join(EXACT_MODELS)}"
    SOLID_MODEL = f"the models {' and '.join(SOLID_MODELS)}"
    ANY_EDGES = f"edges other than {' or '.join(NAVIER_EDGES)}"
    SHEAR_LOAD = "shear load"
    VARYING_LOAD = "an edge load that varies"
    POINT_MASSES = "point masses"
    LARGE_DEFLECTION = "large deflection"
    BAND = "the response over a band"
    THERMAL_SHEAR = "the shear force that heat gives this laminate between held edges"
    HELD_COUPLING = "an unsymmetric laminate that heat bends between held edges"
    HARMONICS = "a list of harmonics (m, n)"


_ONLY_NAVIER = {Feature.EXACT_MODEL, Feature.HARMONICS}
_TAKES = {"navier": _ONLY_NAVIER, "ritz": set(Feature) - _ONLY_NAVIER}
_REMEDIES = {"navier": 'use solver = "ritz", with a model that is not exact', "ritz": 'use solver = "navier"'}


def takes(solver: str, feature: Feature) -> bool:
    return feature in _TAKES[solver]


def refusal(solver: str, feature: Feature) -> str | None:
    """Return why the solver of that name cannot take `feature`, or None if it can."""
    if takes(solver, feature):
        return None
    return f"the {solver.title()} solver cannot take {feature.value}: {_REMEDIES[solver]}"


def require(solver: str, feature: Feature) -> None:
    """Raise the refusal, if there is one, in the words of Python."""
    if reason := refusal(solver, feature):
        reason = reason.replace(' = "ritz"', "=Ritz()").replace(' = "navier"', "=Navier()")
        raise InputError(f"T{reason[1:]}.")

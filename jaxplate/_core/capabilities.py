"""What each solver and each detail of a plate can take, and so every refusal. Free of JAX, for case files."""

from collections.abc import Iterable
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
    DETAILS = "curvature, stiffeners, zones, holes, point supports, steered plies or a taper"
    SECTION_LOADS = "moments or shear forces per length"
    HELD_EDGES = "holding the plate in its plane"
    WARPAGE = "free warpage"
    SOUND = "sound transmission"
    LAMINATE_CONSTANTS = "the stiffness or the expansion of the laminate as one number"
    FITTING = "a fit to measured frequencies"
    BLENDING = "a ply book for several panels"
    SWEEP = "a sweep from a case file"
    SIDES_THAT_VARY = "sides that the optimiser varies"
    ROBUST_DESIGN = "a robust design"
    PARETO_FRONT = "a Pareto front"
    SENSITIVITY = "a study of sensitivity or scatter"
    POINT_SUPPORTS = "point supports"
    FRAMES = "stiffeners along y"
    TAPER = "a taper"


class Detail(Enum):
    """Each value completes the words "a plate with"."""

    ZONES = "zones"
    HOLES = "holes"
    STEERING = "steered plies"
    TAPER = "a taper"
    SUPPORTS = "point supports"
    STIFFENERS = "stiffeners"
    CURVATURE = "curvature"


_FIELDS = {Detail.STEERING, Detail.TAPER}
_STACKS = {Detail.ZONES, Detail.STIFFENERS}
_UNEVEN = set(Detail) - {Detail.SUPPORTS}  # the forces in such a plate differ from those on its edges
_LOCAL = set(Detail) - {Detail.CURVATURE}
# The details that each feature is not built for, and what to do instead.
NOT_BUILT = {
    Feature.SOLID_MODEL: (_LOCAL, "use a plate model, such as ite-wf"),
    Feature.LARGE_DEFLECTION: (set(Detail), "export the shell model, and solve that"),
    Feature.SECTION_LOADS: (
        _UNEVEN,
        "they would miss its concentrations, so give the loads that cause them",
    ),
    Feature.HELD_EDGES: ({Detail.SUPPORTS}, "it slides on them, so leave in_plane free"),
    Feature.WARPAGE: (_UNEVEN, "support it, and find its deflection"),
    Feature.SOUND: (_UNEVEN, "the method is that of an endless, flat and uniform plate"),
    Feature.LAMINATE_CONSTANTS: (_FIELDS, "it differs from place to place"),
    Feature.SENSITIVITY: (_STACKS, "it would leave out their plies, so use jax.grad"),
    Feature.SIDES_THAT_VARY: (_LOCAL, "they would stay where they are, so design each size on its own"),
    Feature.ROBUST_DESIGN: (_STACKS | _FIELDS, "raise the limits instead"),
    Feature.PARETO_FRONT: (_STACKS | _FIELDS, "optimise under each limit on mass in turn"),
    Feature.FITTING: (set(Detail), "test a plain coupon"),
    Feature.BLENDING: (set(Detail), "give that panel a case file of its own"),
    Feature.SWEEP: (set(Detail), "analyse each design, or use jaxplate.sweep in Python"),
    Feature.POINT_SUPPORTS: ({Detail.CURVATURE}, "they hold only its deflection, so it would slide off them"),
    Feature.FRAMES: (
        {Detail.CURVATURE},
        "their walls would be curved, so analyse a bay between frames",
    ),
    Feature.TAPER: ({Detail.STIFFENERS}, "their feet need a level surface, so use zones"),
}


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


def unbuilt(details: Iterable[Detail], feature: Feature) -> str | None:
    """Return why a plate with these `details` cannot have `feature`, or None if it can."""
    refused, remedy = NOT_BUILT.get(feature, (set(), ""))
    for detail in details:
        if detail in refused:
            return f"a plate with {detail.value} cannot take {feature.value}: {remedy}"
    return None


def require_built(details: Iterable[Detail], feature: Feature) -> None:
    if reason := unbuilt(details, feature):
        raise InputError(f"A{reason[1:]}.")

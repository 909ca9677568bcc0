"""Names and limits that both the mechanics and the case files need. Free of JAX."""

from typing import Literal

# The kinds of quantity that have a unit.
Kind = Literal[
    "length",
    "force",
    "stress",
    "pressure",
    "line_load",
    "mass",
    "density",
    "frequency",
    "angle",
    "temperature",
    "expansion",
    "level",
    "rigidity",
]

SOLID_MODELS = ("refined", "solid")  # with stretch through the thickness, for any edges
EXACT_MODELS = ("exact", "exact-plane-stress")
# Those that the Navier solver takes. Programs loop over this public name, so it does not grow.
MODELS = (
    "clt",
    "fosdt",
    "tosdt",
    "fozz4",
    "tozz4",
    "tozz4-tabulated",
    "3d-wf",
    "ite-wf",
    *EXACT_MODELS,
)
ALL_MODELS = (*MODELS, *SOLID_MODELS)
EDGE_KINDS = "SCFHR"
IN_PLANE_KINDS = ("free", "held")
LOADED_EDGES = ("straight", "uniform")
# The height of each surface above the mid-plane, in thicknesses.
FLUSH_FACES = {"bottom": -0.5, "top": 0.5, "mid-plane": 0.0}
STIFFENER_TYPES = ("blade", "T", "hat")
STIFFENER_SIDES = {"top": 1.0, "bottom": -1.0}  # each with its direction along z
LEAST_RADIUS_OF_CURVATURE = 2.0  # in thicknesses
# A deflection under a force at a point has no bound, so a mass with no footprint rests on a square of this
# share of the shorter side.
DEFAULT_FOOTPRINT = 0.05
STANDARD_GRAVITY = 9.80665
RANDOM_SIGMA = 3.0  # standard deviations of a random stress that are judged
NARROWEST_STRIP = 2.0  # in diameters of its hole: the calculator refuses a narrower one
NARROW_STRIP = 4.0  # and doubts one below this
SURFACES = ("mid-plane", "top", "bottom")
TOP_SHARES = {"both": 0.5, "top": 1.0, "bottom": 0.0}  # of a pressure, by the face that it acts on
NAVIER_EDGES = ("SSSS", "HHHH")

# The ways in which a plate buckles in waves that its terms follow.
OVERALL_BUCKLING, SKIN_BUCKLING, TRIPPING, WALL_BUCKLING = LONG_WAVE_MODES = (
    "overall buckling",
    "skin buckling",
    "stiffener tripping",
    "stiffener local buckling",
)

# A Navier result whose `coupling` is above this should be checked with Ritz.
COUPLING_LIMIT = 0.01

# A layer is soft if its shear modulus is below this share of the stiffest modulus. Plies of the stiffest
# fibres reach 1 / 200, and metal honeycombs start at 1 / 400.
SOFT = 1 / 300

# What real parts span, in metres.
USUAL_SIDES = (4e-3, 60.0)
USUAL_LAYERS = (1e-5, 0.3)
USUAL_PLIES = (1e-5, 0.06)  # of fibres

MIN_RITZ_TERMS = 2
MAX_RITZ_TERMS = 40
MAX_NAVIER_TERMS = 400
MAX_NODES = 128
MAX_MODES = 200
BAND_MODES, MAX_BAND_MODES = 12, 100  # on which the response over a band is projected
FIELD_INCIDENCE = 78.0  # degrees: the customary limit of a diffuse field, which suits panels of finite size

# Searches work in logarithms, so a response that may vanish or have no bound gets a stand-in.
FLAT = 1e-9  # the deflection of a flat plate, over its thickness
NEVER = 1e9  # the buckling factor where heat pulls instead of pushing
NO_LOAD = 1e-9  # the factor, at most, on the load of a plate that heat alone has failed

# The surfaces on which plies may be added, each with the one that then stays flush.
PAD_SURFACES = {"top": "bottom", "bottom": "top", "both": "mid-plane"}
MAX_DESIGNED_POINTS = 20  # of a designed field, along one side
MAX_DESIGNED_STIFFENERS = 30

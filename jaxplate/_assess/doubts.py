"""Reasons to distrust a value that converged. They are data, so that each design of a batch has its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import jax.numpy as jnp

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.modes import Buckling
from jaxplate._analysis.result import Result
from jaxplate._assess.method import Method
from jaxplate._core.loads import PointLoad
from jaxplate._core.names import COUPLING_LIMIT, DEFAULT_FOOTPRINT, EXACT_MODELS
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, static
from jaxplate._solvers.options import Navier
from jaxplate._solvers.setup import has_hoop_force

# Beyond half the thickness, membrane forces carry a real share of the load.
_SMALL_DEFLECTION = 0.5
# Where nothing stretches, linear theory is within a few per cent up to this share of the span.
_SMALL_SLOPE = 0.1
_WITHOUT_FACE_BENDING = ("clt", "fosdt", "tosdt")  # models in which a sandwich's faces cannot bend alone
HIDDEN_COUPLING = "hidden coupling"


@pytree
@dataclass(frozen=True, eq=False)
class Doubt:
    """A reason to distrust a value, wherever it `applies`.

    `tag` is a word or two for a table, and `text` a sentence with at most one place for `size`.

    A doubt that `voids` a value lets no limit on it be met. One that `is_failure` says that the plate does
    not carry its load, whatever the limits are.
    """

    tag: str = static()
    text: str = static()
    applies: Real = True
    size: Real = 0.0
    voids: bool = static(default=False)
    is_failure: bool = static(default=False)
    subject: str = static(default="")  # the response or the load case, which is a user's text

    def about(self, subject: str) -> "Doubt":
        return replace(self, subject=subject)

    def sentence(self, size: float) -> str:
        prefix = f"{self.subject}: " if self.subject else ""
        return prefix + self.text.format(size)


NO_FOOTPRINT = Doubt(
    "no footprint",
    f"a mass with no `footprint` rests on a square of {DEFAULT_FOOTPRINT * 100:g} % "
    "of the shorter side. The results "
    "depend on that, and have no limit as it shrinks: give its real one",
)


def coupling_doubt(coupling: Real, method: Method) -> Doubt:
    """Return the doubt that Navier hides `coupling`, a share of the stiffness."""
    remedy = "a plate model with " if method.model in EXACT_MODELS else ""
    text = (
        "the Navier solver hides coupling worth about {:.1%} of the stiffness, so the real plate is more "
        f'flexible than these results say: use {remedy}solver = "ritz"'
    )
    return Doubt(HIDDEN_COUPLING, text, coupling > COUPLING_LIMIT, coupling)


def search_doubts(result: Result, governs: Real) -> Iterator[Doubt]:
    """Yield a doubt if a buckling factor that `governs` is at the shortest wave that Navier tried."""
    if isinstance(result, Buckling) and isinstance(result.solver, Navier):
        text = "the search ended on its edge, so the factor may be lower: raise analysis.terms"
        yield Doubt("search edge", text, result.at_search_edge & result.converged & governs, voids=True)


def hoop_doubts(loaded: LoadedPlate) -> Iterator[Doubt]:
    """Yield a doubt where the Ny on a curved plate may not mean what the user intends."""
    case, plate = loaded.in_plane_case, loaded.plate
    if plate is None or case.edge_load is None or not has_hoop_force(case.edge_load):
        return
    is_given = jnp.any(jnp.array([case.edge_load.Ny, case.edge_load._value("Ny_end")]) != 0)
    if case.pressure is None:
        text = (
            "Ny bends a curved plate unless a pressure balances it: if one does, add the pressure Ny / radius"
        )
        yield Doubt("unbalanced hoop force", text, is_given)
    elif set(plate.edges[1::2]) <= set("CH") or plate._held_axes[1]:
        text = (
            "the straight edges hold the hoop force of the pressure themselves, and Ny comes on top of that: "
            "leave Ny out unless it has another cause"
        )
        yield Doubt("hoop force twice", text, is_given)


def bending_doubts(result: Bending, peak: Real, method: Method) -> Iterator[Doubt]:
    """Yield the doubts about a static solution whose largest deflection is `peak`."""
    # Between two free edges, or from a cantilever, a plate bends to a cylinder, and nothing stretches.
    edges = result.plate.edges
    is_cylinder = edges.count("F") == 3 or ("FF" in (edges[0::2], edges[1::2]) and set(edges) <= set("SRF"))
    is_cylinder &= not (result.plate.supports or result.plate._is_curved)
    stacks = result.plate._laminates(result.laminate)
    span = result.plate.b if edges[0::2] == "FF" else result.plate.a
    if result._case.large_deflection:
        size = peak / span if is_cylinder else peak / jnp.minimum(*result.plate._sides)
        text = "the deflection is {:.2g} times the span: too large for von Kármán's theory"
        yield Doubt("large deflection", text, size > _SMALL_SLOPE, size)
    elif is_cylinder and not result.plate._held_axes[edges[0::2] == "FF"]:
        size = peak / span
        text = "the deflection is {:.2g} times the span: too large for linear theory"
        yield Doubt("large deflection", text, size > _SMALL_SLOPE, size)
    else:
        size = peak / result.laminate.thicknesses.sum()
        remedy = (
            "so check it with a shell model"
            if result.plate._details or result.plate._is_curved
            else "so set large_deflection = true"
        )
        text = "the deflection is {:.2g} times the thickness: too large for linear theory, " + remedy
        yield Doubt("large deflection", text, size > _SMALL_DEFLECTION, size)
    if result.plate.imperfection is not None and not result._case.large_deflection:
        yield Doubt(
            "imperfection",
            "linear theory takes the plate as flat: for its imperfection, set large_deflection = true",
        )
    is_sandwich = any(material.core for stack in stacks for material in stack.materials)
    if is_sandwich and "C" in result.plate.edges and method.model in _WITHOUT_FACE_BENDING:
        yield Doubt(
            "face bending",
            f"the faces of a sandwich bend sharply at a clamped edge, which {method.model} misses, "
            'so their stresses there are far too low: use model = "ite-wf"',
        )
    if any(isinstance(part, PointLoad) for part in result._load._parts()):
        yield Doubt(
            "point load",
            "stresses under a point load are infinite in theory, so they and the strength ratio depend on "
            "the terms: spread it over a patch",
        )

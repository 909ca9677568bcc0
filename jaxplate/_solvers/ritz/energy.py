"""Quadratic energies of a plate, as sums of terms that each have their own weight over x and y."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Inexact

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, static
from jaxplate._solvers.ritz.stencil import Stencil, add_stencils

# A quadratic form on the products of a table along x and one along y.
Form = Inexact[Array, "field x_table y_table field x_table y_table"]
# The unknowns of a plate, with one displacement or one load in each column.
Columns = Inexact[Array, "field x_term y_term column"]
Vector = Inexact[Array, "field x_term y_term"]


class Weight(NamedTuple):
    """A function along one side, 0 <= xi <= 1, by which a term's density is multiplied."""

    name: str
    parity: int  # about the middle of the side: 1 if even, -1 if odd, and 0 if it may be neither
    polynomial: tuple[float, ...] = ()  # its coefficients in xi, unless the plate supplies its values


UNIFORM = Weight("uniform", 1, (1.0,))
LINEAR = Weight("linear", -1, (-1.0, 2.0))
SPRINGS = Weight("springs", 0)  # concentrated at the two ends
ENDS = Weight("ends", 1)  # likewise, and 1 at both
EVERYWHERE = UNIFORM, UNIFORM


def is_symmetric(weights: tuple[Weight, Weight]) -> bool:
    """Return whether half a turn about z leaves a term with these weights as it is."""
    return weights[0].parity * weights[1].parity == 1


def inner(left: Columns, right: Columns | Vector) -> Array:
    """Return the product of each column of `left` with each of `right`. Nothing is conjugated."""
    return jnp.tensordot(left, right, ((0, 1, 2),) * 2)


@pytree
@dataclass(frozen=True, eq=False)
class Energy:
    """The matrix, per unit area, of: sum over terms of mean(weight_x weight_y form) + columns links columns'.

    The part of low rank holds what is not spread over the plate, such as point masses. What varies over the
    plate in any other way is assembled, and adds a `stencil`. Energies add and scale.
    """

    terms: dict[tuple[Weight, Weight], Form]
    columns: Columns | None = None
    links: Inexact[Real, "column column"] = None
    has_symmetric_columns: bool = static(default=True)
    first_field: int = static(default=0)  # its terms do not act on the fields before this one
    stencil: Stencil | None = None
    # Springs at points, which lie within a band. They are no part of the energy: its factor adds them, to
    # hold the plate where the columns do, and takes them away again with the part of low rank.
    props: Columns | None = None

    @property
    def is_symmetric(self) -> bool:
        """Whether half a turn about z leaves this energy as it is."""
        return self.stencil is None and self.has_symmetric_columns and all(map(is_symmetric, self.terms))

    def __add__(self, other: "Energy") -> "Energy":
        terms = dict(self.terms)
        for weights, form in other.terms.items():
            terms[weights] = terms[weights] + form if weights in terms else form
        links = [own.links for own in (self, other) if own.links is not None]
        return Energy(
            terms,
            _side_by_side(self.columns, other.columns),
            block_diag(*links) if len(links) > 1 else next(iter(links), None),
            self.has_symmetric_columns and other.has_symmetric_columns,
            min(self.first_field, other.first_field),
            add_stencils(self.stencil, other.stencil),
            _side_by_side(self.props, other.props),
        )

    def __mul__(self, factor: Real) -> "Energy":
        terms, links, stencil = jax.tree.map(
            lambda leaf: factor * leaf, (self.terms, self.links, self.stencil)
        )
        return replace(self, terms=terms, links=links, stencil=stencil)


def _side_by_side(first: Columns | None, second: Columns | None) -> Columns | None:
    if first is None or second is None:
        return second if first is None else first
    return jnp.concatenate([first, second], -1)


class Prestress(NamedTuple):
    """The state in which its loads leave a plate that varies or is curved, by linear theory."""

    vector: Vector
    energy: Energy  # the work of its in-plane forces on the slopes
    uniform: EdgeLoad | None = None  # the forces of a uniform plate, to which those of `vector` add

"""The terms along one side of the plate, and their integrals under each weight."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.checks import is_traced
from jaxplate._core.plain import Real
from jaxplate._solvers.ritz.energy import Weight
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.splines import Splines

# How often a field is differentiated in each of its tables. Each table is followed by its derivative. The
# last two exist only where a first-order plate is clamped.
TABLE_ORDERS = np.array([0, 1, 2, 1, 2])
VALUE, SLOPE, END_SLOPE = 0, 1, 3

# Each term of each field, and its derivatives, as a series in the side's functions.
Tables = Float[Array | np.ndarray, "coefficient field table term"]
# The weights that the energies use along one side. One that is no polynomial has its values at the two ends.
SideWeights = dict[Weight, tuple[Real, Real] | None]


class Side(NamedTuple):
    """The terms along x or along y. Means are taken over the side, under each weight."""

    functions: Functions | Splines
    tables: Tables
    lines: Float[Array | np.ndarray, "field term 2"]  # the terms that make up 1 - xi and xi
    means: dict[Weight, Float[Array, "field table term"]]
    products: dict[Weight, Float[Array, "field table term field table term"]]
    # The mean product of each function with the tables. It serves a short series in place of `products`.
    moments: dict[Weight, Tables] | None


def integrated_side(
    functions: Functions | Splines, tables: Tables, lines: Array | np.ndarray, weights: SideWeights
) -> Side:
    """Return the side with these terms. Integrals that depend on no design stay constants of NumPy's."""
    means, products, moments = {}, {}, {}
    for weight, at_ends in weights.items():
        if at_ends is None:
            gram = functions.gram(len(tables), weight.polynomial)
        else:
            values = functions.values(jnp.arange(2.0), len(tables))
            gram = (values * jnp.stack(at_ends)) @ values.T
        xp = jnp if is_traced(gram, tables) else np
        moments[weight] = xp.tensordot(gram, tables, 1)
        means[weight] = moments[weight][: functions.parts_of_one].sum(0)
        products[weight] = xp.tensordot(tables, moments[weight], (0, 0))
    return Side(functions, tables, lines, means, products, moments)


def tables_at(
    side: Side, points: Float[Array, "point"]
) -> tuple[Float[Array, "field table term point"], Float[Array, "4 coefficient point"]]:
    """Return the tables at `points`, and the side's functions with three derivatives there."""
    at_a_point = partial(side.functions.derivatives, smoothing=jnp.zeros(()), count=len(side.tables))
    derivatives = jax.vmap(at_a_point, out_axes=-1)(points)[0]
    # Splines keep only their first tables whole, so the others are found from those.
    count = side.tables.shape[2]
    bases = np.where(np.arange(count) < END_SLOPE, VALUE, END_SLOPE)
    return jnp.einsum(
        "Ifpi,pIP->fpiP", side.tables[:, :, bases], derivatives[np.arange(count) - bases]
    ), derivatives

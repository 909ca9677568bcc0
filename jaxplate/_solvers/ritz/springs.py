"""Springs against the rotation of an edge.

A spring is spread through the thickness as the plies' stiffness is, and lets the edge slide. So a stiff one
holds the warping too, as a clamp does.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.kinematics import X, Y
from jaxplate._solvers.ritz.system import Side, System


def with_springs(system: System, plate: Plate) -> System:
    edges, stiffnesses = plate.edges, plate.rotational_stiffness
    if stiffnesses is None:
        return system
    x, y = (
        _sprung(side, stiffnesses[axis::2], system.sides[axis]) if "R" in edges[axis::2] else side
        for axis, side in ((X, system.x), (Y, system.y))
    )
    return replace(system, x=x, y=y, has_halves=False)


@stage
def _sprung(side: Side, stiffnesses: tuple[Array, ...], length: Array) -> Side:
    """With a second set of tables, whose products are taken at the ends and weighted by the springs."""
    at_ends = jnp.tensordot(side.functions.values(jnp.arange(2.0), len(side.tables)), side.tables, (0, 0))
    products = jnp.einsum("e,efpi,egrk->fpigrk", jnp.stack(stiffnesses) / length, at_ends, at_ends)
    count, none = side.tables.shape[2], (0, 0)
    first, second = (np.array([none, own, none] * 2) for own in ((0, count), (count, 0)))
    return side._replace(products=jnp.pad(side.products, first) + jnp.pad(products, second), weighted=None)

"""The stiff springs that join each wall of a stiffener to the skin and to the next wall.

A tie makes two lines share their displacement and their rotation about the stiffener's axis. With a and b
for those of the two lines, its energy is (a - b)^2. Where their terms are not neighbours, that is written as
2 a^2 + 2 b^2 - (a + b)^2: the first part lies within the band, and the second is of low rank. So the band is
stiffer than the whole, and stays definite under any load that the whole can bear.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.staging.stage import stage
from jaxplate._core.stiffeners import CORNERS, FEET
from jaxplate._section.kinematics import Kinematics, X
from jaxplate._section.plies import plies_of
from jaxplate._section.warping import best_line
from jaxplate._solvers.ritz.energy import Energy
from jaxplate._solvers.ritz.side import tables_at
from jaxplate._solvers.ritz.stacks import LocalStack, Stacks
from jaxplate._solvers.ritz.stencil import products_of_neighbours
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.ritz.walls import Walls

# In units of a wall's own stiffness across its width, in stretching and in bending. Stiffer ties would cost
# digits, and these give way by about a ten-thousandth of any deflection.
_AGAINST_SLIDING = 300.0
_AGAINST_TURNING = 1e4

# The displacement along the stiffener, across the plate and along z, and the rotation about the first.
Motion = Float[Array, "4 amplitude_w"]
# A motion of lines along the stiffener, from the tables along and the terms across.
Reading = Float[Array, "line 4 field table term"]


@stage
def tie_energy(system: System, stacks: Stacks) -> Energy:
    first = len(stacks.regions) - len(system.walls)
    energies = [
        _of_one_stiffener(system, walls, stacks.at(0, 0.5, 0.5), stacks.at(index, 0.5, 0.5))
        for index, walls in enumerate(system.walls, start=first)
    ]
    return sum(energies[1:], energies[0])


def _motion(kinematics: Kinematics, walls: Walls, stack: LocalStack, height: Array, tangent: Array) -> Motion:
    """Return the motion at a `height` above the mid-plane of a sheet that runs across along `tangent`.

    The section stays plane, on the straight line that best fits its warping.
    """
    identity = jnp.eye(len(kinematics.amplitudes) + 1)
    rotation = identity[kinematics.role("rotation")]
    slide = identity[kinematics.role("stretch")] + height * rotation
    if kinematics.has_shear:
        centre, value, _ = best_line(plies_of(stack.stack), stack.profile.warping, 1.0)
        shear = identity[kinematics.role("shear")]
        slide += (jnp.diag(value) + height - centre)[:, None] * shear
        rotation += shear
    normal = jnp.stack([-tangent[1], tangent[0]])
    in_the_section = jnp.outer(tangent, slide[walls.across]) + jnp.outer(normal, identity[-1])
    return jnp.vstack([slide[walls.axis], in_the_section, -rotation[walls.across]]) @ stack.joint


def _readings(system: System, walls: Walls, skin: LocalStack, wall: LocalStack) -> tuple[Reading, Reading]:
    """Return the motions of the skin under each foot, (place, foot), and of the walls, (place, wall, end)."""
    flat, curved = (
        values[:, 0] if walls.axis == X else values[:, 0].swapaxes(2, 3)
        for values in (system.gradients, system.section_gradients)
    )
    turns = walls.foot_offsets * (0.0 if system.curvature is None else system.curvature)
    of_feet = jax.vmap(lambda tangent: _motion(system.kinematics, walls, skin, walls.surface, tangent))(
        jnp.stack([jnp.cos(turns), -jnp.sin(turns)], -1)
    )
    feet = (walls.places[:, None] + walls.foot_offsets) / system.sides[walls.across]
    tables = tables_at((system.x, system.y)[walls.across], feet.ravel())[0]
    on_skin = jnp.einsum(
        "kca,afpq,fqjsk->skcfpj", of_feet, curved, tables.reshape(*tables.shape[:3], *feet.shape)
    )

    tangents = (walls.outline[:, 1] - walls.outline[:, 0]) / walls.widths[:, None]
    of_walls = jax.vmap(lambda tangent: _motion(system.kinematics, walls, wall, jnp.zeros(()), tangent))(
        tangents
    )
    at_ends = tables_at(walls.unit, jnp.arange(2.0))[0]
    on_walls = jnp.einsum("wca,afpq,wq,fqje->wecfpj", of_walls, flat, walls.scales(system.sides), at_ends)
    places, count, terms = walls.shape
    placed = np.eye(tables.shape[2])[walls.terms].reshape(places, count, terms, -1)
    return on_skin, jnp.einsum("wecfpj,swjk->swecfpk", on_walls, placed)


def _of_one_stiffener(system: System, walls: Walls, skin: LocalStack, wall: LocalStack) -> Energy:
    on_skin, on_walls = _readings(system, walls, skin, wall)
    apart = [(on_skin[:, foot], on_walls[:, *end]) for foot, end in enumerate(FEET[walls.kind])]
    in_band = []
    for first, second in CORNERS[walls.kind]:
        if (first[1], second) == (1, (first[0] + 1, 0)):
            in_band.append(on_walls[:, *first] - on_walls[:, *second])
        else:
            apart.append((on_walls[:, *first], on_walls[:, *second]))
    in_band += [np.sqrt(2.0) * line for pair in apart for line in pair]

    # A motion has one degree along the stiffener, so the coefficients of both degrees can share their places.
    tables = (system.x, system.y)[walls.axis].tables
    coefficients = tables.reshape(2, -1, *tables.shape[1:]).sum(0)
    stiffness, kinematics = (
        wall.section.forms.stiffness[:, 1 + walls.across, :, 1 + walls.across],
        system.kinematics,
    )
    stretching, bending = (
        jnp.diag(stiffness)[kinematics.role(role)].sum() for role in ("stretch", "rotation")
    )
    length = jnp.hypot(walls.widths.mean(), 2 * walls.surface)
    springs = jnp.stack([*[_AGAINST_SLIDING * stretching] * 3, _AGAINST_TURNING * bending])
    roots = jnp.sqrt(springs / (length * len(coefficients) * system.sides[walls.across]))[:, None, None, None]

    lines = (jnp.concatenate(in_band) * roots).reshape(-1, *on_skin.shape[3:])
    products = products_of_neighbours(coefficients), products_of_neighbours(lines)
    x, y = products if walls.axis == X else products[::-1]
    sums = jnp.concatenate([first + second for first, second in apart]) * roots
    columns = jnp.einsum("Ifpi,scfpj->fijscI", coefficients, sums)
    columns = (columns if walls.axis == X else columns.swapaxes(1, 2)).reshape(*system.free.shape, -1)
    stencil = jnp.einsum("fpigra,fpjgrb->ijfabg", x, y)
    return Energy({}, columns, -jnp.eye(columns.shape[-1]), has_symmetric_columns=False, stencil=stencil)

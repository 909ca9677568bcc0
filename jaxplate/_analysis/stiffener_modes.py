"""How the stiffeners move in a mode, and so what kind of buckling it is. These need concrete numbers."""

import jax
import numpy as np
from jaxtyping import Float

from jaxplate._analysis.modes import Buckling, Vibration
from jaxplate._core.names import OVERALL_BUCKLING, SKIN_BUCKLING, TRIPPING, WALL_BUCKLING
from jaxplate._core.staging.stage import stage
from jaxplate._core.stiffeners import FEET
from jaxplate._section.kinematics import X
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.walls import WallSeries

_ALONG, _ACROSS = np.linspace(0.0, 1.0, 101), np.linspace(0.0, 1.0, 5)
_LARGE_SHARE = 0.5  # of a mode's greatest displacement, from which a part counts as moving

Fractions = Float[np.ndarray, "point"]
# The displacement across the plate and along z, in the axes of `Stiffener._walls`.
WallMotion = Float[np.ndarray, "place wall along across 2"]


def mode_displacements(
    result: Buckling | Vibration, mode: int, fractions: tuple[Fractions, Fractions], across: Fractions
) -> tuple[Float[np.ndarray, "x y"], list[WallMotion]]:
    """Return the deflection of the skin and the motion of each stiffener, to one arbitrary scale.

    They are read at `fractions` of the two sides, and `across` each wall.
    """
    shape, every = jax.tree.map(lambda leaf: np.asarray(leaf)[mode], (result._shapes, result._walls))
    motions = []
    for stiffener, series in zip(result.plate.stiffeners, every, strict=True):
        axis = stiffener._axis
        values = np.asarray(
            _amplitudes_at(series, *((fractions[X], across) if axis == X else (across, fractions[axis])))
        )
        values = values if axis == X else values.swapaxes(-1, -2)
        tangents = series.outline[:, 1] - series.outline[:, 0]
        tangents = (tangents / np.linalg.norm(tangents, axis=1, keepdims=True))[:, None, None]
        normals = tangents[..., ::-1] * [-1.0, 1.0]
        motions.append(values[:, :, 1 - axis, ..., None] * tangents + values[:, :, -1, ..., None] * normals)
    return np.asarray(_deflections(shape, *fractions)), motions


_deflections = stage(SeriesSurface.at)


@stage
def _amplitudes_at(series: WallSeries, xi: jax.Array, eta: jax.Array) -> jax.Array:
    (along_x, along_y), (rows, columns) = series.functions, series.amplitudes.shape[-2:]
    return along_x.values(xi, rows).T @ series.amplitudes @ along_y.values(eta, columns)


def buckling_kind(result: Buckling, mode: int = 0) -> str:
    """Name a mode by what moves most.

    It is overall if the stiffeners deflect with the skin. Otherwise the skin buckles between them, or their
    tops swing sideways, or their walls buckle between corners that stay where they are.
    """
    if not (result.plate.stiffeners and np.isfinite(result.factors[mode])):
        return OVERALL_BUCKLING
    skin, motions = mode_displacements(result, mode, (_ALONG, _ALONG), _ACROSS)
    of_feet = of_tops = of_walls = 0.0
    for stiffener, motion in zip(result.plate.stiffeners, motions, strict=True):
        feet = np.mean([motion[:, wall, :, -end] for wall, end in FEET[stiffener.type]], 0)
        apart = np.linalg.norm(motion - feet[:, None, :, None], axis=-1)
        of_feet, of_walls = max(of_feet, np.abs(feet[..., 1]).max()), max(of_walls, apart.max())
        of_tops = max(of_tops, apart[:, 0, :, -1].max())
    of_skin = np.abs(skin).max()
    if of_feet > _LARGE_SHARE * max(of_skin, of_walls):
        return OVERALL_BUCKLING
    if of_skin >= of_walls:
        return SKIN_BUCKLING
    return TRIPPING if of_tops > _LARGE_SHARE * of_walls else WALL_BUCKLING

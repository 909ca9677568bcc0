"""The search of the exact models under in-plane load.

In 3D, the faces of a sandwich can wrinkle in waves hundreds of times shorter than the plate, at a load below
that of every longer wave. Trying each harmonic would be slow, so the search zooms in along each side.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxplate._core import loops
from jaxplate._core.plate import Plate
from jaxplate._solvers.harmonics import Harmonics, on_search_edge

_POINTS = 16  # along each side, in each round
_ROUNDS = 3
_SHORTEST_HALF_WAVE = 0.01  # as a share of the thickness


def search_with_short_waves(
    search: Callable[[Int[Array, "2"]], tuple[Any, Float[Array, ""]]],
    listed: Harmonics,
    plate: Plate,
    thickness: Float[Array, ""],
) -> tuple[Int[Array, "harmonic 2"], Any, Float[Array, "harmonic"], Bool[Array, "harmonic"]]:
    """Apply `search`, whose second output is a score to maximise, to `listed` and then to shorter waves.

    Return the harmonics tried, the results, the scores with zero for repeats, and which harmonics lie on the
    edge of the search.
    """
    table = np.array(listed)
    highest_listed = table.max(0)
    highest = jnp.maximum(
        lax.stop_gradient(jnp.stack([plate.a, plate.b]) / thickness) / _SHORTEST_HALF_WAVE, 2 * highest_listed
    )
    # One loop runs the listed harmonics and the zoom, so that `search` is compiled once.
    fixed_rounds = -(-len(table) // (2 * _POINTS))
    rows = np.arange((fixed_rounds + _ROUNDS) * 2 * _POINTS) % len(table)
    zooming = np.arange(fixed_rounds + _ROUNDS) >= fixed_rounds

    def one_round(span: Array, plan: tuple[Array, Array]) -> tuple[Array, tuple[Array, Any, Array]]:
        fixed, is_zoom = plan
        counts = jnp.geomspace(span[0], span[1], _POINTS, axis=1)
        arms = jnp.where(np.eye(2, dtype=bool)[:, None], jnp.round(counts).astype(int)[..., None], 1)
        harmonics = jnp.where(is_zoom, arms.reshape(-1, 2), fixed)
        results, scores = jax.vmap(search)(harmonics)
        # Only a point that beats its longer neighbour can be near a peak.
        by_side = scores.reshape(2, _POINTS)
        best = jnp.argmax(
            jnp.where(by_side > jnp.roll(by_side, 1, 1).at[:, 0].set(jnp.inf), by_side, -1.0), axis=1
        )
        neighbours = jnp.clip(best + np.array([[-1], [1]]), 0, _POINTS - 1)
        return jnp.where(is_zoom, counts[np.arange(2), neighbours], span), (harmonics, results, scores)

    plans = jnp.asarray(table[rows].reshape(len(zooming), -1, 2)), jnp.asarray(zooming)
    rounds = loops.scan(one_round, jnp.stack([highest_listed - 1.0, highest]), plans)[1]
    harmonics, results, scores = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), rounds)

    is_repeat = jnp.tril((harmonics[:, None] == harmonics).all(-1), -1).any(1)
    on_block_edge = (on_search_edge(listed) & (table.min(1) > 1))[rows] & np.repeat(~zooming, 2 * _POINTS)
    return (
        harmonics,
        results,
        jnp.where(is_repeat, 0.0, scores),
        on_block_edge | (harmonics >= jnp.round(highest)).any(1),
    )

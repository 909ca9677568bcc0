"""An outer approximation of one response, from the tangents at the stacks that were analysed.

Its *capacity* y is the logarithm of the response, or of its inverse if less is better. The tangent at the
features x0 is

    y0 + log(1 + r g . (x - x0)) / r + p . (x - x0) + c (|x - x0|² - d²) - log(effort),

and the approximation is the least of the tangents. The slopes g are mostly to the lamination parameters, and
the powers p to the logarithms of lengths. For classical buckling (r = 1) and frequency (r = 2), each tangent
is a mode, and is exact. Other capacities are nearly concave, so the approximation errs on the hopeful side,
which the next analysis mends. Where an analysis has come out above a tangent, its curvature c lifts it. The
nearest tangent, at the distance d, is never lifted.

A strength depends on the plies, and not only on their stiffness. Its tangent has a table of how near to
failure a ply at any angle and height would be. The *effort* of a stack is the greatest of its plies', and is
one for the stack that was analysed.
"""

from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxplate._core.plain import Real
from jaxplate._design.approximation.features import Stacks, running_sum

KEPT_TANGENTS = 16
WIDEST_CAPACITY = 100.0  # a plate that cannot buckle has an infinite one
_STEEPEST_POWER = 8.0  # only close to buckling is a response steeper, and the rest then goes into g
_LEAST_RATIO = 0.01  # below it, the logarithm goes on as a straight line
# Features leave out a little, such as the order of plies in shear. That is no reason to bend a tangent.
_NOISE = 1e-3
# With more curvature than just reaches an analysed stack, a tangent clears its neighbours too.
_CURVATURE_FACTOR = 3.0
# The curvature that a tangent may lack: for a response that has shown itself concave, and for a strength.
_DOUBTS = 0.1, 20.0
_LEAST_EFFORT = 0.2  # without the critical plies, something else fails


class Envelopes(NamedTuple):
    """The tangents of several responses, as factors of [1, x]: shape (terms, tangents, responses)."""

    ratios: Real  # of 1 + r g . (x - x0)
    offsets: Real  # of the rest
    squares: Real  # of |x - x0|², less the term in x² that all tangents share
    doubts: Real  # the factors of that term in a hopeful model, shape (features, features, responses)
    curvatures: Real  # c, shape (tangents, responses)
    exponents: Real  # r, shape (responses,)
    efforts: Real  # (runs, sites, angles, tangents, responses); zeros for a tangent without a table

    def capacities(self, stacks: Stacks, features: Real, xp: ModuleType = np) -> Real:
        """Return the least of the tangents, shape (sets, stacks, responses)."""
        return self.heights(stacks, features, xp).min(axis=2)

    def heights(self, stacks: Stacks, features: Real, xp: ModuleType = np) -> Real:
        """Return the capacity by each tangent, shape (sets, stacks, tangents, responses)."""
        terms = xp.concatenate([xp.ones_like(features[..., :1]), features], axis=-1).reshape(
            -1, len(self.ratios)
        )

        def evaluated(factors: Real) -> Real:
            return (terms @ factors.reshape(len(factors), -1)).reshape(
                *features.shape[:2], *factors.shape[1:]
            )

        floor = xp.maximum(ratios := evaluated(self.ratios), _LEAST_RATIO)
        heights = evaluated(self.offsets) + (xp.log(floor) + ratios - floor) / self.exponents
        if xp is not np or self.curvatures.any():
            squares = evaluated(self.squares)
            heights += self.curvatures * (squares - squares.min(axis=2, keepdims=True))
        if xp is np and self.doubts.any():
            heights += np.einsum("...i,ijr,...j->...r", features, self.doubts, features, optimize=True)[
                :, :, None
            ]
        if not self.efforts.size:
            return heights
        efforts = xp.maximum(_greatest_efforts(self.efforts, stacks, xp), _LEAST_EFFORT)
        return heights - xp.log(efforts) * self.efforts.any(axis=(0, 1, 2))


def _greatest_efforts(tables: Real, stacks: Stacks, xp: ModuleType = np) -> Real:
    """Interpolate tables of shape (runs, sites, angles, ...) at the plies' surfaces, and take the most."""
    runs, sites, angles, *others = tables.shape
    in_run = (stacks.runs[..., None, :] == np.arange(runs)[:, None])[:, None]
    thicknesses = stacks.thicknesses[:, :, None] * in_run
    tops = running_sum(thicknesses)
    heights = xp.stack([tops - thicknesses, tops]) / tops[..., -1:] * (sites - 1)
    by_site = xp.maximum(1 - xp.abs(heights[..., None] - np.arange(sites)), 0) * in_run[..., None]
    turns = (stacks.angles[..., None] * (angles / 180) - np.arange(angles) + angles / 2) % angles - angles / 2
    weights = by_site.swapaxes(3, 4)[..., None] * xp.maximum(1 - xp.abs(turns), 0)[:, None, :, None, None]
    efforts = weights.reshape(-1, runs * sites * angles) @ tables.reshape(runs * sites * angles, -1)
    return efforts.reshape(*weights.shape[:4], *others).max(axis=(0, 3))


class _Tangent(NamedTuple):
    features: np.ndarray
    ratio: np.ndarray  # the factors of `Envelopes`
    offset: np.ndarray
    efforts: np.ndarray


class Tangents:
    """All that is known of one response. `exponent` is r."""

    def __init__(self, exponent: float) -> None:
        self._exponent = exponent
        self._tangents: list[_Tangent] = []
        self._curvatures, self._metric = np.zeros(0), np.zeros((0, 0))
        self.power = 1.0  # of the thickness, by the latest tangent; at least one
        self._analysed: list[tuple[Stacks, np.ndarray, float]] = []

    def learn(
        self,
        stack: Stacks,
        features: np.ndarray,
        capacity: float,
        slopes: np.ndarray,
        lengths: int,
        efforts: np.ndarray,
    ) -> None:
        """Add the tangent at one stack. The last `lengths` features are logarithms."""
        if np.isnan(capacity):
            if not self._analysed:
                return
            # A dip, which the curvature confines to the neighbourhood of the stack that has no answer.
            capacity, slopes = min(known for *_, known in self._analysed) - 1, np.zeros_like(features)
        is_foreseen = (
            bool(self._tangents) and abs(self._heights(stack, features[None]).min() - capacity) < 1e-5
        )
        efforts = efforts / (_greatest_efforts(efforts, stack).item() if efforts.any() else 1.0)
        self._analysed.append((stack, features, capacity))
        is_length = np.arange(len(features))[::-1] < lengths
        if not is_foreseen:
            steepest = _STEEPEST_POWER * (self._exponent > 0) * is_length
            powers = np.clip(slopes, -steepest, steepest)
            self.power = float(np.clip(abs(powers.sum()), 1.0, _STEEPEST_POWER))
            linear = self._exponent * (slopes - powers)
            ratio, offset = (
                np.r_[1 - linear @ features, linear],
                np.r_[capacity - powers @ features, powers],
            )
            self._tangents = [
                *self._tangents[1 - KEPT_TANGENTS :],
                _Tangent(features, ratio, offset, efforts),
            ]
        # Distances count mostly in the directions that the slopes have shown to matter.
        directions = np.array([tangent.ratio[1:] for tangent in self._tangents]) * ~is_length
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-9
        self._metric = directions.T @ directions / len(directions) + np.diag(np.where(is_length, 0.3, 0.01))
        self._fit_curvatures()

    @property
    def _doubt(self) -> float:
        has_plies = any(tangent.efforts.any() for tangent in self._tangents)
        return _DOUBTS[1] if has_plies else float(np.clip(self._curvatures.mean(), *_DOUBTS))

    def _heights(self, stacks: Stacks, features: np.ndarray) -> np.ndarray:
        """Return the height of each tangent at each of the stacks, shape (stacks, tangents)."""
        return envelopes_of([self], features.shape[1], self._tangents[0].efforts.shape).heights(
            stacks, features[:, None]
        )[:, 0, :, 0]

    def _fit_curvatures(self) -> None:
        stacks, features, capacities = zip(*self._analysed, strict=True)
        points, self._curvatures = np.array(features), np.zeros(len(self._tangents))
        heights = self._heights(Stacks(*map(np.concatenate, zip(*stacks, strict=True))), points)
        steps = points[:, None] - [tangent.features for tangent in self._tangents]
        squares = (steps @ self._metric * steps).sum(axis=-1)
        excess = np.array(capacities)[:, None] - heights - _NOISE
        self._curvatures = _CURVATURE_FACTOR * np.max(excess / (squares + _NOISE**2), axis=0, initial=0.0)


def envelopes_of(
    responses: Sequence[Tangents], size: int, table: tuple[int, ...], is_hopeful: bool = False, count: int = 0
) -> Envelopes:
    """Gather `count` tangents of each response, or as many as any has, for `size` features.

    `table` is the shape of their efforts. Hopeful tangents are raised by as much as they may well be wrong.
    """
    count = count or max([1, *(len(response._tangents) for response in responses)])
    ratios, offsets, squares = np.zeros((3, size + 1, count, len(responses)))
    doubts = np.zeros((size, size, len(responses)))
    efforts = np.zeros((count, len(responses), *table))
    ratios[0], offsets[0], squares[0], curvatures = 1.0, WIDEST_CAPACITY, 1e6, np.zeros(ratios.shape[1:])
    for column, response in enumerate(responses):
        if known := len(response._tangents):
            centres, ratio, offset, efforts[:known, column] = map(
                np.array, zip(*response._tangents, strict=True)
            )
            pulled, doubt = centres @ response._metric, is_hopeful * response._doubt
            squares[:, :known, column] = np.vstack([(pulled * centres).sum(axis=1), -2 * pulled.T])
            ratios[:, :known, column], doubts[..., column] = ratio.T, doubt * response._metric
            offsets[:, :known, column] = offset.T + doubt * squares[:, :known, column]
            offsets[0, :known, column] += 3 * _NOISE * is_hopeful
            curvatures[:known, column] = response._curvatures
    exponents = np.array([response._exponent for response in responses])
    return Envelopes(
        ratios, offsets, squares, doubts, curvatures, exponents, np.moveaxis(efforts, (0, 1), (-2, -1))
    )

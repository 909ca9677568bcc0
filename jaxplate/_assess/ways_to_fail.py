"""Each way in which a load case may fail a plate: where, under what stress, and at what factor."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np

from jaxplate._analysis.allowed import Allowed, Criteria
from jaxplate._analysis.criteria import AT_A_POINT, EFFORT_COUNTS, mean_through_plies
from jaxplate._analysis.efforts import FailureMode
from jaxplate._analysis.failure import Failure, efforts_and_modes, judged_stress, sample_heights
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.nominal import has_two_faces
from jaxplate._analysis.stability import short_wave_factor
from jaxplate._analysis.strength import allowed_under, state_at
from jaxplate._analysis.stress import Tensor, ply_strain, rotated
from jaxplate._core import allowables
from jaxplate._core.allowables import IN_PLANE, STRAINS
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.names import NO_LOAD, Kind
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData, stack_of
from jaxplate._section.wrinkling import faces_of

_SECANT_STEPS, _SECANT_TOLERANCE = 20, 1e-6
_NEGLIGIBLE = 1e-9  # an effort below this, at first failure, is rounding
_OF_A_FACE = (FailureMode.FACE_WRINKLING, FailureMode.FACE_DIMPLING)
_OF_THE_FIBRES = (FailureMode.FIBRE_TENSION, FailureMode.FIBRE_COMPRESSION)
_IN_SHEAR = (FailureMode.IN_PLANE_SHEAR, FailureMode.INTER_FIBRE_B)
_WITH_NOMINAL = (*allowables.WAYS_TO_FAIL["plies"], "core-shear", "wrinkling", "dimpling")

_efforts = stage(efforts_and_modes)
_heights = stage(sample_heights)
Index = tuple[int, ...]  # x, y, height and ply


class Way(NamedTuple):
    """One way to fail. `MarginRow` describes the fields."""

    mode: str
    criterion: str
    ratio: float
    quantity: str = ""
    kind: Kind | None = None
    applied: float | None = None
    allowable: float | None = None
    ply: int | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None
    nominal: float | None = None
    nominal_ratio: float | None = None
    zone: int | None = None


class RatioMap(NamedTuple):
    """The least strength ratio through the thickness, at each (x, y). It is NaN where nothing is judged.

    On a plate with details, all three are lists of the points that are judged.
    """

    x: np.ndarray
    y: np.ndarray
    ratios: np.ndarray


def ways_to_fail(loaded: LoadedPlate, criteria: Criteria, points: int, failure: Failure) -> list[Way]:
    """Return them least first. The first is `failure`, and the others grow in proportion from that load."""
    ratio = float(failure.ratio)
    ways = _ways(loaded, criteria, points, ratio) if NO_LOAD < ratio < np.inf else {}
    if ways and has_two_faces(soft_plies(loaded.laminate)):
        nominal = (
            ways if criteria.is_nominal else _ways(loaded, criteria._replace(is_nominal=True), points, ratio)
        )
        for at in (at for at in ways.keys() & nominal.keys() if _has_nominal(ways[at], loaded)):
            # Another component may govern there, whose stress would not belong beside this one.
            applied = nominal[at].applied if nominal[at].quantity == ways[at].quantity else None
            ways[at] = ways[at]._replace(nominal=applied, nominal_ratio=nominal[at].ratio)
    listed = sorted(ways.values(), key=lambda way: way.ratio)
    first = next((way for way in listed if way.mode == failure.mode), None)
    if first is None and not np.isinf(ratio):
        listed.append(first := Way(failure.mode if np.isfinite(ratio) else "strength", "", ratio))
    return sorted(
        (_at_ratio(way, ratio if way is first else max(way.ratio, ratio)) for way in listed),
        key=lambda way: (way.ratio, way.mode != failure.mode),
    )


def ratio_map(loaded: LoadedPlate, criteria: Criteria, points: int, failure: Failure) -> RatioMap:
    """Return the map at first failure, whose least value is that ratio unless the plate buckles first."""
    state = state_at(loaded, float(failure.ratio), points, criteria.is_nominal)
    regions = zip(state.regions, allowed_under(loaded, criteria, not loaded.is_flat).regions, strict=True)
    maps = [
        (own.grid, _weighing(loaded, own, allowed)(1.0)[0].max(axis=(0, 3, 4))) for own, allowed in regions
    ]
    if np.ndim(state.grid.y) > 1:
        judged = [
            np.stack([grid.x, grid.y[:, 0], efforts[:, 0]])[
                :, np.asarray(grid.counts)[:, 0] | (efforts[:, 0] > 0)
            ]
            for grid, efforts in maps
        ]
        x, y, efforts = np.hstack(judged)
        with np.errstate(divide="ignore"):
            return RatioMap(x, y, float(failure.ratio) / efforts)
    ((grid, efforts),) = maps
    (x, rows), (y, columns) = (np.unique(np.asarray(line), return_index=True) for line in (grid.x, grid.y))
    with np.errstate(divide="ignore"):
        ratios = np.where(grid.counts, float(failure.ratio) / efforts, np.nan)
    return RatioMap(x, y, ratios[np.ix_(rows, columns)])


def _has_nominal(way: Way, loaded: LoadedPlate) -> bool:
    laminate = loaded.laminates[0 if way.zone is None else way.zone + 1]
    is_insert = way.mode == str(FailureMode.INSERT_PULL_OUT)
    return way.criterion in _WITH_NOMINAL and has_two_faces(soft_plies(laminate)) and not is_insert


def _at_ratio(way: Way, ratio: float) -> Way:
    """A face or a wall has no strength against buckling but the stress at which it does."""
    is_critical = way.criterion in ("wrinkling", "dimpling", "crippling") and way.applied is not None
    return way._replace(ratio=ratio, allowable=way.applied * ratio if is_critical else way.allowable)  # type: ignore[operator]


def _weighing(
    loaded: LoadedPlate, state: StressState, allowed: Allowed
) -> Callable[[float], tuple[np.ndarray, ...]]:
    """Return the efforts and modes of `state` as a function of the share of its fixed stress."""
    stack = state.stack or as_float64(stack_of(loaded.laminate))

    def weigh(of_fixed: float) -> tuple[np.ndarray, ...]:
        shares = () if state.fixed is None else (np.float64(1.0), np.float64(of_fixed))
        return tuple(map(np.asarray, _efforts(stack, state._replace(stack=None), allowed, *shares)))

    return weigh


def _ways(loaded: LoadedPlate, criteria: Criteria, points: int, factor: float) -> dict[tuple[int, int], Way]:
    """Return the ways to fail that the stresses at `factor` show, by region and place among its efforts."""
    allowed = allowed_under(loaded, criteria, not loaded.is_flat)
    failing, applied = (state_at(loaded, share, points, criteria.is_nominal) for share in (factor, 1.0))
    regions = zip(loaded.laminates, failing.regions, applied.regions, allowed.regions, strict=True)
    return {
        (index, at): way._replace(zone=index - 1 if index else None)
        for index, (laminate, at_failure, as_applied, limits) in enumerate(regions)
        for at, way in _in_a_region(
            loaded, factor, at_failure, _Stresses(laminate, as_applied), limits
        ).items()
    }


def _in_a_region(
    loaded: LoadedPlate, factor: float, failing: StressState, stresses: "_Stresses", allowed: Allowed
) -> dict[int, Way]:
    weigh, ways = _weighing(loaded, failing, allowed), dict[int, Way]()
    at_failure, names = weigh(1.0), _criteria_of_efforts(allowed)
    for at in np.flatnonzero(at_failure[0].max(axis=(1, 2, 3, 4)) > _NEGLIGIBLE).tolist():
        efforts, modes = at_failure if failing.fixed is None else _at_its_root(weigh, at, at_failure)
        index = tuple(
            map(
                int,
                np.unravel_index(
                    np.argmax(efforts[at] >= efforts[at].max() * (1 - 1e-10)), efforts.shape[1:]
                ),
            )
        )
        mode, name = FailureMode(int(modes[at][index])), names[at] if at < len(names) else "delamination"
        name = "core-shear" if mode == FailureMode.INSERT_PULL_OUT else name
        name = "crippling" if mode == FailureMode.CRIPPLING else name
        ratio = factor / float(efforts[at][index])
        if name == "wrinkling" and loaded.case.excitation is None and len(loaded.laminates) == 1:
            ratio = min(ratio, float(short_wave_factor(loaded, allowed.knockdown)))
        is_uniform = efforts.shape[1:3] == (1, 1)
        x, y = (None if is_uniform else float(at) for at in jax.device_get(failing.grid).place(*index[:2]))
        way = Way(
            str(mode),
            name,
            ratio,
            *stresses.behind(mode, name, index),
            index[-1],
            x,
            y,
            stresses.height(index),
        )
        if not any(way[:3] == other[:3] for other in ways.values()):
            ways[at] = way
    return ways


def _criteria_of_efforts(allowed: Allowed) -> list[str]:
    """Return the criterion of each effort, in the order of `layer_efforts`. Those of free edges follow."""
    has_faces = len(faces_of(allowed.is_soft).plies) > 0
    names = [name for name in allowed.criteria if name in AT_A_POINT or has_faces]
    each = [name for name in names for _ in range(EFFORT_COUNTS.get(name, 1))]
    return each + ["wrinkling"] * (allowed.wrinkling is not None or not each)


def _at_its_root(
    weigh: Callable[[float], tuple[np.ndarray, ...]], way: int, at_one: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, ...]:
    """Return the efforts at the s where this way's effort is s: one over the factor that fails it."""
    weighed, previous = at_one, 1.0
    share = float(at_one[0][way].max())
    previous_excess = share - previous
    for _ in range(_SECANT_STEPS):
        if abs(share - previous) <= _SECANT_TOLERANCE * share:
            break
        weighed = weigh(share)
        excess = float(weighed[0][way].max()) - share
        step = excess * (share - previous) / (previous_excess - excess) if excess != previous_excess else 0.0
        previous, previous_excess, share = share, excess, max(share + step, share / 100)
    return weighed


@stage
def _in_ply_axes(stack: PlyData, state: StressState) -> tuple[Tensor, Tensor, Tensor]:
    """Return the whole stress in plate axes and in ply axes, and the strain, with leading axes of shapes."""
    total = state.growing if state.fixed is None else state.growing + state.fixed
    total = total if state.is_alternating else total[None, None]
    stress = judged_stress(stack, state, total.transpose(2, 0, 1, 3, 4, 5, 6), state.grid.pressure)
    in_ply_axes = rotated(stress, stack.angles.reshape(-1, 1, 1, stack.angles.shape[-1]))
    return stress, in_ply_axes, ply_strain(in_ply_axes, stack.constants, state.solidity)


class _Stresses:
    """The stresses under the load case, from which each way to fail takes the one that matters most to it."""

    def __init__(self, laminate: Laminate, state: StressState) -> None:
        stack = state.stack or as_float64(stack_of(laminate))
        tensors, self._state = _in_ply_axes(stack, state._replace(stack=None)), state
        self._heights = np.broadcast_to(_heights(stack, state._replace(stack=None)), tensors[0].xx.shape[2:])
        self._thicknesses = np.broadcast_to(stack.thicknesses, (len(self._heights), laminate.ply_count))
        self._plate, self._ply, self._strain = jax.device_get(tensors)
        self._laminate, self._is_alternating = laminate, state.is_alternating

    def height(self, index: Index) -> float:
        return float(self._heights[index])

    def behind(
        self, mode: FailureMode, criterion: str, index: Index
    ) -> tuple[str, Kind | None, float | None, float | None]:
        """Return the quantity, its kind, its magnitude and its allowable."""
        layer = self._laminate.materials[index[-1]]._layer_data
        stress = Tensor(*(component[(..., *index)] for component in self._ply))

        def strength(key: str) -> float:
            return float(allowables.allowable(criterion, key, layer))

        if mode in _OF_A_FACE:
            return "compression of the face", "stress", self._of_the_face(index), None
        if mode == FailureMode.CRIPPLING:
            return "compression of the wall", "stress", self._of_the_wall(index), None
        if mode == FailureMode.YIELD:
            normal = stress.xx**2 - stress.xx * stress.yy + stress.yy**2
            return (
                "von Mises stress",
                "stress",
                _size(np.sqrt(normal + 3 * stress.xy**2)),
                strength("yield_stress"),
            )
        if mode == FailureMode.CORE_CRUSHING:
            return "compression of the core", "stress", _size(stress.zz), strength("Zc")
        if mode == FailureMode.INSERT_PULL_OUT:
            shear, per_force = (
                _size(self._plate.xz[(..., *index)]),
                float(self._state.grid.shear_per_force[index[0], index[-1]]),
            )
            return (
                "force on the insert",
                "force",
                shear / per_force,
                min(strength("S13"), strength("S23")) / per_force,
            )
        if mode == FailureMode.EDGE_DELAMINATION:
            return "", None, None, None
        if mode in (FailureMode.CORE_SHEAR, FailureMode.DELAMINATION):
            if mode == FailureMode.CORE_SHEAR:
                stress = Tensor(
                    *(mean_through_plies(part)[(..., *index[:2], 0, index[-1])] for part in self._ply)
                )
            shear = _size(np.hypot(stress.xz, stress.yz))
            effort = _size(np.hypot(stress.xz / strength("S13"), stress.yz / strength("S23")))
            if mode == FailureMode.DELAMINATION and stress.zz.max() / strength("Zt") > effort:
                return "stress through the thickness", "stress", _size(stress.zz), strength("Zt")
            return "transverse shear stress", "stress", shear, shear / effort if effort else strength("S13")
        is_strain = criterion == "max-strain"
        tensor = Tensor(*(component[(..., *index)] for component in self._strain)) if is_strain else stress
        name, keys = ("strain", STRAINS) if is_strain else ("stress", IN_PLANE)
        kind: Kind | None = None if is_strain else "stress"
        candidates = [
            (label, _size(values), strength(key))
            for label, values, key in self._components(mode, tensor, keys, layer.is_woven)
        ]
        label, applied, allowable = max(candidates, key=lambda candidate: candidate[1] / candidate[2])
        return label.format(name), kind, applied, allowable

    def _components(
        self, mode: FailureMode, tensor: Tensor, keys: tuple[str, ...], is_woven: bool
    ) -> Iterator[tuple[str, Real, str]]:
        """Yield the components that a ply's `mode` may stand for, each with the key of its strength."""
        if mode in _IN_SHEAR:
            yield "in-plane shear {}", tensor.xy, keys[4]
            return
        is_tension = mode in (
            FailureMode.FIBRE_TENSION,
            FailureMode.MATRIX_TENSION,
            FailureMode.INTER_FIBRE_A,
        )
        # Of a fabric's two directions, only one that is stressed in the sense of the mode counts.
        sense = 0 if self._is_alternating or not is_woven else 1 if is_tension else -1
        along, across = (np.where(sense * values >= 0, values, 0.0) for values in (tensor.xx, tensor.yy))
        if mode in _OF_THE_FIBRES:
            yield "{} along the fibres", along, keys[not is_tension]
        if mode not in _OF_THE_FIBRES or is_woven:
            yield (
                "{} along the weft" if is_woven else "{} across the fibres",
                across,
                keys[2 + (not is_tension)],
            )

    def _of_the_wall(self, index: Index) -> float:
        """Return the mean stress along a stiffener's wall, from the point that stands for its crippling."""
        share = float(self._state.grid.crippling_shares[index[:2]])
        thicknesses = self._thicknesses[index[0]]
        along = (self._plate.xx + self._plate.yy)[(..., *index[:2], 0, slice(None))]
        return share * _size(along @ thicknesses / thicknesses.sum())

    def _of_the_face(self, index: Index) -> float:
        """Return the largest principal compression of the mean stress in the face that holds this ply."""
        members = faces_of(soft_plies(self._laminate)).plies
        weights = members[members[:, index[-1]].argmax()] * self._thicknesses[index[0]]
        xx, yy, xy = (
            mean_through_plies(part)[(..., *index[:2], 0, slice(None))] @ weights / weights.sum()
            for part in (self._plate.xx, self._plate.yy, self._plate.xy)
        )
        mean = np.abs(xx + yy) / 2 if self._is_alternating else -(xx + yy) / 2
        return _size(np.maximum(mean + np.hypot((xx - yy) / 2, xy), 0.0))


def _size(values: Real) -> float:
    """Return the magnitude of values of shape (frequencies, shapes), whose shapes add in squares."""
    return float(np.linalg.norm(values, axis=1).max())

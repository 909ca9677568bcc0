"""From stresses to the first failure: the criteria of every ply and face, and the place of the worst."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxplate._analysis import faces as face_criteria
from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.criteria import AT_A_POINT
from jaxplate._analysis.efforts import Efforts, FailureMode, inverse, safe_root
from jaxplate._analysis.fixed_stress import beside_fixed_stress
from jaxplate._analysis.free_edges import stresses_at_free_edges
from jaxplate._analysis.grid import FOUNDATION_OVERSHOOT, Grid, StressState
from jaxplate._analysis.stress import Tensor, ply_strain, rotated
from jaxplate._core.aggregate import smooth_max
from jaxplate._core.checks import is_traced, shown
from jaxplate._core.plain import Real
from jaxplate._core.ply_fields import ControlGrid
from jaxplate._core.pytree import pytree
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.plies import PlyData, is_physical, plies_of
from jaxplate._section.wrinkling import faces_of

_TIE = 1e-10
# A hole's rule for strength concerns the plies' own stresses, and none of these.
_BEYOND_THE_PLIES = np.array(
    [
        FailureMode.DELAMINATION,
        FailureMode.CORE_SHEAR,
        FailureMode.CORE_CRUSHING,
        FailureMode.FACE_WRINKLING,
        FailureMode.FACE_DIMPLING,
    ]
)


Chosen = TypeVar("Chosen")


class _Place(NamedTuple):
    ply: Array
    x: Array
    y: Array
    z: Array
    zone: Array


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Failure:
    """The strength `ratio`: the multiple of all the loads at which the first failure occurs.

    It occurs in `ply` (0 is the bottom one) at (`x`, `y`, `z`). Under uniform forces alone, x and y are 0.
    `zone` is the place of the stack that has that ply among `plate.zones` and then `plate.stiffeners`, or -1
    for the plate's own laminate. `ply_ratios` has the ratio of each ply of the latter, infinite where no
    criterion applies. Where free edges are judged, their stresses are averaged over `edge_distance`.
    """

    ratio: Array
    ply: Array
    x: Array
    y: Array
    z: Array
    ply_ratios: Array
    converged: Array
    _mode: Array
    _efforts: Array
    edge_distance: Array | None = None
    zone: Array | int = -1
    _most_wrinkled: tuple[Array, _Place] | None = None  # the effort of that, and its place

    @property
    def mode(self) -> str:
        """How it fails, such as "matrix tension". Not available under a transformation."""
        return str(FailureMode(int(self._mode))) if np.isfinite(self.ratio) else "none"

    def smooth_ratio(self, sharpness: Real = 50.0) -> Array:
        """A lower bound on `ratio` that stays smooth where the critical point or mode changes."""
        return 1 / smooth_max(self._efforts, sharpness)

    def __repr__(self) -> str:
        if not isinstance(self.ratio, Array) or is_traced(self) or self.ratio.ndim:
            return f"Failure(ratio={shown(self.ratio)})"
        place = ", ".join(f"{name}={shown(getattr(self, name))}" for name in ("ply", "x", "y", "z"))
        return f"Failure(ratio={shown(self.ratio)}, mode={self.mode!r}, {place})"


def layer_efforts(stack: PlyData, stress: Tensor, allowed: Allowed, solidity: Real) -> Efforts:
    """Return the efforts of the plies and cores, and those of dimpling and wrinkling of whole faces."""
    plies, faces = plies_of(stack), faces_of(allowed.is_soft)
    in_ply_axes = rotated(stress, stack.angles)
    strain = ply_strain(in_ply_axes, stack.constants, solidity)
    found: Efforts = []

    def on_faces(efforts: Array, mode: FailureMode) -> Efforts:
        return [((efforts @ faces.plies)[..., None, :], mode)]

    for name, limits, judges in zip(allowed.criteria, allowed.limits, allowed.judges, strict=True):
        if name in AT_A_POINT:
            efforts = AT_A_POINT[name](in_ply_axes, strain, limits)
            if name == "yield" and allowed.yields_in_shear:
                of_shear = 3 * (stress.xz**2 + stress.yz**2) / limits["yield_stress"] ** 2
                efforts = [(safe_root(effort**2 + of_shear), mode) for effort, mode in efforts]
            found += [(jnp.where(judges, effort, 0.0), mode) for effort, mode in efforts]
        elif name == "dimpling" and len(faces.plies):
            forces, cells = face_criteria.face_forces(plies, faces, stress), judges * limits["cell_size"]
            found += on_faces(face_criteria.dimpling(plies, faces, forces, cells), FailureMode.FACE_DIMPLING)
    if allowed.wrinkling is not None:
        assert not isinstance(allowed.wrinkling, ControlGrid)
        forces = face_criteria.face_forces(plies, faces, stress)
        efforts = face_criteria.wrinkling(forces, allowed.wrinkling) / allowed.knockdown
        found += on_faces(efforts, FailureMode.FACE_WRINKLING)
    return found or [(jnp.zeros_like(stress.xx), FailureMode.FACE_WRINKLING)]


def _edge_efforts(stack: PlyData, stress: Tensor, grid: Grid, allowed: Allowed) -> Efforts:
    """Return the efforts of delamination at the free edges."""
    if allowed.edge_distance is None:
        return []
    at, lines = allowed.criteria.index("delamination"), (grid.x, grid.y)
    fields = stresses_at_free_edges(plies_of(stack), stress, lines, allowed.edges, allowed.edge_distance)
    return [
        (jnp.where(allowed.judges[at], effort, 0.0), FailureMode.EDGE_DELAMINATION)
        for field in (rotated(in_plate_axes, stack.angles) for in_plate_axes in fields)
        for effort, _ in AT_A_POINT["delamination"](field, field, allowed.limits[at])
    ]


def judged_stress(stack: PlyData, state: StressState, total: Array, pressure: Array) -> Tensor:
    """Return the stress `total`, with the compression of a core as a real `pressure` would make it."""
    stress = Tensor(*total)
    # A real pressure pushes on one face, whatever share the analysis has put on each.
    pressed = stress.zz - state.on_both_faces * jnp.abs(pressure)[..., None, None] / 2
    overshoot = 1 + (1 - state.solidity) * (FOUNDATION_OVERSHOOT - 1)
    return stress._replace(zz=jnp.where(stack.constants["core"] > 0, overshoot * pressed, stress.zz))


def efforts_and_modes(
    stack: PlyData, state: StressState, allowed: Allowed, of_loads: Real = None, of_fixed: Real = None
) -> tuple[Array, Array]:
    """Return both, each of shape (ways to fail, x, y, heights, plies), for these shares of the stresses.

    Without shares they are those of the growing stress.
    """
    if np.ndim(stack.angles) > 1:
        return _at_each_point(stack, state, allowed, of_loads, of_fixed)
    grid = state.grid

    def weigh(total: Array) -> tuple[Array, Array]:
        stress = judged_stress(
            stack, state, total, grid.pressure if of_loads is None else of_loads * grid.pressure
        )
        kept = grid.is_inside[..., None, None]
        inside = stress._replace(xx=stress.xx * kept, yy=stress.yy * kept, xy=stress.xy * kept)
        found = layer_efforts(stack, inside, allowed, state.solidity)
        found += _edge_efforts(stack, stress, grid, allowed)
        efforts, modes = (
            jnp.stack([jnp.broadcast_to(array, stress.xx.shape) for array in column])
            for column in zip(*found, strict=True)
        )
        efforts *= grid.counts[..., None, None]
        if grid.judges_plies is not None:
            efforts *= grid.judges_plies[..., None, None] | jnp.isin(modes, _BEYOND_THE_PLIES)
            efforts *= grid.judges_core[..., None, None] | (modes != FailureMode.CORE_SHEAR)
        if grid.crippling_shares is not None:
            stands_in = grid.crippling_shares[..., None, None] > 0
            is_compressed = ((stress.xx + stress.yy) @ stack.thicknesses < 0)[..., None]
            crippling = efforts.max(0) * (
                stands_in & is_compressed & ("fibre-strain" not in allowed.criteria)
            )
            efforts = jnp.concatenate([efforts * ~stands_in, crippling[None]])
            modes = jnp.concatenate([modes, jnp.full_like(modes[:1], FailureMode.CRIPPLING)])
        if grid.is_insert is not None and "core-shear" in allowed.criteria:
            at = allowed.criteria.index("core-shear")
            pull_out = jnp.abs(stress.xz) / jnp.minimum(allowed.limits[at]["S13"], allowed.limits[at]["S23"])
            efforts = jnp.concatenate(
                [efforts, (pull_out * allowed.judges[at] * grid.is_insert[..., None, None])[None]]
            )
            modes = jnp.concatenate([modes, jnp.full_like(modes[:1], FailureMode.INSERT_PULL_OUT)])
        return efforts, modes

    total = state.growing if of_loads is None else of_loads * state.growing + of_fixed * state.fixed
    if not state.is_alternating:
        return weigh(total)
    # Each shape is taken in its worse sense. The shapes of one frequency add in squares.
    both_senses = jnp.stack([total, -total])
    efforts, modes = jax.vmap(weigh)(both_senses.reshape(-1, *total.shape[2:]))
    squares = (efforts.reshape(*both_senses.shape[:3], *efforts.shape[1:]).max(0) ** 2).sum(1)
    is_worst = efforts == efforts.max(0)
    return safe_root(squares.max(0)), (modes * is_worst).max(0)


def _at_each_point(
    stack: PlyData, state: StressState, allowed: Allowed, of_loads: Real, of_fixed: Real
) -> tuple[Array, Array]:
    """Return the efforts and the modes where each point has a stack of its own."""

    def at(own: PlyData, stresses: tuple[Array, Array | None], grid: Grid) -> tuple[Array, Array]:
        local = allowed
        if isinstance(allowed.wrinkling, ControlGrid):
            local = replace(
                allowed, wrinkling=jnp.exp(allowed.wrinkling._at(grid.load_lines[0], grid.load_lines[1][0]))
            )
        growing, fixed = jax.tree.map(lambda stress: stress[..., None, :, :, :], stresses)
        alone = state._replace(growing=growing, fixed=fixed, grid=jax.tree.map(lambda leaf: leaf[None], grid))
        efforts, modes = efforts_and_modes(own, alone, local, of_loads, of_fixed)
        return efforts[:, 0], modes[:, 0]

    return jax.vmap(at, (PlyData(None, 0, 0), -4, 0), 1)(stack, (state.growing, state.fixed), state.grid)  # type: ignore[arg-type]


def sample_heights(stack: PlyData, state: StressState) -> Float[Array, "#x #y height ply"]:
    """Return z at every sample of one region's `state`."""
    t = jnp.asarray(stack.thicknesses).reshape(-1, 1, 1, np.shape(stack.thicknesses)[-1])
    shares = np.linspace(0.0, 1.0, state.growing.shape[-2])[:, None]
    z = t.cumsum(-1) - (1 - shares) * t - t.sum(-1, keepdims=True) / 2
    return z if state.grid.mid_planes is None else z + state.grid.mid_planes[..., None, None]


def first_failure(stack: PlyData, state: StressState, allowed: Allowed) -> Failure:
    """Evaluate every criterion in every region, taking the stresses as linear in the factor."""
    failures = [
        _in_one_region(
            stack if own.stack is None else own.stack, own._replace(stack=None), limits, np.int32(zone)
        )
        for zone, (own, limits) in enumerate(zip(state.regions, allowed.regions, strict=True), start=-1)
    ]
    return failures[0] if len(failures) == 1 else _first_of(failures)


@stage
def _first_of(failures: list[Failure]) -> Failure:
    efforts = inverse(jnp.stack([failure.ratio for failure in failures]))
    tied = efforts >= lax.stop_gradient(efforts.max()) * (1 - _TIE)

    def chosen(each: list[Chosen], scores: Array) -> Chosen:
        return jax.tree.map(lambda *leaves: jnp.stack(leaves)[jnp.argmax(scores)], *each)

    place, mode = chosen(
        [(_Place(own.ply, own.x, own.y, own.z, jnp.asarray(own.zone)), own._mode) for own in failures], tied
    )
    wrinkled = [own._most_wrinkled for own in failures if own._most_wrinkled is not None]
    return replace(
        failures[0],
        ratio=inverse((efforts * tied).sum() / tied.sum()),
        converged=jnp.stack([own.converged for own in failures]).all(),
        _mode=mode,
        _efforts=jnp.concatenate([own._efforts for own in failures]),
        _most_wrinkled=chosen(wrinkled, jnp.stack([effort for effort, _ in wrinkled])) if wrinkled else None,
        **place._asdict(),
    )


@stage
def _in_one_region(stack: PlyData, state: StressState, allowed: Allowed, zone: Array) -> Failure:
    if state.fixed is None:
        (efforts, modes), of_each_ply = efforts_and_modes(stack, state, allowed), None
    else:
        efforts, modes, of_each_ply = beside_fixed_stress(partial(efforts_and_modes, stack, state, allowed))
    good = is_physical(stack) & state.converged & jnp.isfinite(efforts.sum())
    good &= jnp.all(jnp.array(jax.tree.leaves(allowed.limits)) > 0)
    efforts *= nan_unless(good)

    # Mirror-image points tie. Their mean has the derivative of central differences.
    frozen = lax.stop_gradient(efforts)
    tied = frozen >= frozen.max() * (1 - _TIE)

    def place_of(scores: Array) -> _Place:
        _, *index = jnp.unravel_index(jnp.argmax(scores), scores.shape)
        z = jnp.broadcast_to(sample_heights(stack, state), scores.shape[1:])[tuple(index)]
        x, y = jax.tree.map(jnp.asarray, state.grid).place(index[0], index[1])
        return _Place(index[-1], x, y, z, zone)

    of_wrinkling = frozen * (modes == FailureMode.FACE_WRINKLING)
    return Failure(
        ratio=inverse((efforts * tied).sum() / tied.sum()),
        **place_of(tied)._asdict(),
        ply_ratios=1 / (efforts.max((0, 1, 2, 3)) if of_each_ply is None else of_each_ply * nan_unless(good)),
        converged=good,
        _mode=modes.ravel()[jnp.argmax(tied)],
        _efforts=efforts.ravel(),
        edge_distance=allowed.edge_distance,
        _most_wrinkled=None if allowed.wrinkling is None else (of_wrinkling.max(), place_of(of_wrinkling)),
    )


@stage
def at_most(failure: Failure, factor: Array, mode: Array) -> Failure:
    """Add a way to fail that comes at `factor`, and that the stresses at one point do not show."""
    comes_first = factor < failure.ratio
    if failure._most_wrinkled is not None:
        moves = comes_first & (mode == FailureMode.FACE_WRINKLING)
        old = _Place(failure.ply, failure.x, failure.y, failure.z, jnp.asarray(failure.zone))
        failure = replace(
            failure, **jax.tree.map(partial(jnp.where, moves), failure._most_wrinkled[1], old)._asdict()
        )
    return replace(
        failure,
        ratio=jnp.where(comes_first, factor, failure.ratio) * nan_unless(~jnp.isnan(factor)),
        _mode=jnp.where(comes_first, mode, failure._mode),
        _efforts=jnp.append(failure._efforts, inverse(factor)),
    )

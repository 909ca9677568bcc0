"""Where each stress is largest, which tables and pictures both show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.failure import sample_heights
from jaxplate._analysis.grid import HEIGHTS, StressState
from jaxplate._analysis.sampling import DEFAULT_POINTS, sample_stresses
from jaxplate._analysis.state import bent_state
from jaxplate._analysis.stress import Tensor
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._section.plies import stack_of
from jaxplate._section.swelling import six_stresses

COMPONENTS = ("xx", "yy", "xy", "xz", "yz", "zz")
_TIE = 1e-9


class Peak(NamedTuple):
    """The largest value of one stress, and all its samples through the thickness at that place."""

    value: float
    zone: int  # as in `Failure`
    ply: int
    x: float
    y: float
    z: float
    samples: np.ndarray  # (heights, plies), at even steps through each ply
    faces: np.ndarray  # z of the faces and the interfaces there


def bending_peaks(bent: Bending) -> list[Peak]:
    """Return one for each of `COMPONENTS`. Those of a plain plate leave out the edge load's own stresses."""
    return stress_peaks(bent.laminate, shown_state(bent))


def shown_state(bent: Bending) -> StressState:
    """Return the stresses that tables and pictures show: all of them, unless the plate is a plain one."""
    if bent.plate._details or bent.plate._is_curved:
        return bent_state(bent, DEFAULT_POINTS)
    of_bending, grid = sample_stresses(bent)
    locked = None if bent._locked is None else six_stresses(bent._locked, HEIGHTS[:, None])[:, None, None]
    return StressState(of_bending, locked, grid)


def stress_peaks(laminate: Laminate, state: StressState) -> list[Peak]:
    """Return one for each of `COMPONENTS` in plate axes, among the places where the skin is judged."""
    regions = [
        _in_a_region(laminate, region, zone)
        for zone, region in enumerate(state.regions, start=-1)
        if region.grid.crippling_shares is None
    ]
    return [max(peaks, key=lambda peak: abs(peak.value)) for peaks in zip(*regions, strict=True)]


def stiffener_peaks(laminate: Laminate, plate: Plate, state: StressState) -> list[Peak]:
    """Return the largest stress along each stiffener, leaving out the points that stand for crippling."""
    peaks, first = [], len(plate.zones)
    for zone, stiffener in enumerate(plate.stiffeners, start=first):
        region = state.regions[zone + 1]
        grid = region.grid._replace(counts=np.asarray(region.grid.crippling_shares) == 0)
        peaks.append(_in_a_region(laminate, region._replace(grid=grid), zone)[stiffener._axis])
    return peaks


def _in_a_region(laminate: Laminate, state: StressState, zone: int) -> Sequence[Peak]:
    grid, total = state.grid, np.asarray(state.growing)
    if state.is_alternating:  # the shapes of one frequency add in squares
        total = np.linalg.norm(total, axis=1).max(axis=0)
    if state.fixed is not None:
        total = total + np.asarray(state.fixed)
    stresses = Tensor(*total * np.asarray(grid.counts)[..., None, None])
    stack = stack_of(laminate) if state.stack is None else state.stack
    heights, peaks = np.broadcast_to(sample_heights(stack, state), stresses.xx.shape), []
    for name in COMPONENTS:
        values = getattr(stresses, name)
        sizes = np.where(np.asarray(grid.counts)[..., None, None], np.abs(values), -1.0).swapaxes(-1, -2)
        # Of places equal by symmetry, the last (so the top face) and not the one that rounding favours.
        i, j, ply, height = np.argwhere(sizes >= sizes.max() - _TIE * abs(sizes.max()))[-1].tolist()
        (x, y), z = map(float, grid.place(i, j)), heights[i, j]
        faces = np.append(z[0], z[-1, -1])
        peaks.append(Peak(values[i, j, height, ply], zone, ply, x, y, z[height, ply], values[i, j], faces))
    return peaks

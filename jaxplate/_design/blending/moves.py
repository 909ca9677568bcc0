"""First schedules, from the continuous stage, and small random changes to schedules."""

import numpy as np

from jaxplate._design.blending.schedule import Schedules, steps_of
from jaxplate._design.blending.space import PlySpace
from jaxplate._design.space.domains import angle_between

# How often each change is made.
_SHARES = {"turn": 3, "any angle": 3, "depth": 4, "replace": 2, "swap angles": 2, "reorder": 3, "centre": 1}
_SECOND_CHANGE = 0.35  # its chance
_BESIDE = 1e-4  # the spread of a depth that is to lie next to another
_SCATTER = 10.0  # degrees, of the first angles


def first_schedules(
    space: PlySpace,
    angles: np.ndarray,
    counts: np.ndarray,
    chains: int,
    rng: np.random.Generator,
) -> Schedules:
    """Each follows the continuous `angles` of one panel, and adds plies from the surface inwards."""
    steps = steps_of(space)
    group = np.repeat(np.arange(len(steps)), steps)
    rank = np.arange(len(group)) - np.searchsorted(group, group)
    plies = rank * space.sides * (1 + space.is_twin.all(axis=1))[group]
    model = rng.integers(len(angles), size=chains)
    # The plies that every panel must have, then each group in step with its share in that panel.
    urgency = np.where(plies < space.fewest[group], -1 / (1 + rank), plies / counts[model][:, group])
    depth = (rank + rng.uniform(0.1, 0.9, urgency.shape)) / steps[group]
    if not space.symmetry:  # both surfaces come first
        depth = np.where(rank % 2, 1 - depth / 2, depth / 2)

    given = np.repeat(np.arange(len(steps)), [own.most for own in space.layout.groups])
    slot = np.searchsorted(given, group) + (depth * np.bincount(given)[group]).astype(int)
    wanted = angles[model[:, None], slot] + _SCATTER * rng.normal(size=slot.shape)
    choice = angle_between(wanted[..., None], space.angles[group]).argmin(axis=-1)
    twin_depth = depth + 0.05 / steps[group]
    columns = np.broadcast_to(group, depth.shape), choice, depth, twin_depth, np.zeros(depth.shape, bool)
    order = np.argsort(urgency, axis=1, kind="stable")
    return Schedules(*(np.take_along_axis(column, order, axis=1) for column in columns))


def changed(
    space: PlySpace, old: Schedules, frozen: int, tops: np.ndarray, rng: np.random.Generator
) -> Schedules:
    """Each with a change or two, to steps from `frozen` up to just above its own of `tops`."""
    new = Schedules(*(column.copy() for column in old))
    ends = np.clip(tops + 2, frozen + 1, old.group.shape[1])
    rows = np.arange(len(tops))
    for chosen in (rows, rows[rng.random(len(rows)) < _SECOND_CHANGE]):
        _change(space, new, chosen, frozen, ends[chosen], rng)
    return new


def _change(
    space: PlySpace, new: Schedules, rows: np.ndarray, frozen: int, ends: np.ndarray, rng: np.random.Generator
) -> None:
    shares = np.array([share * (name != "centre" or space.odd_counts) for name, share in _SHARES.items()])
    kinds = np.searchsorted(np.cumsum(shares), rng.random(len(rows)) * shares.sum(), side="right")
    first, second = rng.integers(frozen, ends, (2, len(rows)))
    if len(space.most) > 1:  # the next step of another group may lie far up
        second = np.where(
            rng.random(len(rows)) < 0.3, rng.integers(frozen, new.group.shape[1], len(rows)), second
        )

    def picked(*names: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        is_picked = np.array([name in names for name in _SHARES])[kinds]
        return rows[is_picked], first[is_picked], second[is_picked]

    row, step, _ = picked("turn")
    turned = new.choice[row, step] + 2 * rng.integers(2, size=len(row)) - 1
    new.choice[row, step] = turned % space.choices[new.group[row, step]]

    row, step, _ = picked("any angle", "replace")
    new.choice[row, step] = rng.integers(space.choices[new.group[row, step]])

    for depth in (new.depth, new.twin_depth)[: 1 + space.is_twin.any()]:
        row, step, other = picked("depth", "replace")
        beside = (new.depth[row, other] + _BESIDE * rng.normal(size=len(row))) % 1
        moved = np.where(rng.random(len(row)) < 0.5, beside, rng.random(len(row)))
        stays = space.is_twin[new.group[row, step], new.choice[row, step]] & (rng.random(len(row)) < 0.4)
        depth[row, step] = np.where(stays, depth[row, step], moved)

    row, step, other = picked("swap angles")
    other = np.where(new.group[row, step] == new.group[row, other], other, step)
    new.choice[row, step], new.choice[row, other] = new.choice[row, other], new.choice[row, step]

    row, step, other = picked("reorder")
    for column in new:
        column[row, step], column[row, other] = column[row, other], column[row, step]

    row, step, _ = picked("centre")
    new.centred[row, step] ^= True
    # A ply at another angle may need a twin, and then cannot lie alone on the mid-plane.
    if space.needs_pairs or space.mirror_sign < 0:
        luck = space.on_axis[new.group[row, step]] * rng.random((len(row), space.angles.shape[1]))
        on_axis = luck.argmax(axis=1) % space.choices[new.group[row, step]]
        new.choice[row, step] = np.where(new.centred[row, step], on_axis, new.choice[row, step])

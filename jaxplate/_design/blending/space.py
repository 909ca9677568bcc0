"""The plies that a ply book may hold: the groups of a `Stack`, as arrays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxplate._assess.quantity import Quantity
from jaxplate._core.laminate import Laminate
from jaxplate._core.material import Material
from jaxplate._design.approximation.totals import per_volume
from jaxplate._design.space.domains import Between, OneOf, angle_between, as_domain, is_fixed, wrapped
from jaxplate._design.space.layout import Group, Layout
from jaxplate._design.space.rules import Rules, StackBatch, material_numbers
from jaxplate._design.space.stack import MAX_PLIES, Plies, Stack, has_direction
from jaxplate._errors import InputError

ANGLE_STEP = 15  # degrees, where nothing lists the angles
_SAME_ANGLE = 1e-6


class Sheets(NamedTuple):
    """Stacks along the last axis, bottom first. A ply that a stack lacks has no thickness."""

    angles: np.ndarray
    thicknesses: np.ndarray
    groups: np.ndarray


class PlySpace:
    """Arrays go by group. Counts are of the whole stack, so a mirrored group has twice its own."""

    def __init__(self, stack: Stack, rules: Rules, odd_counts: bool, objective: Quantity) -> None:
        groups = stack.plies
        self.rules = replace(rules, balanced=rules.balanced or stack.balanced)
        self.symmetry, self.odd_counts = stack.symmetry, odd_counts
        self.sides = 2 if stack.symmetry else 1
        self.mirror_sign = -1.0 if stack.symmetry == "antisymmetric" else 1.0
        self.needs_pairs = self.rules.balanced and stack.symmetry != "antisymmetric"
        self.is_centre = (np.arange(len(groups)) == len(groups) - 1) & stack._has_centre
        _check_groups(stack, self.rules, odd_counts)

        self.materials = tuple(plies._material for plies in groups)
        self.thickness = np.array([as_domain("thickness", plies.thickness).low for plies in groups])
        self.areal_mass = np.array([float(material.rho) for material in self.materials]) * self.thickness
        # What a ply adds to the objective, for each unit of area.
        self.weight = np.array([float(per_volume(objective, own)) for own in self.materials]) * self.thickness
        self.directed = np.array([has_direction(material) for material in self.materials])
        self.paired = np.array([plies.paired for plies in groups])
        counts = np.array([plies._count_range() for plies in groups]).T
        self.fewest, self.most = counts * np.where(self.is_centre, 1, self.sides)
        self._material = material_numbers(self.materials)
        # Neighbouring groups of one material, whose plies can stand in for each other.
        self.run = np.cumsum(np.diff(self._material, prepend=self._material[0]) != 0)
        self._check_counts()

        self.has_open_angles = self.rules.angles is None and any(
            not isinstance(plies._angle_domain(), OneOf) for plies in groups
        )
        listed = [self._angles_of(plies, index) for index, plies in enumerate(groups)]
        self.choices = np.array([len(own) for own in listed])
        # (groups, choices). Shorter lists repeat.
        self.angles = np.array([np.resize(own, self.choices.max()) for own in listed])
        self.on_axis = (angle_between(self.angles, -self.angles) < _SAME_ANGLE) | ~self.directed[:, None]
        has_opposite = (angle_between(self.angles[..., None], -self.angles[:, None]) < _SAME_ANGLE).any(-1)
        has_room = self.most[:, None] >= 2 * self.sides
        # Whether a ply at this angle always comes with one at its opposite.
        self.is_twin = self.paired[:, None] | (self.needs_pairs & ~self.on_axis & has_opposite & has_room)
        # The slots that every stack fills for its analysis.
        slots = [
            Group(own._material, OneOf(angles), OneOf(size), *own._count_range(), own.paired, at, 1.0, at)
            for at, (own, angles, size) in enumerate(zip(groups, listed, self.thickness, strict=True))
        ]
        self.layout = Layout(slots, stack.symmetry, stack._has_centre)
        self._open_rules = replace(
            self.rules,
            angles=None,
            symmetric=False,
            balanced=self.needs_pairs and not np.all(self.is_twin | self.on_axis),
            min_share=self.rules._shares() or None,
        )

    @property
    def has_open_rules(self) -> bool:
        """Whether a stack can break a rule, or obeys them all by the way in which it is built."""
        rules = self._open_rules
        return rules.max_step is not None or any(
            (rules.balanced, rules.min_share, rules.max_run, rules.outer_45)
        )

    def breach(self, stacks: Sheets) -> np.ndarray:
        """Roughly how many plies of each stack break a rule."""
        order = np.argsort(stacks.thicknesses == 0, axis=1, kind="stable")
        order = order[:, : np.count_nonzero(stacks.thicknesses, axis=1).max(initial=1)]
        angles, thicknesses, groups = (np.take_along_axis(column, order, axis=1) for column in stacks)
        directed = self.directed[groups] & (thicknesses > 0)
        return self._open_rules._breach(StackBatch(angles, thicknesses, self._material[groups], directed))

    def runs(self, groups: np.ndarray) -> np.ndarray:
        """Return the run of each ply, for `groups` in which the plies of a mirrored stack fill two halves."""
        is_image = np.arange(groups.shape[-1]) >= groups.shape[-1] / self.sides
        return np.where(is_image, len(self.layout.runs) - 1 - self.run[groups], self.run[groups])

    def filled(self, stack: Sheets) -> tuple[np.ndarray, np.ndarray]:
        """Return the angles and the thicknesses of the slots, over which the plies of each run are split."""
        runs, sources = np.where(stack.thicknesses > 0, self.runs(stack.groups), -1), []
        for run, slots in enumerate(np.bincount(self.layout.run_of_slot)):
            plies = np.flatnonzero(runs == run)
            sources.append(plies[np.arange(slots) * len(plies) // slots])
        source = np.concatenate(sources)
        return stack.angles[source], stack.thicknesses[source] / np.bincount(source)[source]

    def laminate(self, stack: Sheets) -> Laminate:
        angles, thicknesses, groups = (column[stack.thicknesses > 0] for column in stack)
        return Laminate([self.materials[group] for group in groups], angles, thicknesses)

    def _angles_of(self, plies: Plies, index: int) -> np.ndarray:
        domain = plies._angle_domain()
        if self.rules.angles is not None and self.directed[index]:
            angles = np.array(self.rules.angles)
        elif isinstance(domain, OneOf):
            angles = wrapped(domain.values)
        else:
            ends = [] if domain is None else [domain.low, domain.high]
            angles = wrapped([*range(0, 180, ANGLE_STEP), *ends])
        if isinstance(domain, OneOf):
            angles = angles[np.isin(angles, wrapped(domain.values))]
        elif isinstance(domain, Between):
            angles = angles[(angles - domain.low) % 180 <= domain.high - domain.low]
        if not len(angles):
            raise InputError(f"No angle of group {index + 1}, {domain}, is among those that the rules allow.")
        if self.is_centre[index] and self.directed[index] and (self.needs_pairs or self.mirror_sign < 0):
            angles = angles[np.isin(angles, (0, 90))]
            if not len(angles):
                raise InputError("The centre ply of a balanced or antisymmetric stack must lie at 0 or 90.")
        return np.unique(angles)

    def _check_counts(self) -> None:
        if self.most.sum() > MAX_PLIES:
            raise InputError(f"The stack has up to {self.most.sum()} plies; the limit is {MAX_PLIES}.")
        if np.any(self.most[self.is_centre] > 1):
            raise InputError("The centre of a stack is one ply: its count is 1, or Between(0, 1).")
        if not np.bincount(self.run, self.fewest).all():
            raise InputError(
                "A count may start at 0 only next to plies of the same material that are always there."
            )
        if not self.directed.any():
            raise InputError("A ply book needs a group of fibre plies: these layers have no direction.")


def _check_groups(stack: Stack, rules: Rules, odd_counts: bool) -> None:
    for number, plies in enumerate(stack.plies, start=1):
        if plies.angles_like is not None or plies.thickness_like is not None:
            raise InputError(f"Group {number} is linked to another, which a ply book cannot follow.")
        if not isinstance(plies.material, Material) or not is_fixed(as_domain("thickness", plies.thickness)):
            raise InputError(
                f"Group {number} needs one material and one thickness, since its plies run from panel to "
                "panel. Let its count vary instead: a core can be a number of sheets."
            )
        if plies.material.rho is None:
            raise InputError(f"The material of group {number} has no density rho, which the mass needs.")
    if rules.symmetric and stack.symmetry != "symmetric":
        raise InputError("The rules ask for symmetry: give the lower half, with symmetry='symmetric'.")
    if odd_counts and (not stack.symmetry or stack._has_centre or stack.plies[-1].paired):
        raise InputError(
            "odd_counts lets a single ply of the last group lie on the mid-plane, so it needs a mirrored "
            "stack whose last group is neither paired nor a centre."
        )

"""From a row of genes to a stack of plies.

A design is one row of numbers: an angle for each ply or pair that owns one, and a thickness and a count
for each group, then the plate's sides if they vary. Counts vary, but compiled shapes must not, so the
mechanics always see every slot filled: a design with fewer plies has some of them split into equal thinner
ones, which changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from jaxplate._core.laminate import Laminate
from jaxplate._core.material import Material
from jaxplate._core.plate import Plate
from jaxplate._design.space.domains import Between, Domain, OneOf, angle_between, is_fixed, wrapped
from jaxplate._design.space.rules import StackBatch, material_numbers
from jaxplate._design.space.stack import has_direction


@dataclass(frozen=True)
class Group:
    """`Plies` with its links and defaults resolved. An `angle` of None is free and periodic."""

    material: Material
    angle: Domain | None
    thickness: Domain
    fewest: int
    most: int
    paired: bool
    angle_owner: int  # the group whose angle and count genes this one reads
    sign: float
    thickness_owner: int

    @property
    def unit(self) -> int:
        """Plies to an angle gene."""
        return 2 if self.paired else 1


class Layout:
    """The genes of a stack, their ranges, and the plies they stand for."""

    def __init__(
        self, groups: Sequence[Group], symmetry: str | None, has_centre: bool, sides: tuple[Domain, ...] = ()
    ) -> None:
        self.groups, self.symmetry, self.has_centre = tuple(groups), symmetry, has_centre
        self.domains: list[Domain | None] = []
        self.angle_genes: list[np.ndarray] = []
        for index, group in enumerate(groups):
            own = group.angle_owner == index
            size = -(-group.most // group.unit)
            self.angle_genes.append(
                self._add(group.angle, size) if own else self.angle_genes[group.angle_owner]
            )
        self.angle_count = len(self.domains)
        self.thickness_gene: list[int] = []
        self.count_gene: list[int] = []
        for index, group in enumerate(groups):
            own = group.thickness_owner == index
            self.thickness_gene.append(
                self._add(group.thickness, 1)[0] if own else self.thickness_gene[group.thickness_owner]
            )
            counts = OneOf(range(group.fewest, group.most + 1, group.unit))
            own = group.angle_owner == index
            self.count_gene.append(self._add(counts, 1)[0] if own else self.count_gene[group.angle_owner])
        self.sides = sides  # none, or a and b
        self.side_genes = np.array([self._add(side, 1)[0] for side in sides], int)
        self.varies = np.array([not is_fixed(domain) for domain in self.domains])
        self.continuous = np.array([not isinstance(domain, OneOf) for domain in self.domains])
        self.is_discrete = bool(np.any(self.varies & ~self.continuous))
        self._lay_slots()

    def _add(self, domain: Domain | None, size: int) -> np.ndarray:
        self.domains += [domain] * size
        return np.arange(len(self.domains) - size, len(self.domains))

    def _lay_slots(self) -> None:
        slots = [(index, ply, 1.0) for index, group in enumerate(self.groups) for ply in range(group.most)]
        if self.symmetry:
            flip = -1.0 if self.symmetry == "antisymmetric" else 1.0
            slots += [(index, ply, flip) for index, ply, _ in slots[: len(slots) - self.has_centre][::-1]]
        groups = [self.groups[index] for index, _, _ in slots]
        self.materials = tuple(group.material for group in groups)
        self._rank = np.array([ply for _, ply, _ in slots])
        self._angle = np.array([self.angle_genes[i][ply // self.groups[i].unit] for i, ply, _ in slots])
        self._sign = np.array(
            [g.sign * s * (-1) ** (p % g.unit) for g, (_, p, s) in zip(groups, slots, strict=True)]
        )
        self._thickness = np.array([self.thickness_gene[index] for index, _, _ in slots])
        self._count = np.array([self.count_gene[index] for index, _, _ in slots])
        self._material = material_numbers(self.materials)
        self.directed = np.array([has_direction(material) for material in self.materials])
        runs = [list(run) for _, run in groupby(range(len(slots)), key=lambda slot: self._material[slot])]
        self.runs = [slice(run[0], run[-1] + 1) for run in runs]
        self.run_of_slot = np.repeat(np.arange(len(runs)), list(map(len, runs)))
        self.is_oriented = tuple(self._may_differ_in_angle(run) for run in self.runs)
        self._first_slot = np.unique(self._angle, return_index=True)[1]

    def _may_differ_in_angle(self, run: slice) -> bool:
        genes = self._angle[run]
        angles = wrapped(self._sign[run] * self.extreme(heaviest=True)[0, genes])
        return bool(self.varies[genes].any() or np.ptp(angles) > 0)

    def present(self, genes: np.ndarray) -> np.ndarray:
        """Which slots hold a ply, shape (designs, slots)."""
        return self._rank < genes[:, self._count]

    def angles_in_use(self, genes: np.ndarray) -> np.ndarray:
        return self.present(genes)[:, self._first_slot]

    def stacks(self, genes: np.ndarray) -> StackBatch:
        """The real plies, for the rules."""
        present = self.present(genes)
        order = np.argsort(~present, axis=1, kind="stable")
        present = np.take_along_axis(present, order, axis=1)
        angles, thicknesses = self._read(genes, order)
        return StackBatch(
            wrapped(angles), thicknesses * present, self._material[order], self.directed[order] & present
        )

    def input_map(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gene behind each of `inputs`, and the factor on it, both of shape (designs, inputs)."""
        source, pieces = self._filling(genes)
        sides = np.broadcast_to(self.side_genes, (len(genes), len(self.sides)))
        places = np.hstack([self._angle[source], self._thickness[source], sides])
        return places, np.hstack([self._sign[source], 1 / pieces, np.ones(sides.shape)])

    def inputs(self, genes: np.ndarray) -> list[np.ndarray]:
        """Return the angles and the thicknesses with every slot filled, and the sides that vary."""
        places, factors = self.input_map(genes)
        slots = len(self.materials)
        return np.split(factors * np.take_along_axis(genes, places, axis=1), [slots, 2 * slots], axis=1)

    def thinnest_ply(self, genes: np.ndarray) -> float:
        return float(genes[self._thickness][self.present(genes[None])[0]].min())

    def filled_laminate(self, genes: np.ndarray) -> Laminate:
        """With every slot filled, so that all designs share their traced programs."""
        (angles,), (thicknesses,), _ = self.inputs(genes[None])
        return Laminate(self.materials, angles, thicknesses)

    def plies_in_slots(self, genes: np.ndarray) -> np.ndarray:
        """For one design: a number for each slot, which the pieces of one ply share."""
        source, _ = self._filling(genes[None])
        return source[0]

    def plate(self, genes: np.ndarray, given: Plate) -> Plate:
        if not self.sides:
            return given
        a, b = genes[self.side_genes].tolist()
        return replace(given, a=a, b=b)

    def _filling(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each slot, the ply that it is a piece of, and how many pieces that ply is in."""
        present = self.present(genes)
        source, pieces = np.empty(present.shape, int), np.empty(present.shape, int)
        for run in self.runs:
            slots, plies = run.stop - run.start, present[:, run].sum(axis=1, keepdims=True)
            ply = np.sort(np.arange(slots) % plies, axis=1)
            order = np.argsort(~present[:, run], axis=1, kind="stable")
            source[:, run] = run.start + np.take_along_axis(order, ply, axis=1)
            pieces[:, run] = slots // plies + (ply < slots % plies)
        return source, pieces

    def _read(self, genes: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = self._sign[slots] * np.take_along_axis(genes, self._angle[slots], axis=1)
        return angles, np.take_along_axis(genes, self._thickness[slots], axis=1)

    def laminate(self, genes: np.ndarray) -> Laminate:
        slots = np.flatnonzero(self.present(genes[None])[0])
        angles, thicknesses = self._read(genes[None], slots[None])
        return Laminate([self.materials[slot] for slot in slots], wrapped(angles[0]), thicknesses[0])

    def snapped(self, genes: np.ndarray) -> np.ndarray:
        """The nearest designs that the variables allow."""
        genes = genes.copy()
        for domain in set(self.domains):
            columns = np.array([gene for gene, other in enumerate(self.domains) if other == domain])
            angles, others = columns[columns < self.angle_count], columns[columns >= self.angle_count]
            genes[:, angles] = _nearest_angle(genes[:, angles], domain)
            if domain is not None:
                genes[:, others] = _nearest(genes[:, others], domain)
        return genes

    def random(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Designs spread evenly over each variable's range: a Latin hypercube."""
        genes = np.empty((count, len(self.domains)))
        for gene, domain in enumerate(self.domains):
            share = (rng.permutation(count) + rng.random(count)) / count
            if isinstance(domain, OneOf):
                genes[:, gene] = np.array(domain.values)[(share * len(domain.values)).astype(int)]
            elif gene < self.angle_count:
                span = domain or Between(-90, 90)
                genes[:, gene] = span.low + share * (span.high - span.low)
            elif domain is not None:
                genes[:, gene] = domain.low * (domain.high / domain.low) ** share
        return genes

    def extreme(self, heaviest: bool) -> np.ndarray:
        """A design with every count and thickness at its upper, or its lower, bound."""
        return np.array([[0.0 if d is None else d.high if heaviest else d.low for d in self.domains]])


def _nearest(values: np.ndarray, domain: Domain) -> np.ndarray:
    if isinstance(domain, Between):
        return np.clip(values, domain.low, domain.high)
    choices = np.array(domain.values)
    return choices[np.searchsorted((choices[1:] + choices[:-1]) / 2, values)]


def _nearest_angle(angles: np.ndarray, domain: Domain | None) -> np.ndarray:
    if domain is None:
        return wrapped(angles)
    if isinstance(domain, OneOf):
        choices = np.array(domain.values)
        return choices[np.argmin(angle_between(angles[..., None], choices), axis=-1)]
    middle = (domain.low + domain.high) / 2
    return np.clip(middle + wrapped(angles - middle), domain.low, domain.high)

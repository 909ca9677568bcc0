"""Random changes to a batch of designs, and their repair until the stacking rules hold."""

import numpy as np

from jaxplate._design.space.domains import OneOf, angle_between
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.rules import Rules


class Moves:
    """Each move takes rows of genes and returns changed rows, which `mutate` snaps to allowed values."""

    def __init__(self, layout: Layout, rules: Rules, rng: np.random.Generator) -> None:
        self.layout, self.rules, self.rng = layout, rules, rng
        owners = [index for index, group in enumerate(layout.groups) if group.angle_owner == index]
        self._resizable = [index for index in owners if layout.varies[layout.count_gene[index]]]
        lengths = sorted({*layout.thickness_gene, *layout.side_genes})
        self._lengths = [gene for gene in lengths if layout.varies[gene]]
        self._turnable = layout.varies[: layout.angle_count]
        weights = {
            self._rearrange: 4.0 * self._turnable.any(),
            self._resize: 1.5 * bool(self._resizable),
            self._change_length: 1.0 * bool(self._lengths),
        }
        self._moves, self._odds = list(weights), np.array(list(weights.values())) / sum(weights.values())

    def offspring(self, parents: np.ndarray) -> np.ndarray:
        """Rule-abiding designs near `parents`: mostly one or two moves away, a few much further."""
        mates = self.rng.permutation(parents)
        start, stop = np.sort(self.rng.integers(0, parents.shape[1] + 1, (2, len(parents), 1)), axis=0)
        gene = np.arange(parents.shape[1])
        crossed = self.rng.random((len(parents), 1)) < 0.2
        genes = np.where(crossed & (gene >= start) & (gene < stop), mates, parents)
        depth = self.rng.geometric(0.5, len(genes))
        for step in range(min(int(depth.max()), 5)):
            genes[depth > step] = self.mutate(genes[depth > step])
        genes, breach = self.repair(genes, rounds=3)
        return genes[breach == 0]

    def repair(self, genes: np.ndarray, rounds: int, enough: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Walk designs towards the rules, until a share `enough` obeys. Also returns the breach of each."""
        genes, breach = genes.copy(), self.breach(genes)
        for _ in range(rounds):
            if np.mean(breach == 0) >= enough:
                break
            rows = np.flatnonzero(breach)
            trial = self.mutate(genes[rows])
            trial_breach = self.breach(trial)
            # An occasional step uphill leads out of dead ends.
            keep = trial_breach <= breach[rows] + self.rng.exponential(0.4, len(rows))
            genes[rows[keep]], breach[rows[keep]] = trial[keep], trial_breach[keep]
        return genes, breach

    def breach(self, genes: np.ndarray) -> np.ndarray:
        return self.rules._breach(self.layout.stacks(genes))

    def mutate(self, genes: np.ndarray) -> np.ndarray:
        genes = genes.copy()
        chosen = self.rng.choice(len(self._moves), len(genes), p=self._odds)
        for index, move in enumerate(self._moves):
            if np.any(chosen == index):
                genes[chosen == index] = move(genes[chosen == index])
        return self.layout.snapped(genes)

    def _rearrange(self, genes: np.ndarray) -> np.ndarray:
        """Turn one ply or a balanced two, or swap, shift, reverse or negate plies."""
        rng, rows = self.rng, np.arange(len(genes))[:, None]
        open_genes = self.layout.angles_in_use(genes) & self._turnable
        order = np.argsort(~open_genes, axis=1, kind="stable")
        count = open_genes.sum(axis=1, keepdims=True)
        angles, at = genes[rows, order], np.arange(order.shape[1])
        i, j = (rng.random((2, len(genes), 1)) * count).astype(int)
        low, high = np.minimum(i, j), np.maximum(i, j)
        span = (at >= low) & (at <= high)
        new = self._new_angles(angles[rows, i], order[rows, i])
        mate = self._partner(angles, i, (at < count) & (at != i))
        shifted = np.where(at == j, i, np.clip(at + np.sign(j - i), 0, at[-1]))
        turned = np.where(at == i, new, angles)
        options = [
            turned,
            np.where((at == mate) & (at != i), -new, turned),
            angles[rows, np.where(at == i, j, np.where(at == j, i, at))],
            angles[rows, np.where(span, shifted, at)],
            angles[rows, np.where(span, low + high - at, at)],
            np.where(span, -angles, angles),
        ]
        chosen = rng.choice(len(options), (len(genes), 1), p=[0.3, 0.15, 0.25, 0.15, 0.1, 0.05])
        genes[rows, order] = np.choose(chosen, options)
        return genes

    def _new_angles(self, angles: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Any allowed angle, or half of the time, if the angle is continuous, one close by."""
        fresh = self.layout.random(len(angles), self.rng)[np.arange(len(angles))[:, None], columns]
        nudged = angles + self.rng.normal(size=angles.shape) * 10 ** self.rng.uniform(0, 1.3, angles.shape)
        return np.where(
            self.layout.continuous[columns] & (self.rng.random(angles.shape) < 0.5), nudged, fresh
        )

    def _partner(self, angles: np.ndarray, i: np.ndarray, eligible: np.ndarray) -> np.ndarray:
        """A ply opposite to ply `i` if there is one: changing the two together keeps a stack balanced."""
        opposite = angle_between(angles, -np.take_along_axis(angles, i, axis=1)) < 1e-6
        return np.argmax(eligible * (1 + opposite + self.rng.random(angles.shape)), axis=1)[:, None]

    def _resize(self, genes: np.ndarray) -> np.ndarray:
        """Add or remove one ply, or a balanced two, anywhere in a group."""
        chosen = self.rng.choice(self._resizable, len(genes))
        for index in np.unique(chosen):
            group, columns = self.layout.groups[index], self.layout.angle_genes[index]
            rows, gene = np.flatnonzero(chosen == index), self.layout.count_gene[index]
            angles, at = genes[np.ix_(rows, columns)], np.arange(len(columns))
            units = (genes[rows, gene, None] // group.unit).astype(int)
            grow, twice = self.rng.random((2, len(rows), 1)) < 0.5
            grow = (grow | (units * group.unit == group.fewest)) & (units * group.unit < group.most)
            new = self.layout.random(len(rows), self.rng)[:, columns[:1]]
            place = (self.rng.random(units.shape) * (units + grow)).astype(int)
            mate = self._partner(angles, place, (at < units) & (at != place))
            for wanted in (np.ones_like(twice), twice):
                after = units + np.where(grow, 1, -1)
                go = wanted & (after * group.unit >= group.fewest) & (after * group.unit <= group.most)
                source = np.where(grow, at - (at > place), np.minimum(at + (at >= place), at[-1]))
                changed = np.where(grow & (at == place), new, np.take_along_axis(angles, source, axis=1))
                angles, units = np.where(go, changed, angles), np.where(go, after, units)
                anywhere = (self.rng.random(units.shape) * (units + 1)).astype(int)
                place, new = np.where(grow, anywhere, mate - (mate > place)), -new
            genes[np.ix_(rows, columns)], genes[rows, gene] = angles, units[:, 0] * group.unit
        return genes

    def _change_length(self, genes: np.ndarray) -> np.ndarray:
        """A thickness, or a side of the plate."""
        chosen = self.rng.choice(self._lengths, len(genes))
        for gene in np.unique(chosen):
            rows, domain = np.flatnonzero(chosen == gene), self.layout.domains[gene]
            if isinstance(domain, OneOf):
                steps = self.rng.geometric(0.7, len(rows)) * self.rng.choice([-1, 1], len(rows))
                place = np.searchsorted(domain.values, genes[rows, gene]) + steps
                genes[rows, gene] = np.take(domain.values, place, mode="clip")
            else:
                size = 10 ** self.rng.uniform(-2.5, -0.5, len(rows))
                genes[rows, gene] *= np.exp(size * self.rng.normal(size=len(rows)))
        return genes

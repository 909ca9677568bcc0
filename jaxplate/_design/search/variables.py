"""The continuous genes of a layout as the variables x of a gradient search."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxplate._core.plain import Real
from jaxplate._design.space.layout import Layout


class Variables(NamedTuple):
    """Angles are in radians. Lengths are logarithms, shrunk so that no range is much wider than π."""

    columns: Real  # among the genes
    is_angle: Real
    origin: Real
    unit: Real
    ends: Real  # the least and the greatest value of each gene
    bounds: Real  # and of each variable

    def of(self, genes: np.ndarray) -> np.ndarray:
        values = genes[..., self.columns]
        logarithms = np.log(np.where(self.is_angle, 1.0, values) / self.origin)
        return np.where(self.is_angle, values, logarithms) / self.unit

    def values(self, x: Real, xp: ModuleType = np) -> Real:
        lengths = self.origin * xp.exp(xp.where(self.is_angle, 0.0, x * self.unit))
        return xp.where(self.is_angle, x * self.unit, lengths)

    def genes(self, x: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return `others` with its continuous genes set from `x`."""
        genes = others.copy()
        genes[..., self.columns] = self.values(x).clip(*self.ends)
        return genes


def variables_of(layout: Layout) -> Variables:
    columns = np.flatnonzero(layout.continuous)
    is_angle, domains = columns < layout.angle_count, [layout.domains[gene] for gene in columns]
    ends = np.array([(-np.inf, np.inf) if d is None else (d.low, d.high) for d in domains]).T
    low, high = np.where(is_angle, 1.0, ends)
    unit = np.where(is_angle, np.degrees(1), np.maximum(1.0, np.log(high / low) / np.pi))
    bounds = np.where(is_angle, ends, np.log([low / low, high / low])) / unit
    return Variables(columns, is_angle, low, unit, ends, bounds)

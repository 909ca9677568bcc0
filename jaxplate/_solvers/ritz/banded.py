"""Matrices of splines, whose blocks form a band. Groups of fields that are uncoupled get a band each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._core.banded import BandCholesky, band_cholesky
from jaxplate._core.pytree import pytree, static
from jaxplate._solvers.ritz.energy import Columns, Energy
from jaxplate._solvers.ritz.factor import HELD, Factor, Rows, Storage, Whitened
from jaxplate._solvers.ritz.splines import DEGREE
from jaxplate._solvers.ritz.system import System


@dataclass(frozen=True)
class Banded(Storage):
    groups: tuple[tuple[int, ...], ...]  # of fields
    is_along_y: bool  # the band runs along the side with more terms, so that its blocks are small

    def factorise(self, system: System, energy: Energy, rows: Rows | None = None) -> "BandedFactor":
        bands = (self._band(system, energy, np.array(fields), rows) for fields in self.groups)
        return BandedFactor(tuple(bands), self)

    def tangent_factoriser(self, system: System, energy: Energy) -> Callable[[Rows], Factor]:
        whole = replace(self, groups=(tuple(range(len(system.free))),))
        return partial(whole.factorise, system, energy)

    def _band(self, system: System, energy: Energy, fields: np.ndarray, rows: Rows | None) -> BandCholesky:
        held, forms, along, across = ~jnp.asarray(system.free)[fields], [], [], []
        for (in_x, in_y), form in energy.terms.items():
            form, x, y = (
                a[fields][:, :, :, fields] for a in (form, system.x.products[in_x], system.y.products[in_y])
            )
            if self.is_along_y:
                form, x, y = form.transpose(0, 2, 1, 3, 5, 4), y, x
            forms.append(form)
            along.append(jnp.pad(x, [(0, 0), (0, 0), (0, DEGREE), *[(0, 0)] * 3]))
            across.append(y)
        if self.is_along_y:
            held, rows = held.swapaxes(1, 2), None if rows is None else rows.transpose(1, 0, 2, 4, 3)
        held = held.swapaxes(0, 1).reshape(held.shape[1], -1)
        size, stacked_across = held.shape[1], jnp.stack(across)

        def block_column(index: Array) -> list[Array]:
            near = [
                lax.dynamic_slice_in_dim(products[..., index], index, DEGREE + 1, axis=2)
                for products in along
            ]
            mixed = jnp.einsum("tfpqgrs,tfpdgr->dtfgqs", jnp.stack(forms), jnp.stack(near))
            blocks = [jnp.einsum("tfgqs,tfqjgsl->fjgl", m, stacked_across).reshape(size, size) for m in mixed]
            blocks[0] += jnp.diag(HELD * held[index])
            if rows is None:
                return blocks
            return [block + _block_of(rows, index + down, index) for down, block in enumerate(blocks)]

        return band_cholesky(block_column, len(held))


def _block_of(rows: Rows, row: Array, column: Array) -> Float[Array, "size size"]:
    """Return one block of `rows` plus their transpose, which is zero beyond the last row."""
    inside, across = jnp.minimum(row, len(rows) - 1), rows.shape[1]
    size = rows.shape[2] * across
    of_w, on_w = (
        jnp.pad(rows[i, :, :, j].reshape(across, size), ((size - across, 0), (0, 0)))
        for i, j in ((inside, column), (column, inside))
    )
    return (of_w + on_w.T) * (row == inside)


@pytree
@dataclass(frozen=True, eq=False)
class BandedFactor(Factor):
    bands: tuple[BandCholesky, ...]
    storage: Banded = static()

    @property
    def size(self) -> int:
        return sum(band.inverse[..., 0].size for band in self.bands)

    def _forward(self, forces: Columns) -> Whitened:
        parts = []
        for band, fields in zip(self.bands, self.storage.groups, strict=True):
            rows = jnp.moveaxis(forces[np.array(fields)], 1 + self.storage.is_along_y, 0)
            parts.append(band.forward(rows.reshape(len(rows), -1, rows.shape[-1])))
        return jnp.concatenate(parts, 1).reshape(self.size, -1)

    def _backward(self, whitened: Whitened) -> Columns:
        groups, rows = self.storage.groups, len(self.bands[0].inverse)
        ends, columns = np.cumsum([band.inverse.shape[1] for band in self.bands]), whitened.shape[-1]
        parts = jnp.split(whitened.reshape(rows, -1, columns), ends[:-1], 1)
        solved = jnp.concatenate(list(map(BandCholesky.backward, self.bands, parts)), 1)
        order = np.argsort(np.concatenate(groups))
        return jnp.moveaxis(solved.reshape(rows, len(order), -1, columns), 0, 1 + self.storage.is_along_y)[
            order
        ]

"""Full matrices, in two halves where the plate allows it.

Every laminate is unchanged by half a turn about z. If the edges and the energies are too, the motions that
the turn leaves alone are uncoupled from those that it reverses. With terms that are even and odd in turn,
each half then has every other unknown, like the squares of one colour on a chessboard.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float, Int

from jaxplate._core import loops
from jaxplate._core.eigen import modes_by_factoring
from jaxplate._core.lanczos import largest_by_lanczos
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, static
from jaxplate._core.status import nan_unless
from jaxplate._solvers.ritz.energy import Columns, Energy
from jaxplate._solvers.ritz.factor import (
    HELD,
    Acts,
    Factor,
    Modes,
    Pencil,
    Rows,
    Storage,
    Whitened,
    lanczos_steps,
)
from jaxplate._solvers.ritz.system import System

Matrix = Float[Array, "unknown unknown"]


@dataclass(frozen=True)
class Dense(Storage):
    is_vector: tuple[bool, ...]  # for each field, whether half a turn reverses it
    shape: tuple[int, ...]  # of the unknowns
    parts: int  # 1, or 2 for halves

    def to_parts(self, vectors: Real) -> Float[Array, "part unknown ..."]:
        flat = jnp.reshape(vectors, (math.prod(self.shape), *vectors.shape[3:]))
        return flat[None] if self.parts == 1 else jnp.concatenate([flat, 0 * flat[:1]])[_chessboard(self)]

    def from_parts(self, parts: Float[Array, "part unknown column"]) -> Columns:
        flat = parts.reshape(-1, parts.shape[-1])
        if self.parts == 2:
            flat = flat[np.argsort(_chessboard(self).ravel())[: math.prod(self.shape)]]
        return flat.reshape(*self.shape, -1)

    def matrix(
        self, system: System, energy: Energy, part: Real, first_field: int = 0, diagonal: Array | None = None
    ) -> Matrix:
        """Return one part of the matrix, from `first_field` on, with a `diagonal` added to it."""
        fields, parities = slice(first_field, None), self.parts
        field, parity = np.divmod(np.arange(parities * (self.shape[0] - first_field)), parities)
        # The block in y that goes with each block in x.
        partner = parities * field + (part + np.array(self.is_vector)[fields][field] + parity) % parities
        forms, along_x, along_y = [], [], []
        for (in_x, in_y), form in energy.terms.items():
            form, x, y = (
                a[fields, :, :, fields] for a in (form, system.x.products[in_x], system.y.products[in_y])
            )
            form = jnp.einsum("fpqgrs->fgprqs", form).reshape(len(form), len(form), form.shape[1] ** 2, -1)
            forms.append(form[field][:, field])
            along_x.append(_blocks(x, parities))
            along_y.append(_blocks(y, parities)[partner][:, partner])
        terms = along_x[0].shape[-1], along_y[0].shape[-1]
        is_same_term = np.eye(math.prod(terms), dtype=bool).reshape(*terms, 1, *terms)

        def block_row(_: None, given: Real) -> tuple[None, Array]:
            forms, along_x, along_y, is_on_diagonal, added = given
            mixed = [jnp.einsum("gpq,gpik->gqik", *pair) for pair in zip(forms, along_x, strict=True)]
            row = jnp.einsum("gqik,gqjl->ijgkl", jnp.concatenate(mixed, 1), along_y)
            if added is None:
                return None, row
            return None, row + jnp.where(is_same_term & is_on_diagonal[:, None, None], added, 0.0)

        added = None if diagonal is None else diagonal.reshape(len(field), *terms, 1, 1, 1)
        given = forms, along_x, jnp.concatenate(along_y, 2), np.eye(len(field), dtype=bool), added
        # Inside a loop XLA reorders a block by strides. Otherwise it divides for each entry's place.
        rows = loops.scan(block_row, None, given)[1]
        # It is symmetric, and its transpose is in LAPACK's order.
        matrix = rows.reshape(math.isqrt(rows.size), -1).T
        if energy.columns is None:
            return matrix
        columns = self.to_parts(energy.columns)[part, -len(matrix) :]
        return matrix + columns @ energy.links @ columns.T

    def stiffness(self, system: System, energy: Energy, part: Real) -> Matrix:
        return self.matrix(
            system, energy, part, diagonal=HELD * ~self.to_parts(system.free)[part].astype(bool)
        )

    def factorise(self, system: System, energy: Energy) -> "DenseFactor":
        # In turn, as LAPACK is best given one matrix at a time.
        lower = lax.map(lambda part: _cholesky(self.stiffness(system, energy, part)), np.arange(self.parts))
        return DenseFactor(lower, self)

    def tangent_factoriser(self, system: System, energy: Energy) -> Callable[[Rows], Factor]:
        whole, count = Dense(self.is_vector, self.shape, 1), math.prod(self.shape[1:])
        linear = whole.stiffness(system, energy, jnp.asarray(0))

        def factorise(rows: Rows) -> Factor:
            """The deflection is the last field, so only its rows change in the lower triangle."""
            rows = rows.reshape(count, -1)
            rows += linear[-count:] + jnp.pad(rows[:, -count:].T, ((0, 0), (len(linear) - count, 0)))
            return DenseFactor(_cholesky(jnp.concatenate([linear[:-count], rows]))[None], whole)

        return factorise

    def largest_modes(self, pencil: Pencil, count: int) -> Modes:
        """Return the largest modes of both parts together. With M as a matrix, the search is quicker."""
        system = pencil.system
        first_field = system.kinematics.deflection if pencil.acts == Acts.ON_THE_DEFLECTION else 0

        def of_a_part(least_so_far: Array, part: Array) -> tuple[Array, tuple[Array, Array]]:
            lower = _cholesky(self.stiffness(system, pencil.K, part))
            M = self.matrix(system, pencil.M, part, first_field)

            def whitened_M(block: Whitened) -> Whitened:
                return solve_triangular(
                    lower, M @ solve_triangular(lower, block, lower=True, trans=1), lower=True
                )

            if pencil.acts == Acts.ANYHOW:
                values, whitened = largest_by_lanczos(whitened_M, len(M), count, lanczos_steps(pencil))
            else:
                values, whitened = modes_by_factoring(lower, M, count, least_so_far)
            return values.min(), (values, solve_triangular(lower, whitened, lower=True, trans=1))

        values, vectors = loops.scan(of_a_part, jnp.zeros(()), jnp.arange(self.parts))[1]
        best = jnp.argsort(-values.ravel())[:count]
        apart = jnp.einsum("pum,pq->puqm", vectors, np.eye(self.parts)).reshape(*vectors.shape[:2], -1)
        return values.ravel()[best] * nan_unless(~jnp.isnan(values.sum())), self.from_parts(apart[..., best])


@pytree
@dataclass(frozen=True, eq=False)
class DenseFactor(Factor):
    lower: Float[Array, "part unknown unknown"]
    storage: Dense = static()

    @property
    def size(self) -> int:
        return math.prod(self.lower.shape[:2])

    def _forward(self, forces: Columns) -> Whitened:
        return self._substitute(self.storage.to_parts(forces), 0).reshape(self.size, -1)

    def _backward(self, whitened: Whitened) -> Columns:
        return self.storage.from_parts(self._substitute(whitened.reshape(*self.lower.shape[:2], -1), 1))

    def _substitute(self, right: Float[Array, "part unknown column"], trans: int) -> Array:
        return jnp.stack(
            [solve_triangular(*pair, trans, lower=True) for pair in zip(self.lower, right, strict=True)]
        )


def _cholesky(matrix: Matrix) -> Matrix:
    return jnp.linalg.cholesky(matrix, symmetrize_input=False)


@cache
def _chessboard(storage: Dense) -> Int[np.ndarray, "2 unknown"]:
    """Return the flat place of each unknown of each half. Fillers for an odd count are one too far."""
    fields, rows, columns = storage.shape
    half, field, parity, row, column = np.indices((2, fields, 2, -(-rows // 2), -(-columns // 2)))
    i, j = 2 * row + parity, 2 * column + (half + parity + np.array(storage.is_vector)[field]) % 2
    places = np.where((i < rows) & (j < columns), (field * rows + i) * columns + j, fields * rows * columns)
    return places.reshape(2, -1)


def _blocks(products: Real, parities: int) -> Float[Array, "block block table_pair term term"]:
    """Return `products` in blocks, each with the terms of one parity of one field."""
    fields, tables, terms = products.shape[:3]
    filled = jnp.pad(products, [(0, 0), (0, 0), (0, -terms % parities)] * 2)
    split = filled.reshape(*[fields, tables, -(-terms // parities), parities] * 2)
    return jnp.einsum("fpiagrkb->fagbprik", split).reshape(
        *[fields * parities] * 2, tables**2, *[split.shape[2]] * 2
    )

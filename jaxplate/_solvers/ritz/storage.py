"""The one place that chooses how a matrix is stored, and the factor that hides that choice.

A matrix is full or banded, and falls into parts in two ways. Groups of fields may be uncoupled. And every
laminate is unchanged by half a turn about z: if the edges and the energies are too, the motions that the turn
leaves alone are uncoupled from those that it reverses. With terms that are even and odd in turn, each such
half has every other unknown, like the squares of one colour on a chessboard.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float, Inexact, Int

from jaxplate._core.cholesky import Cholesky, FullCholesky, full_cholesky
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, static
from jaxplate._solvers.ritz.energy import Columns, Energy
from jaxplate._solvers.ritz.matrices import Matrix, Part, Rows, band_factor, full_factoriser, full_matrix
from jaxplate._solvers.ritz.stencil import on_all_fields
from jaxplate._solvers.ritz.system import System

_DEPENDENT = 64  # rounding errors of a Gram matrix, which keep it definite when its columns are dependent
# Each half must have this many shapes of w for each mode that is sought in it, or it may lack some.
_SHAPES_PER_MODE = 2
# With fewer terms for each one that a term is coupled to, LAPACK factorises the full matrix sooner.
_BAND_FROM = 4.5

Fields = tuple[int, ...]
Half = Int[Array, ""] | int
# Vectors in the coordinates that make the stiffness the identity, in an order of the factor's own.
Whitened = Inexact[Array, "unknown column"]


@dataclass(frozen=True)
class Storage:
    """A way to assemble and factorise matrices. It calls LAPACK, so callers use `one_at_a_time`."""

    shape: tuple[int, ...]  # of the unknowns
    is_vector: tuple[bool, ...]  # for each field, whether half a turn reverses it
    halves: int  # 2, or 1 if the matrix is not split so
    groups: tuple[Fields, ...]
    width: int = 0  # the blocks below the diagonal of a band, or 0 for a full matrix
    is_along_y: bool = False  # a band runs along the side with more terms, so that its blocks are small

    def factorise(self, system: System, energy: Energy, half: Half | None = None) -> "Factor":
        """Return the factor of `energy`, or that of one `half` of it."""

        def of_a_half(half: Half) -> list[Cholesky]:
            return [self._factoriser(system, energy, fields, half)(None) for fields in self.groups]

        if half is not None or self.halves == 1:
            return Factor(of_a_half(0 if half is None else half), half, self).with_low_rank(
                energy, system.free
            )
        both = lax.map(of_a_half, jnp.arange(2))  # in turn, as LAPACK is best given one matrix at a time
        first, second = (jax.tree.map(itemgetter(half), both) for half in (0, 1))
        return Factor(first + second, None, self)

    def matrix(self, system: System, energy: Energy, half: Half) -> Matrix:
        """Return one half of a full matrix, on the fields that `energy` acts on."""
        matrix = full_matrix(self._part(system, energy, self.groups[0][energy.first_field :], half))
        if energy.columns is None:
            return matrix
        columns = _rows_at(energy.columns, jnp.asarray(_places(self))[half, -len(matrix) :])
        return matrix + columns @ energy.links @ columns.T

    def parity_across(self, half: Real, field: np.ndarray, parity_along: np.ndarray) -> Real:
        """Return the parity of the terms across that go, in this `half`, with those of `parity_along`."""
        return (half + np.array(self.is_vector)[field] + parity_along) % self.halves

    def _factoriser(
        self, system: System, energy: Energy, fields: Fields, half: Half
    ) -> Callable[[Rows | None], Cholesky]:
        is_free = _rows_at(system.free[..., None], jnp.asarray(_places_of(self, fields))[half])
        part = self._part(system, energy, fields, half)._replace(held=~is_free[:, 0])
        if energy.stencil is not None:
            stencil = on_all_fields(energy.stencil, len(system.free))
            if len(fields) < len(system.free):
                stencil = stencil[:, :, np.array(fields)][..., np.array(fields)]
            part = part._replace(stencil=stencil.transpose(1, 0, 2, 4, 3, 5) if self.is_along_y else stencil)
        if energy.props is not None and system.kinematics.deflection in fields:
            part = part._replace(
                props=(energy.props * system.free[..., None])[np.array(fields)].swapaxes(
                    1, 1 + self.is_along_y
                )
            )
        if not self.width:
            return full_factoriser(part)
        order = (1, 0, 2, 4, 3) if self.is_along_y else range(5)
        return lambda rows: band_factor(part, self.width, None if rows is None else rows.transpose(*order))

    def _part(self, system: System, energy: Energy, fields: Fields, half: Half) -> Part:
        """Return the matrix of `fields`. In a half, the even and the odd terms along count as two fields."""
        chosen, along, across = np.array(fields), [], []
        field, parity = np.divmod(np.arange(self.halves * len(fields)), self.halves)
        partner = self.halves * field + self.parity_across(half, chosen[field], parity)
        for (in_x, in_y), form in energy.terms.items():
            form, x, y = (
                a if len(a) == len(fields) else a[chosen][:, :, :, chosen]
                for a in (form, system.x.products[in_x], system.y.products[in_y])
            )
            if self.is_along_y:
                form, x, y = form.transpose(0, 2, 1, 3, 5, 4), y, x
            along.append(_by_parity(jnp.einsum("fpqgrs,fpigrk->fqigsk", form, x), self.halves))
            across.append(_by_parity(y, self.halves))
        if not along:
            counts = self.shape[2:0:-1] if self.is_along_y else self.shape[1:]
            return Part(*(jnp.zeros((len(fields), len(fields), 0, count, count)) for count in counts))
        paired = jnp.concatenate(across, 2)
        return Part(jnp.concatenate(along, 2), paired[partner][:, partner] if self.halves == 2 else paired)


@pytree
@dataclass(frozen=True, eq=False)
class Factor:
    """The real L of a stiffness L L', which is NaN unless that is definite. It has no derivatives."""

    parts: list[Cholesky]
    half: Half | None  # None if it has all the unknowns
    storage: Storage = static()
    # With a part of low rank, L^-1 is I + W X W' times that of the `parts`. These are W and X.
    update: tuple[Float[Array, "unknown rank"], Float[Array, "rank rank"]] | None = None

    def with_low_rank(self, energy: Energy, free: Real) -> "Factor":
        """Return the factor of the whole `energy`, of which this one lacks the columns and has the props."""
        if energy.columns is None:
            return self
        columns, links = energy.columns, energy.links
        if energy.props is not None:
            columns = jnp.concatenate([columns, energy.props], -1)
            links = block_diag(links, -np.eye(energy.props.shape[-1]))
        whitened = self.forward(columns * free[..., None])
        # With W' W = R R', the columns of W R'^-1 are orthonormal. This is far cheaper than QR.
        gram, identity, precision = whitened.T @ whitened, jnp.eye(len(links)), jnp.finfo(whitened.dtype)
        root = full_cholesky(gram + identity * (_DEPENDENT * precision.eps * gram + precision.tiny**0.5))
        change = full_cholesky(identity + root.lower.T @ links @ root.lower).forward(identity) - identity
        return replace(self, update=(whitened, root.backward(root.backward(change.T).T)))

    @property
    def size(self) -> int:
        """The length of a whitened vector."""
        return sum(part.size for part in self.parts)

    def forward(self, forces: Columns) -> Whitened:
        """Return L^-1 `forces`."""
        places = _places(self.storage)
        ordered = _rows_at(forces, places.ravel() if self.half is None else jnp.asarray(places)[self.half])
        whitened = self._by_parts(lambda part, rows: part.forward(rows), ordered)
        if self.update is None:
            return whitened
        columns, change = self.update
        return whitened + columns @ (change @ (columns.T @ whitened))

    def backward(self, whitened: Whitened) -> Columns:
        """Return L'^-1 `whitened`."""
        rows: Real = np.argsort(_places(self.storage).ravel())[: math.prod(self.storage.shape)]
        if self.half is not None:
            rows = jnp.where(rows // self.size == self.half, rows % self.size, self.size)
        if self.update is not None:
            columns, change = self.update
            whitened = whitened + columns @ (change.T @ (columns.T @ whitened))
        solved = self._by_parts(lambda part, rows: part.backward(rows), whitened)
        return _rows_at(solved, rows).reshape(*self.storage.shape, -1)

    def solve(self, forces: Columns) -> Columns:
        """Return the stiffness's inverse times `forces`."""
        return self.backward(self.forward(forces))

    def condensed(self, size: int) -> FullCholesky:
        """Return the factor of the stiffness condensed onto its last `size` unknowns. It must be full."""
        (full,) = self.parts
        assert isinstance(full, FullCholesky)
        return FullCholesky(full.lower[-size:, -size:])

    def _by_parts(self, substitute: Callable[[Cholesky, Array], Array], columns: Whitened) -> Whitened:
        if jnp.iscomplexobj(columns):
            both = self._by_parts(substitute, jnp.hstack([columns.real, columns.imag]))
            return lax.complex(*jnp.split(both, 2, -1))
        pieces = jnp.split(columns, np.cumsum([part.size for part in self.parts])[:-1])
        return jnp.concatenate(list(map(substitute, self.parts, pieces)))


def storage_for(system: System, *energies: Energy, modes: int = 0, is_full: bool = False) -> Storage:
    """Return the storage for these `energies`, in which so many `modes` will be sought."""
    shape, all_fields = system.free.shape, (tuple(range(len(system.free))),)
    is_symmetric = system.has_parity and all(energy.is_symmetric for energy in energies)
    halves = 1 + (is_symmetric and system.free[0].size >= 2 * _SHAPES_PER_MODE * modes)
    full = Storage(shape, tuple(f.axis is not None for f in system.kinematics.fields), halves, all_fields)
    is_along_y = shape[2] > shape[1]
    reach = system.reach[is_along_y]
    if is_full or not reach or (max(shape[1:]) < _BAND_FROM * reach and not system.has_splines):
        return full
    return replace(full, groups=system.groups or all_fields, width=-(-reach // halves), is_along_y=is_along_y)


def tangent_factoriser(system: System, energy: Energy) -> Callable[[Rows], Factor]:
    """Return a function that factorises `energy` with more rows, which couple all terms that overlap."""
    storage, fields = storage_for(system, is_full=not system.has_splines), tuple(range(len(system.free)))
    storage = replace(storage, halves=1, groups=(fields,))
    factorise = storage._factoriser(system, energy, fields, 0)
    return lambda rows: Factor([factorise(rows)], None, storage).with_low_rank(energy, system.free)


def factorise(system: System, energy: Energy) -> Factor:
    """Return the factor of `energy`, under any transformation."""
    return one_at_a_time(storage_for(system, energy).factorise)(*lax.stop_gradient((system, energy)))


def substitute(factor: Factor, forces: Columns) -> Columns:
    """Return the displacements under `forces`, in a batch too."""
    return one_at_a_time(Factor.solve)(factor, forces)


def solve(system: System, energy: Energy, forces: Columns) -> Columns:
    """Return the displacements under `forces`. Derivatives come from the equation, and reuse the factor."""
    factor = factorise(system, energy)
    return lax.custom_linear_solve(
        lambda vectors: system.times(energy, vectors),
        forces,
        lambda _, right: substitute(factor, right),
        symmetric=True,
    )


def _rows_at(columns: Real, places: Real) -> Array:
    """Return the flattened `columns` at `places`, and zeros where a place is one too far."""
    return jnp.pad(columns.reshape(-1, columns.shape[-1]), ((0, 1), (0, 0)))[places]


def _places(storage: Storage) -> Int[np.ndarray, "half unknown"]:
    return np.hstack([_places_of(storage, fields) for fields in storage.groups])


@cache
def _places_of(storage: Storage, fields: Fields) -> Int[np.ndarray, "half unknown"]:
    """Return the flat place of each unknown of `fields`. Fillers for an odd count are one too far."""
    halves, count = storage.halves, math.prod(storage.shape)
    flat = np.arange(count).reshape(storage.shape)[list(fields)].swapaxes(1, 1 + storage.is_along_y)
    flat = np.pad(flat, [(0, 0), *((0, -terms % halves) for terms in flat.shape[1:])], constant_values=count)
    half, field, parity, i, j = np.indices((halves, len(fields), halves, *np.array(flat.shape[1:]) // halves))
    across = storage.parity_across(half, np.array(fields)[field], parity)
    places = flat[field, halves * i + parity, halves * j + across]
    return (np.moveaxis(places, 3, 1) if storage.width else places).reshape(halves, -1)


def _by_parity(products: Real, halves: int) -> Float[Array, "field field table_pair term term"]:
    """Return `products` in blocks, each with the terms of one parity of one field."""
    fields, tables, terms = products.shape[:3]
    filled = jnp.pad(products, [(0, 0), (0, 0), (0, -terms % halves)] * 2)
    split = filled.reshape(*[fields, tables, -(-terms // halves), halves] * 2)
    blocks = jnp.einsum("fpiagrkb->fagbprik", split)
    return blocks.reshape(*[fields * halves] * 2, tables**2, *blocks.shape[-2:])

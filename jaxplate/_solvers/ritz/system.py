"""From a section's forms and the terms along each side to the energies of the whole plate, per unit area.

Unknowns are indexed (field, x term, y term). Every block of a matrix is a short sum of Kronecker products
of one-dimensional integrals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._core.loads import EdgeLoad, Load, PatchLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass, Sides
from jaxplate._core.pytree import pytree, static
from jaxplate._core.small import definite_inverse
from jaxplate._section.forms import UNIT_STRAINS, Forms
from jaxplate._section.kinematics import DEFLECTION, Kinematics, X, Y
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.splines import Splines

# How often a field is differentiated in each of its tables. Each table is followed by its derivative. The
# last two exist only where a first-order plate is clamped.
TABLE_ORDERS = np.array([0, 1, 2, 1, 2])
VALUE, SLOPE, END_SLOPE = 0, 1, 3
# A deflection under a force at a point has no bound, so a point mass rests on this share of the shorter side.
FOOTPRINT = 0.05


class Side(NamedTuple):
    """The terms along x or along y."""

    functions: Functions | Splines
    tables: Real  # (coefficient, field, table, term)
    # (field, table, term) twice: the mean product of each two entries of the tables. Springs add a set.
    products: Real
    means: Real  # (field, table, term)
    # For a short series: the tables times the mean products of its functions. With them it gives `products`.
    weighted: Real = None


@cache
def table_weights(kinematics: Kinematics, tables: int) -> np.ndarray:
    """Each amplitude, then w, with its value and two slopes, on (field, x table, y table)."""

    def term(field: str, axis: int | None = None, table: int = VALUE) -> np.ndarray:
        """A field, with `table` in place of its values along `axis`."""
        unit = np.zeros((len(kinematics.fields), tables, tables))
        unit[kinematics.field(field), table if axis == X else VALUE, table if axis == Y else VALUE] = 1
        return unit

    values = np.array([a.sign * term(a.field, a.slope, SLOPE) for a in (*kinematics.amplitudes, DEFLECTION)])
    if tables > END_SLOPE:
        # A clamp holds the rotation gamma - grad w: w keeps its slope, and brings an equal shear strain.
        values[kinematics.role("shear")] += [term(DEFLECTION.field, axis, END_SLOPE) for axis in (X, Y)]
    return np.stack([values, np.roll(values, 1, 2), np.roll(values, 1, 3)], axis=1)


@pytree
@dataclass(frozen=True, eq=False)
class System:
    """An *energy* is a quadratic form on products of tables, indexed (field, x table, y table) twice."""

    forms: Forms
    x: Side
    y: Side
    sides: Sides
    free: Real  # (field, x term, y term): the unknowns that no edge holds
    kinematics: Kinematics = static()
    groups: tuple[tuple[int, ...], ...] = static(default=())  # of fields that are solved apart, if any
    has_halves: bool = static(default=False)  # whether half a turn splits its polynomials in two

    @property
    def weights(self) -> Array:
        tables = self.x.tables.shape[2]
        along_x, along_y = (
            jnp.stack([side ** -int(n) for n in TABLE_ORDERS[:tables]]) for side in self.sides
        )
        return table_weights(self.kinematics, tables) * (along_x[:, None] * along_y)

    def unpinned(self) -> "System":
        return replace(self, free=np.ones(self.free.shape, bool))

    @property
    def _spring_tables(self) -> tuple[int, ...]:
        return tuple(side.products.shape[1] - side.tables.shape[2] for side in (self.x, self.y))

    def _energy(self, form: Array, weights: Array, at_ends: int | None = None) -> Array:
        """Over the plate, or on the springs at the ends of that axis."""
        weights = weights.reshape(-1, *weights.shape[-3:])
        if any(self._spring_tables):
            room = [
                (more, 0) if axis == at_ends else (0, more) for axis, more in enumerate(self._spring_tables)
            ]
            weights = jnp.pad(weights, [(0, 0), (0, 0), *room])
        return jnp.einsum("cfpq,cd,dgrs->fpqgrs", weights, form.reshape(len(weights), -1), weights)

    def on_values(self, form: Array) -> Array:
        return self._energy(form, self.weights[:, 0])

    def geometric(self, load: EdgeLoad) -> Array:
        return self._energy(jnp.tensordot(_components(load), self.forms.geometric, 1), self.weights[:, 1:])

    def stiffness(self, prestress: EdgeLoad | None = None) -> Array:
        elastic = self._energy(self.forms.stiffness, self.weights)
        for axis in np.flatnonzero(self._spring_tables).tolist():
            elastic += self._energy(self._turning(axis), self.weights[:, 0], axis)
        return elastic if prestress is None else elastic + self.geometric(prestress)

    def _turning(self, axis: int) -> Array:
        """The form of a unit spring on an edge that is normal to `axis`."""
        form = self.forms.stiffness[:, 1 + axis, :, 1 + axis]
        sliding, rotation = (self.kinematics.role(role).start + axis for role in ("stretch", "rotation"))
        form = form - jnp.outer(form[sliding], form[sliding]) / form[sliding, sliding]
        return form / form[rotation, rotation]

    def curling_forces(self, deformation: Array) -> Array:
        """Those that would give a free plate a uniform mid-plane strain and curvature."""
        kinematics, stiffness = self.kinematics, self.forms.stiffness
        gradients = jnp.tensordot(deformation.reshape(2, 3), UNIT_STRAINS, 1).reshape(4, 2)
        forces = jnp.tensordot(stiffness[:, :, : kinematics.role("rotation").stop, 1:], gradients, 2)
        thickening = kinematics.role("thickening")
        if thickening.stop > thickening.start:  # a section that stretches is free to contract as well
            relief = definite_inverse(stiffness[thickening, 0, thickening, 0]) @ forces[thickening, 0]
            forces -= stiffness[:, :, thickening, 0] @ relief
        return self.spread(jnp.tensordot(forces, self.weights, 2)) * self.free

    def spread(self, on_tables: Array) -> Array:
        """The work of what acts evenly all over the plate."""
        return jnp.einsum("fpq,fpi,fqj->fij", on_tables, self.x.means, self.y.means)

    def mass(self, sliding: Real) -> Array:
        """With `sliding` as the share of inertia that the section keeps when it slides as a whole."""
        stretch, inertia = self.kinematics.role("stretch"), self.forms.in_plane_inertia
        as_a_whole = inertia[:, stretch] @ inertia[stretch] / inertia[stretch.start, stretch.start]
        return self.on_values(self.forms.transverse_inertia + inertia - (1 - sliding) * as_a_whole)

    def apply(self, energy: Array, vectors: Array) -> Array:
        """`energy` times `vectors`, shape (field, x term, y term, columns), without its matrix."""
        if self.x.weighted is not None and self.y.weighted is not None:
            return self._apply_to_series(energy, vectors)
        along_y = jnp.einsum("fqjgsl,gklv->fgqsjkv", self.y.products, vectors)
        mixed = jnp.einsum("fpqgrs,fgqsjkv->fpgrkjv", energy, along_y)
        return jnp.einsum("fpigrk,fpgrkjv->fijv", self.x.products, mixed)

    def _apply_to_series(self, energy: Array, vectors: Array) -> Array:
        """By way of the series of each derivative that an energy has, which are far fewer numbers."""
        uses = np.abs(table_weights(self.kinematics, self.x.tables.shape[2])).sum((0, 1))
        field, p, q = np.nonzero(uses)
        x, y = self.x, self.y
        series = jnp.einsum("cijv,Ici->cvIj", vectors[field], x.tables[:, field, p])
        series = jnp.einsum("cvIj,Jcj->cvIJ", series, y.tables[:, field, q])
        mixed = jnp.tensordot(energy[field, p, q][:, field, p, q], series, 1)
        mixed = jnp.einsum("cvIJ,Jcj->cvIj", mixed, y.weighted[:, field, q])
        work = jnp.einsum("cvIj,Ici->cvji", mixed, x.weighted[:, field, p])
        return jnp.einsum("fc,cvji->fijv", np.eye(len(vectors))[:, field], work)

    def times(self, energy: Array, vectors: Array) -> Array:
        """The same on the unknowns that no edge holds."""
        free = self.free[..., None]
        return self.apply(energy, vectors * free) * free

    def solved(self, energy: Array, forces: Array, substitute: Callable[[Array], Array]) -> Array:
        """`substitute` solves with a factor of `energy`. Derivatives come from the equation, and reuse it."""

        def apply(vectors: Array) -> Array:
            return self.times(energy, vectors) + vectors * ~self.free[..., None]

        columns = lax.custom_linear_solve(
            apply, forces[..., None], lambda _, own: substitute(own), symmetric=True
        )
        return columns[..., 0]

    def forces(self, load: Load, top_share: Real, prestress: EdgeLoad | None = None) -> Array:
        (a, b), (rows, columns) = self.sides, (len(side.tables) for side in (self.x, self.y))
        moments = jnp.zeros((rows, columns))
        for part in load._parts():
            x, y, force = part._forces(self.sides, *self._quadrature)
            moments += (
                self.x.functions.values(x / a, rows) @ force @ self.y.functions.values(y / b, columns).T
            )
        _, top, bottom = self._surface_fields
        x_values, y_values = self.x.tables[:, :, VALUE], self.y.tables[:, :, VALUE]
        work = jnp.einsum(
            "f,Ifi,IJ,Jfj->fij", top_share * top + (1 - top_share) * bottom, x_values, moments, y_values
        )
        work /= a * b
        if prestress is not None:
            left_over = jnp.tensordot(_components(prestress), self.forms.eccentric, 1)
            work += self.spread(jnp.tensordot(left_over, self.weights[:, 1:], 2))
        return work * self.free

    def momenta(self, masses: tuple[PointMass, ...]) -> Array:
        """Columns whose outer products add the inertia of point masses, across the plate."""
        (a, b), columns = self.sides, [jnp.zeros((*self.free.shape, 0))]
        width = FOOTPRINT * jnp.minimum(a, b)
        for mass in masses:
            x, y = (jnp.clip(at - width / 2, 0, side - width) for at, side in ((mass.x, a), (mass.y, b)))
            patch = PatchLoad(jnp.sqrt(mass.mass * a * b) / width**2, (x, x + width), (y, y + width))
            columns.append(self.forces(patch, 0.5)[..., None])
        return jnp.concatenate(columns, axis=-1)

    def surfaces(self, vector: Array) -> tuple[SeriesSurface, ...]:
        """The mid-plane, the top and the bottom."""
        x_values, y_values = self.x.tables[:, :, VALUE], self.y.tables[:, :, VALUE]
        series = jnp.einsum("sf,Ifi,fij,Jfj->sIJ", self._surface_fields, x_values, vector, y_values)
        return tuple(SeriesSurface(own, self.x.functions, self.y.functions) for own in series)

    def mode_shapes(self, vectors: Array) -> SeriesSurface:
        return jax.vmap(lambda vector: self.surfaces(vector)[0], in_axes=-1)(vectors)

    def amplitudes(self, vector: Array) -> Array:
        """Their series, shape (amplitudes + 1, x coefficient, y coefficient)."""
        return jnp.einsum("afpq,Ifpi,fij,Jfqj->aIJ", self.weights[:, 0], self.x.tables, vector, self.y.tables)

    @property
    def _surface_fields(self) -> Array:
        return (
            self.forms.surfaces
            @ table_weights(self.kinematics, self.x.tables.shape[2])[:, 0, :, VALUE, VALUE]
        )

    @property
    def _quadrature(self) -> tuple[int, tuple[Array, Array] | None]:
        """Gauss points for a load, and the places between which that many are taken."""
        if isinstance(self.x.functions, Splines) and isinstance(self.y.functions, Splines):
            return 4, (self.x.functions.breaks * self.sides.a, self.y.functions.breaks * self.sides.b)
        has_layers = any(len(side.functions[0]) for side in (self.x, self.y))
        return max(self.free.shape[1:]) + (32 if has_layers else 4), None


def _components(load: EdgeLoad) -> Array:
    return jnp.array([load.Nx, load.Ny, load.Nxy])

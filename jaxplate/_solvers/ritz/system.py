"""From a section's forms and the terms along each side to the energies of the whole plate, per unit area.

Unknowns are indexed (field, x term, y term). Every block of a matrix is a short sum of Kronecker products
of one-dimensional integrals, unless the section varies: then it is summed on a grid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core.details import Hole
from jaxplate._core.inertia import footprint
from jaxplate._core.loads import EdgeLoad, Forces, Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass, Sides
from jaxplate._core.pytree import pytree, static
from jaxplate._core.small import definite_inverse
from jaxplate._section.curvature import connection
from jaxplate._section.forms import UNIT_FORCES, UNIT_STRAINS, Forms
from jaxplate._section.joints import JoinedForms
from jaxplate._section.kinematics import DEFLECTION, Kinematics, X, Y
from jaxplate._solvers.ritz.cover import POINTS_WITHOUT_HOLES, hole_weights
from jaxplate._solvers.ritz.energy import (
    EVERYWHERE,
    LINEAR,
    SPRINGS,
    UNIFORM,
    Columns,
    Energy,
    Form,
    Prestress,
    Vector,
    Weight,
    inner,
)
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.side import END_SLOPE, SLOPE, TABLE_ORDERS, VALUE, Side
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.ritz.stencil import Axis, Density, Stencil, apply_stencil, assemble
from jaxplate._solvers.ritz.varying import Cover, Varying, gauss_axis, strain_pairs
from jaxplate._solvers.ritz.walls import Walls, WallSeries

_SHALLOW_ARC = 0.02  # in radians, at which v adds a ten-thousandth to the work of a load


@cache
def amplitude_tables(
    kinematics: Kinematics, tables: int
) -> Float[np.ndarray, "amplitude 3 field table table"]:
    """Return what each amplitude, then w, takes from the tables for its value and its two slopes."""

    def term(field: str, axis: int | None = None, table: int = VALUE) -> np.ndarray:
        """Return a field, with `table` in place of its values along `axis`."""
        unit = np.zeros((len(kinematics.fields), tables, tables))
        unit[kinematics.field(field), table if axis == X else VALUE, table if axis == Y else VALUE] = 1
        return unit

    values = np.array([a.sign * term(a.field, a.slope, SLOPE) for a in (*kinematics.amplitudes, DEFLECTION)])
    if tables > END_SLOPE:
        # A clamp holds the rotation gamma - grad w: w keeps its slope, and brings an equal shear strain.
        values[kinematics.role("shear")] += [term(DEFLECTION.field, axis, END_SLOPE) for axis in (X, Y)]
    return np.stack([values, np.roll(values, 1, 2), np.roll(values, 1, 3)], axis=1)


def load_weights(load: EdgeLoad | None) -> list[tuple[Weight, Weight]]:
    """Return the weights over x and y of the rows of `load._coefficients`."""
    return [EVERYWHERE, (LINEAR, UNIFORM), (UNIFORM, LINEAR)][: 3 if load and load._varies else 1]


@pytree
@dataclass(frozen=True, eq=False)
class System:
    """A plate in its Ritz terms. It makes energies and forces, and reads solutions."""

    forms: Forms
    x: Side
    y: Side
    sides: Sides
    free: Bool[np.ndarray, "field x_term y_term"]  # false where an edge, or a pin against rigid motion, holds
    rigid: Float[np.ndarray, "field 2 2 motion"]  # the motions that the pins stop, at the corners
    kinematics: Kinematics = static()
    has_parity: bool = static(default=False)  # whether the terms along both sides are even and odd in turn
    # Along x and y, the greatest distance between two terms that an energy couples; 0 if it has no limit.
    reach: tuple[int, int] = static(default=(0, 0))
    groups: tuple[tuple[int, ...], ...] = static(default=())  # of fields that no energy couples, if known
    varying: Varying | None = (
        None  # if the section varies. `forms` are then those in the middle of the plate.
    )
    holes: tuple[Hole, ...] = ()
    springs: Energy | None = None  # of the point supports
    walls: tuple[Walls, ...] = ()
    ties: Energy | None = None  # of the walls
    curvature: Real = None
    depth: Real = None  # between the faces of a curved plate, whose areas differ

    @property
    def has_splines(self) -> bool:
        return isinstance(self.x.functions, Splines)

    @property
    def gradients(self) -> Float[Array, "amplitude 3 field table table"]:
        """The value and the two slopes of each amplitude, then of w, on the tables of this plate's sides."""
        tables = self.x.tables.shape[2]
        along_x, along_y = (
            jnp.stack([side ** -int(n) for n in TABLE_ORDERS[:tables]]) for side in self.sides
        )
        return amplitude_tables(self.kinematics, tables) * (along_x[:, None] * along_y)

    @property
    def turning_gradients(self) -> Float[Array, "amplitude 3 field table table"]:
        """The `gradients` in axes that turn along the arc of a curved plate."""
        if self.curvature is None:
            return self.gradients
        return jnp.tensordot(connection(self.kinematics, self.curvature), self.gradients, 2)

    @property
    def section_gradients(self) -> Float[Array, "amplitude 3 field table table"]:
        """Those on which `forms` act. The forms of a section that stretches hold its curvature already."""
        return self.gradients if self.kinematics.stretches else self.turning_gradients

    @property
    def in_plane_weight(self) -> Real:
        """The share of the work on the slopes of u and v that counts. It fades out as a plate gets flat."""
        if self.walls:
            return 1.0
        squared_arc = (self.sides.b * self.curvature) ** 2
        return squared_arc / (squared_arc + _SHALLOW_ARC**2)

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """The grid on which whatever varies over a plate on splines is summed."""
        if self.varying is not None:
            return self.varying.axes
        return gauss_axis(self.x, POINTS_WITHOUT_HOLES), gauss_axis(self.y, POINTS_WITHOUT_HOLES)

    @property
    def covers(self) -> tuple[Cover, ...]:
        """The regions on `axes`. A uniform plate has one."""
        if self.varying is not None:
            return self.varying.covers
        x, y = self.axes
        whole, middle = jnp.outer(x.weights, y.weights), jnp.full(1, 0.5)
        forms = JoinedForms(*(form[None, None] for form in self.forms[: len(JoinedForms._fields)]))
        is_flat = self.curvature is None or self.kinematics.stretches
        turning = None if is_flat else connection(self.kinematics, self.curvature)
        return (
            Cover(whole, whole, (middle, middle), jnp.eye(len(self.gradients))[None, None], forms, turning),
        )

    def with_forms(self, forms: Forms, of_regions: Sequence[JoinedForms]) -> "System":
        """Return the plate with other moduli."""
        return replace(self, forms=forms, varying=self.varying and self.varying.with_forms(of_regions))

    def assembled(
        self,
        densities: Sequence[Density],
        is_used: Bool[np.ndarray, "amplitude_w 3"],
        pairs: Bool[np.ndarray, "used used"] | None = None,
    ) -> Stencil:
        """Return the matrix of forms on the values and slopes that are used, or on some `pairs` of them."""
        tables = np.abs(amplitude_tables(self.kinematics, self.x.tables.shape[2]))[is_used]
        first_field = int(tables.any((0, 2, 3)).argmax())
        pairs = np.ones((len(tables),) * 2) if pairs is None else pairs
        is_coupled = np.einsum("cfpq,cd,dgrs->fpqgrs", tables, pairs, tables, optimize=True) > 0
        gradients = jnp.tensordot(
            np.eye(is_used.size)[is_used.ravel()], self.gradients.reshape(-1, *tables.shape[1:]), 1
        )
        return assemble(
            self.axes,
            densities,
            gradients[:, first_field:],
            is_coupled[first_field:, :, :, first_field:],
        )

    def assembled_stiffness(self) -> Stencil:
        assert self.varying is not None
        if self.varying.stiffness is not None:
            return self.varying.stiffness
        pairs = strain_pairs(self.kinematics, self.curvature is not None)
        everything = np.ones(pairs.shape[:2], bool)
        densities = [cover.stiffness_density() for cover in self.covers]
        return self.assembled(densities, everything, pairs.reshape(everything.size, -1))

    def _inertia_of(self, form: Callable[[Forms | JoinedForms], Array], is_moved: np.ndarray) -> Energy:
        """Return the energy of a `form` of the section on the values of the amplitudes that are moved."""
        if self.varying is None:
            return Energy({EVERYWHERE: on_tables(form(self.forms), self.section_gradients[:, 0])})
        picks = np.eye(len(is_moved))[is_moved]
        densities = [
            Density(cover.material, picks @ cover.on_values(form(cover.forms)) @ picks.T)
            for cover in self.covers
        ]
        is_used = np.outer(is_moved, [True, False, False])
        return Energy({}, stencil=self.assembled(densities, is_used))

    def stiffness(self, prestress: EdgeLoad | Prestress | None = None) -> Energy:
        terms = {} if self.varying else {EVERYWHERE: on_tables(self.forms.stiffness, self.section_gradients)}
        for axis, (side, weights) in enumerate([(self.x, (SPRINGS, UNIFORM)), (self.y, (UNIFORM, SPRINGS))]):
            if SPRINGS in side.products:
                terms[weights] = on_tables(
                    self._unit_spring(axis) / self.sides[axis], self.section_gradients[:, 0]
                )
        energy = Energy(terms, stencil=self.assembled_stiffness() if self.varying else None)
        energy = sum((part for part in (self.springs, self.ties) if part is not None), energy)
        return energy if prestress is None else energy + self.geometric(prestress)

    def _unit_spring(self, axis: int) -> Inexact[Array, "amplitude amplitude"]:
        """Return the form of a spring against the rotation of an edge that is normal to `axis`.

        It is spread through the thickness as the plies' stiffness is, and lets the edge slide. So a stiff one
        holds the warping too, as a clamp does.
        """
        form = self.forms.stiffness[:, 1 + axis, :, 1 + axis]
        stretch, rotation = (self.kinematics.role(role).start + axis for role in ("stretch", "rotation"))
        form = form - jnp.outer(form[stretch], form[stretch]) / form[stretch, stretch]
        # Under large deflection the edge is free to slide along itself too.
        is_turning = np.arange(len(form)) >= self.kinematics.role("stretch").stop
        return form * np.outer(is_turning, is_turning) / form[rotation, rotation]

    def geometric(self, load: EdgeLoad | Prestress) -> Energy:
        """Return the work of `load` on the slopes, which stiffens the plate in tension."""
        if isinstance(load, Prestress):
            return load.energy
        # In a section that stretches, and in a curved plate, the load acts on the slopes of u and v too.
        unit_forms, first_field = self.forms.geometric, 0
        if self.curvature is None and not self.kinematics.stretches:
            first_field = self.kinematics.deflection
        elif not self.kinematics.stretches:
            is_in_plane = np.arange(len(self.gradients)) < self.kinematics.role("stretch").stop
            unit_forms += self.in_plane_weight * np.einsum("ab,nij->naibj", np.diag(is_in_plane), UNIT_FORCES)
        forms = jnp.tensordot(load._coefficients, unit_forms, 1)
        on_slopes = (on_tables(form, self.turning_gradients[:, 1:]) for form in forms)
        return Energy(dict(zip(load_weights(load), on_slopes, strict=True)), first_field=first_field)

    def transverse_inertia(self, masses: tuple[PointMass, ...]) -> Energy:
        is_w = np.arange(len(self.forms.transverse_inertia)) == len(self.kinematics.amplitudes)
        spread = self._inertia_of(lambda forms: forms.transverse_inertia, is_w)
        if not masses:
            return spread
        columns = jnp.stack(
            [self._forces_of_pressure(footprint(mass, self.sides), 0.5) for mass in masses], -1
        )
        links = jnp.diag(jnp.stack([mass.mass for mass in masses])) * self.sides.a * self.sides.b
        return spread + Energy({}, columns, links, has_symmetric_columns=False)

    def inertia(self, masses: tuple[PointMass, ...], in_plane_share: Real) -> Energy:
        """Return the mass. The section keeps `in_plane_share` of it when it moves in the plane as a whole."""
        stretch, count = self.kinematics.role("stretch"), len(self.kinematics.amplitudes)

        def in_plane(forms: Forms | JoinedForms) -> Array:
            form = forms.in_plane_inertia
            as_a_whole = form[..., stretch] @ form[..., stretch, :] / form[..., stretch, stretch][..., :1, :1]
            return form - (1 - in_plane_share) * as_a_whole

        return self.transverse_inertia(masses) + self._inertia_of(in_plane, np.arange(count + 1) < count)

    def rigid_vectors(self) -> Columns:
        """Return the skin's motions between its corners, which are the rigid ones of a flat plate."""
        scales = jnp.stack(
            [1.0 if f.axis is None else 1 / self.sides[f.axis] for f in self.kinematics.fields]
        )
        return jnp.einsum("f,fia,fabm,fjb->fijm", scales, self.x.lines, self.rigid, self.y.lines)

    def apply(self, energy: Energy, vectors: Columns) -> Columns:
        """Return `energy` times `vectors`, held unknowns included, without forming its matrix."""
        images = [self._apply_term(*term, energy.first_field, vectors) for term in energy.terms.items()]
        if energy.stencil is not None:
            images.append(apply_stencil(energy.stencil, vectors))
        if energy.columns is not None:
            images.append(energy.columns @ (energy.links @ inner(energy.columns, vectors)))
        return sum(images[1:], images[0])

    def _apply_term(
        self, weights: tuple[Weight, Weight], form: Form, first_field: int, vectors: Columns
    ) -> Columns:
        x, y = self.x, self.y
        if x.moments is None or y.moments is None:
            along_y = jnp.einsum("fqjgsl,gklv->fgqsjkv", y.products[weights[Y]], vectors)
            mixed = jnp.einsum("fpqgrs,fgqsjkv->fpgrkjv", form, along_y)
            return jnp.einsum("fpigrk,fpgrkjv->fijv", x.products[weights[X]], mixed)
        # The series of the derivatives that the amplitudes use are far fewer numbers than the products.
        is_used = np.abs(amplitude_tables(self.kinematics, x.tables.shape[2])).sum((0, 1)) > 0
        is_used[:first_field] = False
        # They are picked by products, as the derivative of an index is a slow loop.
        picks = np.eye(is_used.size)[is_used.ravel()].reshape(-1, *is_used.shape)
        (x_tables, x_moments), (y_tables, y_moments) = (
            [jnp.einsum("Ifpi,cfp->Ici", own, picks.sum(3 - axis)) for own in (side.tables, moments)]
            for axis, side, moments in ((X, x, x.moments[weights[X]]), (Y, y, y.moments[weights[Y]]))
        )
        series = jnp.einsum("cijv,Ici->cvIj", jnp.tensordot(picks.sum((2, 3)), vectors, 1), x_tables)
        series = jnp.einsum("cvIj,Jcj->cvIJ", series, y_tables)
        mixed = jnp.tensordot(jnp.einsum("cfpq,fpqgrs,dgrs->cd", picks, form, picks), series, 1)
        work = jnp.einsum("cvIj,Ici->cvji", jnp.einsum("cvIJ,Jcj->cvIj", mixed, y_moments), x_moments)
        return jnp.einsum("cf,cvji->fijv", picks.sum((2, 3)), work)

    def times(self, energy: Energy, vectors: Columns) -> Columns:
        """Return `energy` times `vectors`, on the free unknowns alone."""
        free = self.free[..., None]
        return self.apply(energy, vectors * free) * free

    def forces(self, load: Load, top_share: Real, prestress: EdgeLoad | Prestress | None = None) -> Vector:
        """Return the forces of a pressure, and of the moments that `prestress` leaves in a flat plate."""
        forces = self._forces_of_pressure(load, top_share)
        if isinstance(prestress, Prestress):  # its forces act on the slopes that it has caused itself
            forces -= self.apply(prestress.energy, prestress.vector[..., None])[..., 0]
            prestress = prestress.uniform
        if prestress is not None:
            moments = jnp.tensordot(prestress._coefficients, self.forms.eccentric, 1)
            for weights, moment in zip(load_weights(prestress), moments, strict=True):
                forces += self.distributed(jnp.tensordot(moment, self.section_gradients[:, 1:], 2), weights)
        return forces * self.free

    def _forces_of_pressure(self, load: Load, top_share: Real) -> Vector:
        (a, b), (rows, columns) = self.sides, (len(side.tables) for side in (self.x, self.y))
        _, top, bottom = self.surface_fields
        normal = top_share * top + (1 - top_share) * bottom
        on_faces, tangent = normal, np.eye(len(normal))[self.kinematics.role("stretch").start + Y]
        if self.curvature is not None:  # the outer face is the larger
            on_faces += self.curvature * self.depth / 2 * (top_share * top - (1 - top_share) * bottom)
        moments = jnp.zeros(())
        for part in load._parts():
            for x, y, force in (part._forces(self.sides, *self._quadrature), *self._less_over_holes(part)):
                along_x, along_y = (
                    self.x.functions.values(x / a, rows),
                    self.y.functions.values(y / b, columns),
                )
                if part._is_of_a_fluid or self.curvature is None:
                    moments += on_faces[:, None, None] * (along_x @ force @ along_y.T)
                else:  # a weight keeps the direction of the normal at the crown
                    turns = (y - b / 2) * self.curvature
                    shares = jnp.outer(normal, jnp.cos(turns)) - jnp.outer(tangent, jnp.sin(turns))
                    moments += jnp.einsum("Iy,fy,Jy->fIJ", along_x @ force, shares, along_y)
        x_values, y_values = self.x.tables[:, :, VALUE], self.y.tables[:, :, VALUE]
        return jnp.einsum("Ifi,fIJ,Jfj->fij", x_values, moments / (a * b), y_values)

    def _less_over_holes(self, load: Load) -> list[Forces]:
        """Return the forces that take a pressure off the holes."""
        if not self.holes:
            return []
        axes, window = self.axes, load._region(self.sides)
        x, y = (axis.points * side for axis, side in zip(axes, self.sides, strict=True))
        within = jnp.meshgrid(jnp.clip(x, *window[X]), jnp.clip(y, *window[Y]), indexing="ij")
        areas = (
            sum(hole_weights(axes, hole, window, self.sides) for hole in self.holes)
            * self.sides.a
            * self.sides.b
        )
        return [Forces(x, y, -areas * load._pressure(self.sides, *within))]

    def forces_of_free_strain(self, deformation: Float[Array, "6"]) -> Vector:
        """Return the equivalent forces of a uniform free strain and curvature of the mid-plane."""
        kinematics, stiffness = self.kinematics, self.forms.stiffness
        gradients = jnp.tensordot(deformation.reshape(2, 3), UNIT_STRAINS, 1).reshape(4, 2)
        forces = jnp.tensordot(stiffness[:, :, : kinematics.role("rotation").stop, 1:], gradients, 2)
        if kinematics.stretches:  # such a section is free to contract as well
            thickening = kinematics.role("thickening")
            relief = definite_inverse(stiffness[thickening, 0, thickening, 0]) @ forces[thickening, 0]
            forces -= stiffness[:, :, thickening, 0] @ relief
        return self.distributed(jnp.tensordot(forces, self.section_gradients, 2)) * self.free

    def distributed(
        self, density: Inexact[Array, "field table table"], weights: tuple[Weight, Weight] = EVERYWHERE
    ) -> Vector:
        """Return the forces of a load that acts all over the plate, in proportion to `weights`."""
        return jnp.einsum("fpq,fpi,fqj->fij", density, self.x.means[weights[X]], self.y.means[weights[Y]])

    def surfaces(self, vector: Vector) -> tuple[SeriesSurface, ...]:
        """Return the deflection of the mid-plane, the top and the bottom."""
        x_values, y_values = self.x.tables[:, :, VALUE], self.y.tables[:, :, VALUE]
        series = jnp.einsum("sf,Ifi,fij,Jfj->sIJ", self.surface_fields, x_values, vector, y_values)
        return tuple(SeriesSurface(surface, self.x.functions, self.y.functions) for surface in series)

    def mode_shapes(self, vectors: Columns) -> SeriesSurface:
        return jax.vmap(lambda vector: self.surfaces(vector)[0], in_axes=-1)(vectors)

    def amplitudes(self, vector: Vector) -> Float[Array, "amplitude x_coefficient y_coefficient"]:
        """Return the series of each amplitude, then that of w."""
        return jnp.einsum(
            "afpq,Ifpi,fij,Jfqj->aIJ", self.gradients[:, 0], self.x.tables, vector, self.y.tables
        )

    def in_walls(self, vector: Vector) -> tuple[WallSeries, ...]:
        """Return the solution in each stiffener."""
        values = self.gradients[:, 0]
        return tuple(
            walls.series((self.x, self.y)[walls.axis], self.sides, values, vector) for walls in self.walls
        )

    def mode_walls(self, vectors: Columns) -> tuple[WallSeries, ...]:
        return jax.vmap(self.in_walls, -1)(vectors) if self.walls else ()

    @property
    def surface_fields(self) -> Inexact[Array, "3 field"]:
        """What each field adds to the deflection of the mid-plane, the top and the bottom."""
        values = amplitude_tables(self.kinematics, self.x.tables.shape[2])[:, 0, :, VALUE, VALUE]
        return self.forms.surfaces @ values

    @property
    def _quadrature(self) -> tuple[int, tuple[Array, Array] | None]:
        """The number of Gauss points for a load, and the places between which that many are taken."""
        if isinstance(self.x.functions, Splines) and isinstance(self.y.functions, Splines):
            return 4, (self.x.functions.breaks * self.sides.a, self.y.functions.breaks * self.sides.b)
        has_layers = any(len(side.functions[0]) for side in (self.x, self.y))
        return max(self.free.shape[1:]) + (32 if has_layers else 4), None


def on_tables(form: Inexact[Array, "..."], gradients: Float[Array, "... field table table"]) -> Form:
    """Return a `form` on some of `System.gradients` as a form on the tables."""
    gradients = gradients.reshape(-1, *gradients.shape[-3:])
    return jnp.einsum("cfpq,cd,dgrs->fpqgrs", gradients, form.reshape(len(gradients), -1), gradients)

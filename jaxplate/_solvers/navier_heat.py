"""Thermal bending by Navier: each harmonic of the plies' free strains is solved alone.

The axis `part` holds a field's value at a ply's centre, and its rise from there to the ply's top. The thermal
stress sigma_T is Q times the free strains.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxplate._core import small
from jaxplate._core.loads import EdgeLoad, SineLoad, UniformLoad
from jaxplate._core.staging.stage import stage
from jaxplate._section import elasticity
from jaxplate._section.elasticity import WaveState
from jaxplate._section.forms import UNIT_FORCES, UNIT_STRAINS
from jaxplate._section.models import Exact, Model
from jaxplate._section.plies import PlyTensors, local_coordinate, plies_at, plies_of
from jaxplate._section.recovery import stress_and_integrals
from jaxplate._section.swelling import Swelling, free_strains, hooke, ply_strains, thermal_curling
from jaxplate._section.warping import shape_coefficients
from jaxplate._solvers import navier, waves
from jaxplate._solvers.harmonics import load_series, wave_vectors
from jaxplate._solvers.navier_fields import (
    ExactProfile,
    PlateProfile,
    SineProfile,
    SineStresses,
    SineSurface,
    _stress_components,
)
from jaxplate._solvers.options import Navier
from jaxplate._solvers.setup import Equilibrium, Line, Setup


class HeatedPlate(NamedTuple):
    """One harmonic of a plate model, per unit amplitude of the free strains."""

    of_displacement: PlateProfile
    sigma_T: Float[Array, "*harmonic 2 2 part ply"]

    def at(self, plies: PlyTensors, ply: Int[Array, ""], s: Float[Array, ""]) -> Float[Array, "6 wave"]:
        """Return the stresses of the displacement, less those of the free strains."""
        k, parts = self.of_displacement.k, np.eye(2)[:, None, :, None] * np.ones((2, 1, len(plies.t)))
        value, once, twice = stress_and_integrals(
            plies, self.sigma_T[:, :, :, None], jnp.asarray(parts), ply, s
        )
        thermal = _stress_components(value, small.matvec(once, k), -(k * small.matvec(twice, k)).sum(0))
        return self.of_displacement.at(plies, ply, s) - thermal


class HeatedSolid(NamedTuple):
    """One harmonic in 3D elasticity, per unit amplitude of the free strains.

    It is the sum of a homogeneous solution and a particular one, which is linear in z in each ply.
    """

    homogeneous: ExactProfile
    q: Float[Array, "*harmonic part 3 wave ply"]  # the displacements of the particular solution
    p: Float[Array, "*harmonic part 3 wave ply"]  # its tractions
    sigma_T: Float[Array, "*harmonic 2 2 part ply"]

    def at(self, plies: PlyTensors, ply: Int[Array, ""], s: Float[Array, ""]) -> Float[Array, "6 wave"]:
        """Return the stresses at `s` in `ply`."""
        k, _, r = self.homogeneous
        q, p = (field[0][..., ply] + s * field[1][..., ply] for field in (self.q, self.p))
        in_plane = jnp.einsum("abgd,gw,dw->abw", plies.Q[..., ply], q[:2], k) + r[:, :, ply, None] * p[2]
        sigma_T = self.sigma_T[..., ply] @ jnp.stack([1.0, s])
        return self.homogeneous.at(plies, ply, s) + _stress_components(
            in_plane - sigma_T[..., None], p[:2], p[2]
        )

    def deflections(
        self, plies: PlyTensors, ply: Int[Array, "point"], s: Float[Array, "point"]
    ) -> Float[Array, "wave point"]:
        """Return the deflections at the local coordinates `s` of the plies `ply`."""
        homogeneous = elasticity.state_at(plies, self.homogeneous.state, ply, s)[0][2]
        return homogeneous + self.q[0, 2][:, ply] + s * self.q[1, 2][:, ply]


class SummedProfile(NamedTuple):
    """A sum of several `Profile`s."""

    parts: tuple[Any, ...]

    def stress(
        self, plies: PlyTensors, local: tuple[Any, ...], ply: Int[Array, ""], s: Float[Array, ""]
    ) -> Float[Array, "6"]:
        pairs = zip(self.parts, local, strict=True)
        return jnp.stack([part.stress(plies, values, ply, s) for part, values in pairs]).sum(0)


class SummedStresses(NamedTuple):
    """A sum of several `StressField`s."""

    parts: tuple[Any, ...]

    @property
    def profile(self) -> SummedProfile:
        return SummedProfile(tuple(part.profile for part in self.parts))

    def local(self, x: Line, y: Line) -> tuple[Any, ...]:
        return tuple(part.local(x, y) for part in self.parts)


def _solve_plate(
    plies: PlyTensors,
    model: Model,
    unit: PlateProfile,
    sigma_T: Float[Array, "2 2 part ply"],
    prestress: EdgeLoad | None,
) -> tuple[HeatedPlate, Float[Array, "wave 1"]]:
    """Return one harmonic of a plate model and its deflection. `unit` supplies k and the warping."""
    k, warping = unit.k, unit.warping
    means = warping.modes.shapes[:2] / np.array([[1.0], [3.0]])
    forces = jnp.einsum(
        "ijcp,cm,iamp,p,jw->aw", sigma_T, means, shape_coefficients(plies, warping), plies.t, k
    )
    stiffening = jnp.zeros(()) if prestress is None else navier.prestress_stiffness(prestress, k)
    deflection, amplitudes = waves.respond_to_forces(model._integrals(plies, warping), k, forces, stiffening)
    return HeatedPlate(
        PlateProfile(k, warping, amplitudes, stiffening * deflection / 2), sigma_T
    ), deflection[:, None]


def _solve_solid(
    plies: PlyTensors,
    model: Exact,
    k: Float[Array, "2 wave"],
    sigma_T: Float[Array, "2 2 part ply"],
    thickening: Float[Array, "part ply"],
    prestress: EdgeLoad | None,
) -> tuple[HeatedSolid, Float[Array, "wave 3"]]:
    """Return one harmonic in 3D, and its deflections at the mid-plane, the top and the bottom."""
    medium = elasticity.medium_of(plies, k, navier.prestress_inertia(plies, model, prestress, k))
    # The state equation gains b' = B a + source. In plane stress the last row of B is zero, and
    # any row that makes B invertible will do.
    body_force = -jnp.einsum("ijcp,jw->icwp", sigma_T, k)
    source = jnp.concatenate([body_force, jnp.broadcast_to(thickening[None, :, None], body_force[:1].shape)])
    compliance = small.inverse(medium.B - np.diag([0.0, 0.0, 1.0])[..., None, None] * (plies.s == 0))
    a = -small.matmul(compliance, source)
    b = small.matvec(small.inverse(medium.A), a[:, 1] * 2 / plies.t)[:, None] * np.eye(2)[0, :, None, None]
    q, p = (jnp.concatenate(halves).swapaxes(0, 1) for halves in ([a[:2], b[2:]], [b[:2], -a[2:]]))

    def jumps(field: Float[Array, "part 3 wave ply"]) -> Float[Array, "boundary 3 wave"]:
        """Return the value just below each face and interface, less that just above it."""
        top, bottom = (jnp.moveaxis(field[0] + side * field[1], -1, 0) for side in (1, -1))
        return jnp.pad(top, ((1, 0), (0, 0), (0, 0))) - jnp.pad(bottom, ((0, 1), (0, 0), (0, 0)))

    state: WaveState = elasticity.state_with_jumps(medium, plies.t, -jumps(p), jumps(q)[1:])
    profile, sides = (
        HeatedSolid(ExactProfile(k, state, plies.r), q, p, sigma_T),
        plies_at(plies, jnp.zeros(())),
    )
    ply = jnp.append(sides, jnp.array([len(plies.t) - 1, 0]))
    s = jnp.append(local_coordinate(plies, sides, jnp.zeros(())), jnp.array([1.0, -1.0]))
    below, above, top, bottom = profile.deflections(plies, ply, s).T
    return profile, jnp.stack([(below + above) / 2, top, bottom], axis=1)


@partial(stage, static=("is_sine",))
def with_heat(
    bent: Equilibrium, setup: Setup, swelling: Swelling, prestress: EdgeLoad | None, is_sine: bool
) -> Equilibrium:
    """Return the solution `bent` with the thermal bending added.

    Of a uniform change, only the strain and the curvature that curl the plate go into the series. The rest
    has no force and no moment, and would only make the series oscillate.
    """
    model, solver, plies = setup.model, setup.solver, plies_of(setup.stack)
    assert isinstance(solver, Navier)
    strains, through = free_strains(setup.stack, plies, swelling)
    if not is_sine:
        strains, through = ply_strains(plies, thermal_curling(setup.stack, swelling)), 0 * through
    sigma_T = jnp.einsum("cnp,nij->ijcp", hooke(plies, strains), UNIT_FORCES)
    harmonics, coefficients, _ = load_series(
        SineLoad(1.0) if is_sine else UniformLoad(1.0), setup.plate, solver
    )

    def solve(harmonic: Any) -> tuple[Any, ...]:
        k = wave_vectors(setup.plate, harmonic)
        stiffness, unit, _ = navier.static_response(plies, model, k, 0.5, prestress)
        if isinstance(unit, PlateProfile):
            return stiffness, unit, jnp.ones((2, 1)), *_solve_plate(plies, model, unit, sigma_T, prestress)
        assert isinstance(model, Exact)
        thickening = model.solidity * (
            through + jnp.einsum("cnp,nij,ijp->cp", strains, UNIT_STRAINS, plies.r)
        )
        heated = _solve_solid(model._plies(plies), model, k, sigma_T, thickening, prestress)
        return stiffness, unit, jnp.pad(unit.faces(plies), ((0, 0), (1, 0)), constant_values=1.0), *heated

    stiffness, unit_profiles, unit_deflections, profiles, deflections = jax.vmap(solve)(harmonics)
    free, table = deflections[..., 0], jnp.asarray(harmonics)
    # The paper's multiplier is a pressure that gives the two waves one deflection.
    tied = (stiffness * free).sum(1, keepdims=True) / stiffness.sum(1, keepdims=True)
    of_multiplier = coefficients[:, None] * (tied - free) * solver.constrained
    parts = (
        bent.stresses,
        SineStresses(SineSurface(table, coefficients[:, None] * np.ones(2)), SineProfile(profiles)),
        SineStresses(SineSurface(table, of_multiplier), SineProfile(unit_profiles)),
    )
    added = coefficients[:, None, None] * deflections + of_multiplier[..., None] * unit_deflections
    surface, *faces = (
        jax.tree.map(lambda *both: jnp.concatenate(both), old_surface, SineSurface(table, amplitudes))
        for old_surface, amplitudes in zip(
            (bent.surface, *(bent.faces or ())), jnp.unstack(added, axis=-1), strict=True
        )
    )
    return bent._replace(surface=surface, stresses=SummedStresses(parts), faces=tuple(faces) or None)

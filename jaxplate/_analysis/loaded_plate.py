"""One plate under one load case, with the method by which it is solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.arguments import make_setup
from jaxplate._analysis.load_case import LoadCase
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.laminate import Laminate, is_uncoupled
from jaxplate._core.memo import Memo, TraceMemo
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._errors import InputError
from jaxplate._section.kinematics import Y
from jaxplate._section.models import ModelLike, as_model
from jaxplate._section.regions import Regions, mid_plane_height
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.setup import Setup, has_hoop_force

CLAMPED = "CCCC"
_PROBES = np.array(
    [[0.13, 0.41, 0.59, 0.93], [0.67, 0.07, 0.83, 0.29]]
)  # x / a and y / b, on no line of symmetry

Solution = TypeVar("Solution")


@dataclass(frozen=True, eq=False)
class LoadedPlate:
    """`stability`, `state` and `strength` take one of these. With no `plate`, it is the laminate alone.

    Loaded plates with one laminate, one plate and one `memo` share their solutions.
    """

    laminate: Laminate
    plate: Plate | None
    case: LoadCase
    model: ModelLike = "ite-wf"
    solver: Navier | Ritz | None = None
    modes: int = 1  # of buckling to find
    is_uncoupled: bool = False  # a promise that B = 0 everywhere, which a traced laminate cannot show
    is_rough: bool = False  # for a search: iterations stop early, and a buckled plate still has a deflection
    memo: Memo = field(default_factory=Memo)
    band_modes: int = 0  # the least for a band, which cannot be counted for a traced laminate

    def under(self, case: LoadCase) -> "LoadedPlate":
        return replace(self, case=case)

    def once(self, arguments: object, solve: Callable[[], Solution]) -> Solution:
        """Solve once for these `arguments`, with this model and solver."""
        return self.memo.once((arguments, self.model, self.solver, self.is_rough), solve)

    @property
    def setup(self) -> Setup:
        if self.plate is None:
            raise InputError("A pressure, a deflection and a buckling factor each need a plate.")
        setup = make_setup(self.laminate, self.plate, self.model, self.solver)
        # Traced plies are known by their identity, so every analysis must be given the same ones.
        stack, regions, sections = self.memo.once("plies", lambda: (setup.stack, setup.regions, TraceMemo()))
        return setup._replace(stack=stack, regions=regions, sections=sections)

    @property
    def varies(self) -> bool:
        return self.plate is not None and self.plate._varies

    @property
    def laminates(self) -> tuple[Laminate, ...]:
        """The plate's own, and then those of its zones and its stiffeners."""
        return (self.laminate,) if self.plate is None else self.plate._laminates(self.laminate)

    @property
    def is_curved(self) -> bool:
        return self.plate is not None and self.plate._is_curved

    @property
    def in_plane_case(self) -> LoadCase:
        """The loads that bring in-plane forces. A steady pressure does so only in a shell."""
        case, is_shell = self.case, self.plate is not None and self.plate._is_shell
        if not is_shell or case.pressure is None or case.excitation is not None:
            return case.uniform_part
        return replace(case.uniform_part, pressure=case.pressure, face=case.face)

    @property
    def has_shell_load(self) -> bool:
        """Whether a pressure acts on a curved or a stiffened plate, or an Ny on a curved one."""
        is_hooped = self.is_curved and has_hoop_force(self.case.edge_load)
        return is_hooped or self.in_plane_case.pressure is not None

    @property
    def has_solved_forces(self) -> bool:
        """Whether the in-plane forces come from a solution, and so depend on the terms."""
        is_squeezed = (
            self.is_curved and self.is_restrained and self.plate is not None and self.plate._held_axes[Y]
        )
        return self.varies or self.has_shell_load or is_squeezed

    @property
    def may_compress(self) -> bool:
        """Whether the loads may compress some part. A tension does, beside a hole or a stiffer zone."""
        return (
            self.case.may_compress or self.has_shell_load or (self.varies and self.case.edge_load is not None)
        )

    @property
    def is_navier(self) -> bool:
        return isinstance(self.solver, Navier) or as_model(self.model)._feature == Feature.EXACT_MODEL

    @property
    def solvable_case(self) -> LoadCase:
        """The load case, in which Nxy is no prestress if the solver is Navier's."""
        return self.case.without_edge_shear() if self.is_navier else self.case

    @property
    def is_supported(self) -> bool:
        return self.plate is not None and self.plate._is_supported

    @property
    def is_restrained(self) -> bool:
        """Whether heat or moisture pushes against held edges, or one stack against another."""
        return self.case.environment is not None and self.plate is not None and self.plate._resists_swelling

    @property
    def may_buckle(self) -> bool:
        """Whether the plate as a whole is, or may be, in compression."""
        return self.is_supported and (self.may_compress or self.is_restrained)

    @property
    def is_transformed(self) -> bool:
        return is_traced(self.laminate, self.plate, self.case) or is_staging()

    @property
    def stays_flat(self) -> Real:
        """Whether nothing bends the plate. This is traced if it depends on a traced laminate."""
        case, laminate = self.case, self.laminate
        if case.pressure is None and not (self.is_supported and case.may_move_a_plate):
            return True
        if case.bends_every_plate or (self.is_curved and self.has_solved_forces):
            return False
        if self.varies:
            return self.is_uncoupled or is_symmetric(self.laminates, self.setup.regions)
        # Clamps take a uniform moment where it acts. One that varies shears the plate.
        is_clamped = self.plate and self.plate.edges == CLAMPED and not case.has_varying_load
        if self.is_uncoupled or laminate.ply_count == 1 or is_clamped:
            return True
        return is_uncoupled(laminate._choice, laminate.angles, laminate.thicknesses)

    @property
    def is_flat(self) -> bool:
        """Whether the plate is known to need no solution for its bending."""
        return self.hides_bending or (not is_traced(flat := self.stays_flat) and bool(flat))

    @property
    def hides_bending(self) -> bool:
        """Whether only an edge load could bend the plate, which the Navier solver does not follow."""
        case = self.case
        return self.is_navier and case.environment is None and not case.bends_every_plate


def is_symmetric(laminates: Sequence[Laminate], regions: Regions) -> Real:
    if any(region.is_wall for region in regions):
        return False
    return _has_one_mid_plane(regions, tuple(laminate._choice for laminate in laminates))


@partial(stage, static=("choices",))
def _has_one_mid_plane(regions: Regions, choices: tuple[tuple[int, ...], ...]) -> Array:
    """Return whether every stack is uncoupled, and lies on the plate's mid-plane."""
    holds = []
    for index, (region, choice) in enumerate(zip(regions, choices, strict=True)):
        _, angles, thicknesses = jax.vmap(region.stack_at)(*_PROBES)
        heights = jax.vmap(partial(mid_plane_height, regions[0], region if index else None))(*_PROBES)
        holds += [
            is_uncoupled(choice, angles, thicknesses),
            jnp.all(jnp.abs(heights) < 1e-10 * thicknesses.sum(1)),
        ]
    return jnp.stack(holds).all()

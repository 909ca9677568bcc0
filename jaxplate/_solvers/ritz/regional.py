"""The solution of a plate with details, as each region's own stack feels it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxplate._section.plies import plies_of
from jaxplate._section.swelling import Swelling, free_strains, hooke
from jaxplate._solvers.ritz.fields import LocalSolution, WarpedProfile
from jaxplate._solvers.ritz.stacks import LocalStack, Stacks
from jaxplate._solvers.ritz.walls import WallSeries
from jaxplate._solvers.setup import Line, StressField


class AtAPoint(NamedTuple):
    """The `StressField` of one region at one point."""

    local_stack: LocalStack
    solution: LocalSolution
    of_swelling: Float[Array, "2 3 ply"] | None  # the stresses to add for the plies' free strains

    @property
    def profile(self) -> WarpedProfile:
        return self.local_stack.profile

    def local(self, x: Line, y: Line) -> LocalSolution:
        return self.solution


class Regional(NamedTuple):
    """What the stresses of a plate with details need, beyond its series."""

    stacks: Stacks
    reactions: Float[Array, "support"]
    swellings: tuple[Swelling, ...] | None = None  # if the series holds the whole strain of heat
    damped: Stacks | None = None  # with the moduli of a vibration. Its joints are still those of `stacks`.
    walls: tuple[WallSeries, ...] = ()  # of each stiffener

    def at(self, field: StressField, index: int, xi: Array, eta: Array) -> AtAPoint:
        local = self.stacks.at(index, xi, eta)
        if self.damped is not None:
            local = self.damped.at(index, xi, eta)._replace(joint=local.joint)
        solution = field.local(Line(xi, jnp.asarray(False)), Line(eta, jnp.asarray(False)))
        *lower, third = (jnp.tensordot(local.joint[:-1, :-1], own, 1) for own in solution.gradients)
        # Third derivatives grow with the terms at every rim and clamp. Without them, sigma_zz runs smoothly
        # between the tractions on the faces.
        gradients = (*lower, jnp.zeros_like(third))
        of_swelling, plies = None, plies_of(local.stack)
        if self.swellings is not None:
            of_swelling = -hooke(plies, free_strains(local.stack, plies, self.swellings[index])[0])
        return AtAPoint(local, solution._replace(gradients=gradients), of_swelling)

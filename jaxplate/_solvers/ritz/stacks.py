"""The section at any point of a plate with details."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxplate._core.plain import Real
from jaxplate._core.plate import Sides
from jaxplate._core.staging.stage import stage
from jaxplate._section.joints import Joint, Placed, joint_of
from jaxplate._section.models import Model
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._section.regions import Regions, load_heights, mid_plane_height
from jaxplate._solvers.ritz.cross_section import CrossSection, cross_section
from jaxplate._solvers.ritz.fields import WarpedProfile


class LocalStack(NamedTuple):
    """One region's stack at one point."""

    stack: PlyData
    section: CrossSection
    joint: Joint
    height: Float[Array, ""]  # of its mid-plane

    @property
    def profile(self) -> WarpedProfile:
        assert isinstance(self.section.profile, WarpedProfile)
        return self.section.profile


class Stacks(NamedTuple):
    """The regions of a plate, each with its section in the middle of the plate."""

    regions: Regions
    sections: tuple[CrossSection, ...]
    model: Model
    sides: Sides

    def at(self, index: int, xi: Real, eta: Real) -> LocalStack:
        """Return the stack of that region. Under `vmap`, one with no fields is worked out only once."""
        if self.regions[index].is_wall:
            section = self.sections[index]
            return LocalStack(
                self.regions[index].stack, section, jnp.eye(len(section.forms.stiffness)), jnp.zeros(())
            )
        stack, section, placed = self._placed(index, xi, eta)
        own, zone = (self._placed(0, xi, eta)[2], placed) if index else (placed, None)
        return LocalStack(
            stack, section, joint_of(own, zone, load_heights(self.regions, self.sides)), placed.height
        )

    def varies_along(self, index: int, axis: int) -> bool:
        """Return whether the stack of that region, or its joint, varies along `axis`."""
        joined = () if self.regions[index].is_wall else (0, index)
        return any(field._varies_along(axis) for at in joined for field in self.regions[at].fields)

    def _placed(self, index: int, xi: Real, eta: Real) -> tuple[PlyData, CrossSection, Placed]:
        region, section = self.regions[index], self.sections[index]
        stack = region.stack_at(xi, eta)
        if region.fields:
            section = cross_section(stack, self.model, section.wave_vectors)
        assert isinstance(section.profile, WarpedProfile)
        height = mid_plane_height(self.regions[0], region if index else None, xi, eta)
        return stack, section, Placed(plies_of(stack), section.profile.warping, height, region.is_soft)


def stacks_of(regions: Regions, model: Model, sides: Sides, k: Float[Array, "2 2"]) -> Stacks:
    return Stacks(
        regions, tuple(cross_section(stack, model, k) for stack in _in_the_middle(regions)), model, sides
    )


@stage
def _in_the_middle(regions: Regions) -> list[PlyData]:
    return [region.stack_at(0.5, 0.5) for region in regions]


def over_samples(function: Callable[..., Any], samples: tuple[Array, Array], *given: Any) -> Any:
    """Return `function(xi, eta, *given)` on the grid of `samples`, which the leading axes of `given` span."""
    xi, eta = jnp.meshgrid(*samples, indexing="ij")
    in_a_row = jax.tree.map(lambda leaf: leaf.reshape(xi.size, *leaf.shape[2:]), (xi, eta, *given))
    return jax.tree.map(lambda leaf: leaf.reshape(*xi.shape, *leaf.shape[1:]), jax.vmap(function)(*in_a_row))

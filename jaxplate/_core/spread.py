"""What the plies of a plate hold per unit area, such as mass, at a point and over the whole plate."""

import operator
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxplate._core.details import Hole
from jaxplate._core.laminate import Laminate, per_ply
from jaxplate._core.loads import composite_rule
from jaxplate._core.material import Material
from jaxplate._core.outlines import Window, disc_rule, is_in_window
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.ply_fields import Taper
from jaxplate._core.staging.stage import stage

_INTERVALS, _POINTS = np.linspace(0.0, 1.0, 25), 4  # of the rule along each side of a rectangle


class Spread(NamedTuple):
    """An amount per unit area."""

    in_plies: Real  # of the plate's own laminate, before any taper
    taper: Taper | None
    in_zones: list[tuple[Window, Real]]
    added: Real  # everywhere
    in_stiffeners: list[Real]  # per unit length of one

    def of_the_laminate(self, sides: Sides, x: Real, y: Real) -> Array:
        """Return the amount in the plate's own laminate at the points (x, y), which broadcast."""
        if self.taper is None:
            return jnp.sum(self.in_plies) * jnp.ones_like(x * y)
        at_controls = (self.taper.values * self.in_plies).sum(-1)
        along_x, along_y = self.taper._weights(x / sides.a, 0), self.taper._weights(y / sides.b, 1)
        return (along_x @ at_controls * along_y).sum(-1)

    def at(self, sides: Sides, x: Real, y: Real) -> Array:
        amount = self.of_the_laminate(sides, x, y)
        for window, in_zone in self.in_zones:
            amount = jnp.where(is_in_window(window, x, y), in_zone, amount)
        return amount + self.added


def spread_of(
    laminate: Laminate, plate: Plate, per_volume: Callable[[Material], Real], added: Real = 0.0
) -> Spread:
    def in_plies(stack: Laminate) -> Real:
        return per_ply(stack, per_volume) * stack.thicknesses

    in_zones = [((zone.x, zone.y), in_plies(zone.laminate).sum()) for zone in plate.zones]
    curvature = plate._curvature if plate._is_curved else 0.0
    in_stiffeners = [
        in_plies(each.laminate).sum() * each._wall_widths(laminate.thicknesses.sum(), curvature).sum()
        for each in plate.stiffeners
    ]
    return Spread(in_plies(laminate), plate.taper, in_zones, added, in_stiffeners)


def total_of(spread: Spread, plate: Plate) -> Real:
    """Return the amount in the whole plate, less its holes."""
    if not plate._varies:
        return (spread.in_plies.sum() + spread.added) * (plate.a * plate.b)
    lengths = (len(stiffener.at) * plate._sides[stiffener._axis] for stiffener in plate.stiffeners)
    in_the_skin = _total(spread, plate._sides, tuple(plate.holes))
    return sum(map(operator.mul, spread.in_stiffeners, lengths), in_the_skin)


@stage
def _total(spread: Spread, sides: Sides, holes: tuple[Hole, ...]) -> Array:
    def integral(window: Window, offset: Real, sign: float) -> Array:
        (x, along_x), (y, along_y) = (
            composite_rule(start + (end - start) * _INTERVALS, _POINTS) for start, end in window
        )
        rules = [(x[:, None], y, jnp.outer(along_x, along_y))]
        rules += [(x, y, -weights) for x, y, weights in (disc_rule(hole, window, _POINTS) for hole in holes)]
        return jnp.stack(
            [
                (weights * (offset + sign * spread.of_the_laminate(sides, x, y))).sum()
                for x, y, weights in rules
            ]
        ).sum()

    whole = integral(((0.0, sides.a), (0.0, sides.b)), spread.added, 1.0)
    return sum((integral(window, in_zone, -1.0) for window, in_zone in spread.in_zones), whole)

"""Stiffeners, whose cross-sections are made of flat walls."""

from dataclasses import KW_ONLY, dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxplate._core.checks import finite, is_traced, positive
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.layout import StiffenerLine
from jaxplate._core.names import STIFFENER_SIDES, STIFFENER_TYPES
from jaxplate._core.plain import Real, require_type
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError, unknown_name

WallEnd = tuple[int, int]  # a wall, and 0 for its start or 1 for its end

# Of each type: the ends of walls that stand on the skin, and the pairs of ends that meet.
FEET: dict[str, list[WallEnd]] = {"blade": [(0, 0)], "T": [(0, 0)], "hat": [(0, 0), (2, 1)]}
CORNERS: dict[str, list[tuple[WallEnd, WallEnd]]] = {
    "blade": [],
    "T": [((0, 1), (1, 1)), ((1, 1), (2, 0))],
    "hat": [((0, 1), (1, 0)), ((1, 1), (2, 0))],
}
HAS_A_FREE_EDGE = {"blade": [True], "T": [False, True, True], "hat": [False, False, False]}  # by wall


@pytree
@dataclass(frozen=True, eq=False)
class Stiffener:
    """Equal stiffeners that run the whole length of a plate, `along` "x" or "y", one `at` each place across.

    The `type` is a "blade", a "T" with its flange at the top, or a "hat". Each wall is of `laminate`, with 0°
    along the stiffener. The `height` runs from the surface of the plate's own laminate on that `side` to the
    tip of a blade, or to the mid-plane of a flange or a crown. `width` is that of the flange or the crown,
    and by default the height. A hat's feet are `base` apart, and by default as far as its crown is wide.
    """

    laminate: Laminate
    at: Real
    height: Real
    _: KW_ONLY
    type: str = static(default="blade")
    along: str = static(default="x")
    side: str = static(default="top")
    width: Real = None
    base: Real = None

    def __post_init__(self) -> None:
        require_type("The laminate of a Stiffener", self.laminate, Laminate)
        for name, known in (("type", STIFFENER_TYPES), ("along", ("x", "y")), ("side", STIFFENER_SIDES)):
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)
        if any(soft_plies(self.laminate)):
            raise InputError("The walls of a Stiffener are solid laminates, with no core.")
        if np.ndim(places := finite("Stiffener at", self.at)) > 1 or not np.size(places):
            raise InputError(f"Stiffener at is one place or a list of them, got {self.at}.")
        set_fields(
            self, at=places * np.ones(np.size(places)), height=positive("Stiffener height", self.height)
        )
        for name, types in (("width", ("T", "hat")), ("base", ("hat",))):
            if getattr(self, name) is not None:
                if self.type not in types:
                    raise InputError(f"A {self.type} has no {name}.")
                set_fields(self, **{name: positive(f"Stiffener {name}", getattr(self, name))})

    @property
    def _axis(self) -> int:
        """The axis along which it runs."""
        return "xy".index(self.along)

    @property
    def _width(self) -> Real:
        return 0.0 if self.type == "blade" else self.height if self.width is None else self.width

    @property
    def _base(self) -> Real:
        return 0.0 if self.type != "hat" else self._width if self.base is None else self.base

    @property
    def _lines(self) -> list[StiffenerLine]:
        sizes = self.height, self._base, self._width, self.laminate.thicknesses.sum()
        return [StiffenerLine(self._axis, self.side, at, *sizes) for at in self.at]

    @property
    def _foot_offsets(self) -> Float[Real, "foot"]:
        """The place of each of `FEET` across the plate, from the middle of the stiffener."""
        shares = np.array([-0.5, 0.5]) if self.type == "hat" else np.zeros(1)
        return shares * STIFFENER_SIDES[self.side] * self._base

    @property
    def _feet(self) -> Float[Real, "place foot"]:
        """The place of every foot across the plate."""
        return self.at[:, None] + self._foot_offsets

    def _walls(self, skin_thickness: Real, curvature: Real = 0.0) -> Float[Real, "wall 2 2"]:
        """Return the start and the end of each wall's mid-line, as points (across the plate, along z).

        They are measured from the skin's mid-plane under the middle of the stiffener, along the tangent and
        the normal there. A stiffener on the bottom is one on the top that has been turned about its axis.

        A wall's own axes run along the stiffener and from its start to its end, and its ply angles from the
        first towards the second. Its bottom ply is on the right of the second, with z drawn upwards.
        """
        xp = jnp if is_traced(self, skin_thickness, curvature) else np
        sign, offsets = STIFFENER_SIDES[self.side], self._foot_offsets
        surface, turns = sign * skin_thickness / 2, offsets * curvature
        # With sinc, the feet lie on the circle and nothing is divided by the curvature.
        across = offsets * xp.sinc(turns / np.pi) + surface * xp.sin(turns)
        up = surface * xp.cos(turns) - offsets * xp.sin(turns / 2) * xp.sinc(turns / (2 * np.pi))
        feet = xp.stack([across, up], -1)
        left, middle, right = (
            xp.stack([share * sign * self._width, surface + sign * self.height]) for share in (-0.5, 0.0, 0.5)
        )
        walls = {
            "blade": [[feet[0], middle]],
            "T": [[feet[0], middle], [left, middle], [middle, right]],
            "hat": [[feet[0], left], [left, right], [right, feet[-1]]],
        }
        return xp.array(walls[self.type])

    def _wall_widths(self, skin_thickness: Real, curvature: Real = 0.0) -> Float[Real, "wall"]:
        walls = self._walls(skin_thickness, curvature)
        return (((walls[:, 1] - walls[:, 0]) ** 2).sum(-1)) ** 0.5

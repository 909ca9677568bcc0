"""A `Stack` as the layers that a direct search analyses, and as the plies that are laid in the end."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from jaxplate._core.material import Material
from jaxplate._design.direct.variables import Setting, Variables, value_of
from jaxplate._design.space.domains import OneOf, is_fixed
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.spaces import layable
from jaxplate._design.space.stack import Stack
from jaxplate._errors import InputError

_WHERE = "Where a plate has stiffeners, zones, steered plies or a taper,"


class Slot(NamedTuple):
    """One layer, at `sign` times the angle and with `share` of the thickness."""

    material: Material
    angle: Setting
    sign: float
    thickness: Setting
    share: float = 1.0
    ply: float | None = None  # the thickness of one ply, if the layer stands for a number of them that varies


class Slots:
    """A group whose count varies is one layer, or one pair, of any thickness until the search has ended."""

    def __init__(
        self,
        stack: Stack,
        rules: Rules,
        variables: Variables,
        steered: tuple[int, ...] = (),
        tapered: tuple[int, ...] = (),
    ) -> None:
        """`steered` and `tapered` are the shapes of the grids that an open angle and a thickness become."""
        for plies in stack.plies:
            if len(plies._materials) > 1 or plies.angles_like or plies.thickness_like:
                raise InputError(f"{_WHERE} each group of plies has one material, and no link to another.")
        self.layout, self._groups = layable(stack, rules), list[list[Slot]]()
        for number, group in enumerate(self.layout.groups, start=1):
            signs, slots = (1.0, -1.0)[: group.unit], list[Slot]()
            if isinstance(group.angle, OneOf) and not is_fixed(group.angle):
                raise InputError(
                    f"{_WHERE} angles do not come from a list, as those of group {number} do: give a group "
                    "for each angle, with a count that varies."
                )
            if self.layout.has_centre and number == len(stack.plies) and not group.fewest:
                raise InputError(f"{_WHERE} the centre ply cannot be left out.")
            if group.fewest == group.most:
                thickness = variables.size(group.thickness, tapered)
                for _ in range(group.most // group.unit):
                    angle = variables.angle(group.angle, steered)
                    slots += [Slot(group.material, angle, sign, thickness) for sign in signs]
            elif is_fixed(group.angle) and is_fixed(group.thickness):
                ply = group.thickness.low
                total = variables.plies(range(group.fewest, group.most + 1, group.unit), ply)
                angle = variables.angle(group.angle)
                slots = [Slot(group.material, angle, sign, total, 1 / group.unit, ply) for sign in signs]
            else:
                raise InputError(
                    f"{_WHERE} group {number}, whose count varies, needs one angle and one thickness."
                )
            self._groups.append(slots)

    @property
    def analysed(self) -> list[Slot]:
        return self._mirrored(self._groups)

    def laid(self, x: np.ndarray, spreads: bool) -> list[Slot]:
        """Return whole plies, in the order of their groups, which is how they were analysed.

        If it `spreads` them, neighbouring groups of one material whose counts vary are laid in turn.
        """
        runs = []
        for _, run in groupby(self._groups, lambda slots: (id(slots[0].material), slots[0].ply is None)):
            in_turn: list[tuple[float, list[Slot]]] = []
            for slots in run:
                first = slots[0]
                if first.ply is None:
                    in_turn.append((0.0, slots))
                    continue
                count = round(float(value_of(first.thickness, x)) * first.share / first.ply)
                plies = [own._replace(thickness=first.ply, share=1.0) for own in slots]
                in_turn += [(spreads * at / count, plies) for at in range(count)]
            runs += [slots for _, slots in sorted(in_turn, key=lambda pair: pair[0])]
        return self._mirrored(runs)

    def _mirrored(self, groups: list[list[Slot]]) -> list[Slot]:
        half, symmetry = [slot for slots in groups for slot in slots], self.layout.symmetry
        if symmetry is None:
            return half
        sign = 1.0 if symmetry == "symmetric" else -1.0
        return half + [
            slot._replace(sign=sign * slot.sign)
            for slot in half[: -1 if self.layout.has_centre else None][::-1]
        ]

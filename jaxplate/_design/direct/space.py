"""From the variables of a direct search to a laminate and a plate, and to the limits of manufacture."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.manufacture import fibre_curvatures, thickness_factors, thickness_slopes
from jaxplate._core.checks import is_traced
from jaxplate._core.details import Span, Zone
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import PAD_SURFACES
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.ply_fields import ControlGrid, Steering, Taper
from jaxplate._core.stiffeners import Stiffener
from jaxplate._design.direct.details import DesignedDetail, PadUp, Steered, Stiffened, Tapered
from jaxplate._design.direct.slots import Slot, Slots
from jaxplate._design.direct.variables import Setting, Variable, Variables, value_of
from jaxplate._design.space.domains import angle_between, as_domain, wrapped
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.stack import Stack, has_direction
from jaxplate._errors import InputError

_ROWS = 64  # of each limit of manufacture. Each is the worst of a part of the plate.
_SWING = 1e-3  # by which a thickness may pass its range between control points
_SAME_ANGLE = 1e-6  # degrees
_LEAST_GAP = 0.005  # between two zones, over the side


class _Pad(NamedTuple):
    slots: Slots
    centre: list[Setting]
    size: list[Setting]
    on: str


class _Stiffeners(NamedTuple):
    given: Stiffened
    slots: Slots
    sizes: dict[str, Setting]


class DetailSpace:
    """The designs of a `stack` and some `details` on a plate, with so many of each kind of stiffener.

    The variables are the same for all those `counts`.
    """

    def __init__(self, stack: Stack, plate: Plate, details: Sequence[DesignedDetail], rules: Rules) -> None:
        self._plate, self._rules, self.variables = plate, rules, Variables()
        self.steered = next((own for own in details if isinstance(own, Steered)), None)
        self.tapered = next((own for own in details if isinstance(own, Tapered)), None)
        grids = (own.points if own else () for own in (self.steered, self.tapered))
        self.slots = Slots(stack, rules, self.variables, *grids)
        self._pads = [self._pad(own, rules) for own in details if isinstance(own, PadUp)]
        self._stiffeners = [
            _Stiffeners(
                given,
                Slots(given.stack, rules, self.variables),
                {name: self.variables.size(domain) for name, domain in given._sizes.items()},
            )
            for given in details
            if isinstance(given, Stiffened)
        ]
        self.choices_of_count = [each.given._counts for each in self._stiffeners]
        self.counts = tuple(counts[(len(counts) - 1) // 2] for counts in self.choices_of_count)
        self._check(details)

    def with_counts(self, counts: tuple[int, ...]) -> "DetailSpace":
        space = copy.copy(self)
        space.counts = counts
        return space

    def _pad(self, pad: PadUp, rules: Rules) -> _Pad:
        centre = [self.variables.place(as_domain("", own)) for own in (pad.x, pad.y)]
        sizes = [self.variables.size(as_domain("", own)) for own in np.atleast_1d(np.array(pad.size, object))]
        for own, side in zip((pad.x, pad.y), self._plate._sides, strict=True):
            if not 0 <= as_domain("", own).low <= as_domain("", own).high <= side:
                raise InputError("The centre of a PadUp must lie on the plate.")
        # The rules are for the zone's whole stack, so only those of a single ply bind the added ones.
        slots = Slots(pad.stack, Rules(angles=rules.angles, balanced=rules.balanced), self.variables)
        return _Pad(slots, centre, [sizes[0], sizes[-1]], pad.on)

    def _check(self, details: Sequence[DesignedDetail]) -> None:
        slots, plate = self.slots.analysed, self._plate
        if len(details) > len(self._pads) + len(self._stiffeners) + bool(self.steered) + bool(self.tapered):
            raise InputError(
                "details takes any number of PadUp and Stiffened, and at most one Steered and one Tapered."
            )
        if self.steered and not any(_is_a_field(slot.angle) for slot in slots):
            raise InputError(
                "Steered has no plies to steer: leave an angle of the stack out, or give a range."
            )
        if self.tapered and not any(_is_a_field(slot.thickness) for slot in slots):
            raise InputError("Tapered has no plies to taper: give the thickness of a group as a range.")
        if (self.steered and plate.steering) or (self.tapered and plate.taper):
            raise InputError("The plate already has the steering or the taper that is to be designed.")
        if (plate.steering or plate.taper) and any(slot.ply for slot in slots):
            raise InputError("The plate's steering or taper is for so many plies, so no count can vary.")
        if self._pads and (self.tapered or plate.taper):
            raise InputError("A PadUp cannot be laid on a taper, as the plies of a zone have one thickness.")
        for stack in (slots, *(each.slots.analysed for each in self._stiffeners)):
            if not any(
                slot.ply is None or min(getattr(slot.thickness, "levels", (0,))) >= slot.ply for slot in stack
            ):
                raise InputError("The stack needs a group that is always there.")
        if not self.variables.all:
            raise InputError(
                "Nothing in the stack or the details can vary: give a range to a size or an angle."
            )
        if self._stiffeners:  # the largest must fit
            largest = np.where(np.isinf(self.variables.bounds[1]), 0.0, self.variables.bounds[1])
            for counts in itertools.product(*self.choices_of_count):
                try:
                    replace(plate, stiffeners=self.with_counts(counts)._built_stiffeners(largest, False))
                except InputError as error:
                    raise InputError(
                        f"With {' and '.join(map(str, counts))} of the largest stiffeners: {error}"
                    ) from None

    def build(self, x: Real, is_laid: bool = False) -> tuple[Laminate, Plate]:
        """Return the design that is analysed or, if it `is_laid`, the one with whole plies."""
        own = self._layers(self.slots, x, is_laid)
        laminate, steering, taper = self._stack(own, x)
        steering, zones = steering or self._plate.steering, list(self._plate.zones)
        for pad in self._pads:
            if added := self._layers(pad.slots, x, is_laid):
                below = {"top": [], "bottom": added, "both": added[::-1]}[pad.on]
                above = [] if pad.on == "bottom" else added
                turned = None
                if steering is not None:
                    values = steering.values * np.ones(len(own))
                    turned = replace(
                        steering, values=jnp.pad(values, [(0, 0), (0, 0), (len(below), len(above))])
                    )
                stack = self._stack([*below, *own, *above], x)[0]
                zones.append(Zone(stack, *self._window(pad, x), PAD_SURFACES[pad.on], steering=turned))
        stiffeners, taper = self._built_stiffeners(x, is_laid), taper or self._plate.taper
        return laminate, replace(
            self._plate, zones=zones, stiffeners=stiffeners, steering=steering, taper=taper
        )

    def _layers(self, slots: Slots, x: Real, is_laid: bool) -> list[Slot]:
        return slots.laid(x, spreads=self._rules.max_run is not None) if is_laid else slots.analysed

    def _built_stiffeners(self, x: Real, is_laid: bool) -> list[Stiffener]:
        """Return the plate's own, and then the designed ones."""
        built = list(self._plate.stiffeners)
        for (given, slots, sizes), count in zip(self._stiffeners, self.counts, strict=True):
            walls = self._stack(self._layers(slots, x, is_laid), x)[0]
            places = given._places(count, self._plate._sides[given.along == "x"])
            options = {name: value_of(size, x) for name, size in sizes.items()}
            built.append(
                Stiffener(walls, places, type=given.type, along=given.along, side=given.side, **options)
            )
        return built

    def _stack(self, slots: Sequence[Slot], x: Real) -> tuple[Laminate, Steering | None, Taper | None]:
        """Return the stack in the middle of the plate, and the fields that lead from it."""
        xp = jnp if is_traced(x) else np

        def middle_and_grid(values: list[Real], field: Steered | Tapered | None) -> tuple[Real, Real]:
            if field is None:
                return xp.array(values), None
            grid = xp.stack([own * np.ones(field.points) for own in values], -1)
            return xp.asarray(ControlGrid(grid, field.mirrored)._at(0.5, 0.5)), grid

        angles, turned = middle_and_grid([own.sign * value_of(own.angle, x) for own in slots], self.steered)
        thicknesses, thinned = middle_and_grid(
            [own.share * value_of(own.thickness, x) for own in slots], self.tapered
        )
        steering = Steering(turned - angles, self.steered.mirrored) if self.steered else None
        taper = (
            Taper(thinned / thicknesses, self.tapered.mirrored, flush=self.tapered.flush)
            if self.tapered
            else None
        )
        angles = angles if xp is jnp else np.where(np.abs(angles) > 90, wrapped(angles), angles)
        return Laminate([slot.material for slot in slots], angles, thicknesses), steering, taper

    def _window(self, pad: _Pad, x: Real) -> tuple[Span, Span]:
        xp = jnp if is_traced(x) else np
        along_x, along_y = (
            tuple(xp.clip(value_of(centre, x) + end * value_of(size, x), 0.0, side) for end in (-0.5, 0.5))
            for centre, size, side in zip(pad.centre, pad.size, self._plate._sides, strict=True)
        )
        return along_x, along_y

    def overlaps(self, x: Real) -> list[Real]:
        """Return how far each designed zone is from keeping clear of each other zone. Zero is enough."""
        designed, xp = [self._window(pad, x) for pad in self._pads], jnp if is_traced(x) else np
        pairs = [
            *itertools.combinations(designed, 2),
            *itertools.product(designed, ((own.x, own.y) for own in self._plate.zones)),
        ]
        gaps = (xp.array([[a[0] - b[1], b[0] - a[1]] for a, b in zip(*pair, strict=True)]) for pair in pairs)
        return [_LEAST_GAP - (own.T / np.array(self._plate._sides)).max() for own in gaps]

    def limit_rows(self, x: Array) -> Array:
        """Return the limits of manufacture, as shares by which they are exceeded."""
        (laminate, plate), rows = self.build(x), [jnp.array(self.overlaps(x), float)]
        rows += self._lacking_shares(x)
        if self.steered and self.steered.least_radius:
            rows.append(
                _worst_of_parts(jnp.abs(fibre_curvatures(laminate, plate)) * self.steered.least_radius - 1)
            )
        if self.tapered and self.tapered.steepest:
            rows.append(_worst_of_parts(thickness_slopes(laminate, plate) / self.tapered.steepest - 1))
        if self.tapered:  # a spline may swing beyond its control points
            thicknesses = thickness_factors(plate) * laminate.thicknesses
            for at, slot in enumerate(self.slots.analysed):
                if isinstance(own := slot.thickness, Variable) and own.shape:
                    low, high = (own.value(end).min() for end in self.variables.bounds)
                    excess = jnp.maximum(1 - thicknesses[:, at] / low, thicknesses[:, at] / high - 1)
                    rows.append(_worst_of_parts(excess, _ROWS // 8) - _SWING)
        return jnp.concatenate(rows)

    def _lacking_shares(self, x: Array) -> list[Array]:
        """Return by how much each stack lacks its least share of each direction, if its angles are fixed."""
        own, rows = self.slots.analysed, []
        stacks = [own, *(own + pad.slots.analysed * (1 + (pad.on == "both")) for pad in self._pads)]
        for slots in (*stacks, *(each.slots.analysed for each in self._stiffeners)):
            plies = [slot for slot in slots if has_direction(slot.material)]
            if not plies or any(
                isinstance(slot.angle, Variable) or _is_a_field(slot.thickness) for slot in plies
            ):
                continue
            angles = np.array([slot.sign * value_of(slot.angle, x) for slot in plies])
            thicknesses = jnp.array([slot.share * value_of(slot.thickness, x) for slot in plies])
            for direction, least in self._rules._shares().items():
                if least and (is_along := angle_between(angles, direction) < _SAME_ANGLE).any():
                    rows.append(jnp.log(least * thicknesses.sum() / (thicknesses @ is_along))[None])
        return rows


def _is_a_field(setting: Setting) -> bool:
    return isinstance(setting, Variable) and bool(setting.shape)


def _worst_of_parts(values: Array, parts: int = _ROWS) -> Array:
    parts = min(parts, len(values))
    return jnp.pad(values, (0, -len(values) % parts), mode="edge").reshape(parts, -1).max(1)

"""What a laminate can take: its strengths by criterion, ply by ply."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.efforts import Limits
from jaxplate._analysis.nominal import has_two_faces
from jaxplate._core import allowables
from jaxplate._core.allowables import NEEDS
from jaxplate._core.checks import positive, require_knockdown
from jaxplate._core.laminate import Laminate, soft_plies, to_plies
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.ply_fields import ControlGrid
from jaxplate._core.pytree import as_float64, pytree, static
from jaxplate._core.staging.stage import stage
from jaxplate._errors import InputError, unknown_name
from jaxplate._section.plies import stack_of
from jaxplate._section.regions import Region, regions_of
from jaxplate._section.wrinkling import faces_of, wrinkling_compliance

_WRINKLING_INTERVALS = 6  # at least, along a side, between the stacks whose wrinkling is solved


class Criteria(NamedTuple):
    """The criteria by which strength is judged, with their settings."""

    names: tuple[str, ...]
    wrinkling_knockdown: Real = 1.0
    edge_distance: Real = None  # over which interlaminar stresses are averaged at a free edge
    yields_in_shear: bool = False  # whether `yield` counts the transverse shear, as it must for a shear force
    at_free_edges: bool = True  # false if delamination is judged inside the plate alone
    is_nominal: bool = False  # whether a sandwich is judged on its nominal stresses
    is_complete: bool = True  # false for some of the ways to fail, of which this laminate may have none

    @classmethod
    def of(cls, names: str | Sequence[str], knockdown: Real, edge_distance: Real = None) -> "Criteria":
        return cls(
            (names,) if isinstance(names, str) else tuple(dict.fromkeys(names)), knockdown, edge_distance
        )


@pytree
@dataclass(frozen=True, eq=False)
class Allowed:
    """For each of `criteria`, `limits` has its strengths ply by ply, and `judges` the plies it applies to."""

    limits: tuple[Limits, ...]
    judges: tuple[Real, ...]
    # One over the force that wrinkles each face, by direction. Where the stack varies, its logarithm does.
    wrinkling: Array | ControlGrid | None
    knockdown: Real
    edge_distance: Real  # None if no free edge is judged
    edges: str = static()
    criteria: tuple[str, ...] = static()
    is_soft: tuple[bool, ...] = static()
    yields_in_shear: bool = static()
    is_nominal: bool = static(default=False)
    zones: tuple["Allowed", ...] = ()

    @property
    def regions(self) -> tuple["Allowed", ...]:
        return replace(self, zones=()), *self.zones


def allowed_on(laminate: Laminate, plate: Plate | None, criteria: Criteria, has_shear: bool) -> Allowed:
    """Gather the strengths of every stack of a plate."""
    if plate is None or not plate._details:
        return allowed_for(laminate, criteria, plate.edges if plate else "", has_shear)
    stacks, found = plate._laminates(laminate), []
    layers = [material._layer_data for stack in stacks for material in stack._distinct]
    # Criteria need apply to only one of the stacks. If they apply to none, each refuses them.
    is_complete = criteria.is_complete and not any(
        name in NEEDS and allowables.applies(name, layer) for name in criteria.names for layer in layers
    )
    for index, (stack, region) in enumerate(zip(stacks, regions_of(laminate, plate), strict=True)):
        is_nominal = criteria.is_nominal and (has_two_faces(region.is_soft) or not index)
        try:
            own = allowed_for(
                stack, criteria._replace(is_complete=is_complete, is_nominal=is_nominal), "", has_shear
            )
        except InputError as error:
            place = f"stiffeners[{index - 1 - len(plate.zones)}]" if region.is_wall else f"zones[{index - 1}]"
            raise InputError(f"In {place}: {error}" if index else str(error)) from None
        if region.fields and own.wrinkling is not None:
            own = replace(own, wrinkling=_wrinkling_field(as_float64(region)))
        found.append(own)
    return replace(found[0], zones=tuple(found[1:]))


@stage
def _wrinkling_field(region: Region) -> ControlGrid:
    is_mirrored, lines = all(field.mirrored for field in region.fields), []
    for axis in range(2):
        intervals = max(
            (np.shape(own.values)[axis] - 1) * (1 + own.mirrored - is_mirrored) for own in region.fields
        )
        lines.append(
            jnp.linspace(0.5 * is_mirrored, 1.0, max(intervals, _WRINKLING_INTERVALS * bool(intervals)) + 1)
        )

    def at(place: Array) -> Array:
        return jnp.log(wrinkling_compliance(region.stack_at(*place), region.is_soft))

    places = jnp.stack(jnp.meshgrid(*lines, indexing="ij"), -1)
    tables = lax.map(at, places.reshape(-1, 2))
    return ControlGrid(tables.reshape(*places.shape[:2], *tables.shape[1:]), is_mirrored)


def allowed_for(laminate: Laminate, criteria: Criteria, edges: str, has_shear: bool) -> Allowed:
    """Gather the strengths. A core needs its own only if the load case `has_shear` across the plate."""
    names, is_soft = criteria.names, soft_plies(laminate)
    wrinkles = "wrinkling" in names and len(faces_of(is_soft).plies) > 1
    _require_strengths(laminate, names, wrinkles or not criteria.is_complete, has_shear)
    if criteria.is_nominal and not has_two_faces(is_soft):
        raise InputError(
            "Nominal stresses are those of a sandwich with two faces, which this laminate is not."
        )

    layers, of_each_ply = [material._layer_data for material in laminate._distinct], list(laminate._choice)
    kept, judges, limits = [], [], list[Limits]()
    for name in (name for name in names if NEEDS[name].keys):
        is_judged = [
            allowables.applies(name, layer) and not allowables.missing(name, layer) for layer in layers
        ]
        if any(is_judged):
            kept.append(name)
            judges.append(np.array(is_judged)[of_each_ply])
            limits.append({})
            for key in NEEDS[name].keys:
                pairs = zip(layers, is_judged, strict=True)
                strengths = [
                    allowables.allowable(name, key, layer) if judged else 1.0 for layer, judged in pairs
                ]
                limits[-1][key] = to_plies(laminate, strengths)
    table = wrinkling_compliance(stack_of(laminate), is_soft) if wrinkles else None
    knockdown, distance = as_float64(require_knockdown(criteria.wrinkling_knockdown)), criteria.edge_distance
    distance = laminate.thicknesses.min() if distance is None else positive("edge_distance", distance)
    has_edges = criteria.at_free_edges and "delamination" in kept and "F" in edges and len(is_soft) > 1
    # Only which edges are free matters, and the rest would be compiled for nothing.
    distance, edges = (as_float64(distance), re.sub("[^F]", "S", edges)) if has_edges else (None, "")
    return Allowed(
        tuple(limits),
        tuple(judges),
        table,
        knockdown,
        distance,
        edges,
        tuple(kept),
        is_soft,
        criteria.yields_in_shear,
        criteria.is_nominal,
    )


def _require_strengths(laminate: Laminate, names: Sequence[str], needs_no_ply: bool, has_shear: bool) -> None:
    for name in (name for name in names if name not in NEEDS):
        raise unknown_name("criterion", name, NEEDS)
    layers = [material._layer_data for material in laminate._distinct]
    if not (needs_no_ply or any(allowables.applies(name, layer) for name in names for layer in layers)):
        raise InputError(
            f"None of the criteria {names} applies to a ply of this laminate: core-shear is for materials "
            "with core=True, yield for those with a yield_stress, and most others for the rest."
        )
    for place, layer in enumerate(layers):
        # A deck gives its core the strengths of a ply.
        is_spared = layer.is_core and (not has_shear or layer.values.keys() >= set(allowables.IN_PLANE))
        for gap in allowables.gaps(names, [layer]):
            if not (NEEDS[gap.criterion].optional or is_spared):
                hint = "" if layer.is_core else " A core is marked with Material(..., core=True)."
                raise InputError(
                    f"The criterion {gap.criterion} needs Strength({gap.keys[0]}=...) "
                    f"for the material of ply {laminate._choice.index(place)}.{hint}"
                )

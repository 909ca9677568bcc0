"""Failure modes that apply to a plate, and that an assessment has not judged."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.eigenproblem import compresses
from jaxplate._analysis.heat import restraint
from jaxplate._assess.accuracy import Estimate
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import BucklingFactor, Deflection, StrengthRatio
from jaxplate._assess.service import HarmonicDeflection, RandomDeflection
from jaxplate._core import allowables
from jaxplate._core.allowables import DEFAULT_CRITERIA, SANDWICH_CRITERIA, LayerData
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import LineLoad, PointLoad
from jaxplate._section.models import Refined, SolidModel, as_model

_MODE_NAMES = {"core-crushing": "core crushing", "dimpling": "face dimpling", "core-shear": "core shear"}
NO_BUCKLING_LIMIT = "buckling: a load compresses the plate, and no `buckling` limit is set"


class Omission(NamedTuple):
    text: str
    lacks_a_method: bool = False  # else it lacks data, or was not asked for


def omissions(quantities: Sequence[Quantity], found: Sequence[Estimate]) -> tuple[Omission, ...]:
    listed: list[Omission] = []
    for quantity, own in zip(quantities, found, strict=True):
        listed += _of_one(quantity, own)
        load = quantity._in_plane
        if _is_squeezed_by_heat(quantity, own) and not _has_buckling_limit(quantity, quantities):
            listed.append(
                Omission("buckling: heat compresses the held plate, and no `buckling` limit is set")
            )
        if isinstance(quantity, HarmonicDeflection | RandomDeflection):
            listed.append(Omission("strength and fatigue under vibration"))
        if may_buckle_unjudged(quantity, quantities):
            listed.append(Omission(NO_BUCKLING_LIMIT))
        if isinstance(quantity, Deflection) and load is None and _is_amplified(quantity, quantities):
            listed.append(Omission(f"how compression adds to {quantity.name}: needs `prestress`"))
    if found and not any(isinstance(quantity, StrengthRatio) for quantity in quantities):
        steady = [q for q in quantities if not isinstance(q, HarmonicDeflection)]
        loaded = [q for q in steady if q._transverse or q._in_plane or q._environment]
        layers, bends = _layers(found[0].analyses.laminate), any(q._transverse is not None for q in loaded)
        if loaded:
            listed += list(_lacking_data(DEFAULT_CRITERIA, layers, bends)) or [
                Omission("strength: no `strength` limit is set")
            ]
    return tuple(dict.fromkeys(listed))


def not_checked(texts: Sequence[str]) -> str:
    """The sentence that ends a verdict, or nothing."""
    return f" Not checked: {'; '.join(texts)}." if texts else ""


def may_buckle_unjudged(quantity: Quantity, quantities: Sequence[Quantity]) -> bool:
    load = quantity._in_plane
    if load is None or is_traced(load) or _has_buckling_limit(quantity, quantities):
        return False
    return bool(compresses(load))


def _has_buckling_limit(quantity: Quantity, quantities: Sequence[Quantity]) -> bool:
    return any(
        isinstance(other, BucklingFactor)
        and _same(other.edge_load, quantity._in_plane)
        and _same(other.environment, quantity._environment)
        for other in quantities
    )


def _is_squeezed_by_heat(quantity: Quantity, found: Estimate) -> bool:
    if not quantity._analysis:
        return False
    load = restraint(found.analyses.laminate, found.analyses.plate, quantity._environment)
    return load is not None and not is_traced(load) and bool(compresses(load))


def _is_amplified(deflection: Deflection, quantities: Sequence[Quantity]) -> bool:
    """Whether another response has the same load together with compression."""
    beside = [other._in_plane for other in quantities if other._transverse is deflection.load]
    return any(load is not None and not is_traced(load) and compresses(load) for load in beside)


def _same(first: object, second: object) -> bool:
    return first is second or (not is_traced(first, second) and first == second)


def _layers(laminate: Laminate) -> list[LayerData]:
    layers = [material._layer_data for material in laminate._distinct]
    return [layer._replace(name=layer.name or f"material {at + 1}") for at, layer in enumerate(layers)]


def _lacking_data(criteria: Sequence[str], layers: Sequence[LayerData], bends: bool) -> Iterator[Omission]:
    for gap in allowables.gaps(criteria, layers):
        if gap.criterion != "fibre" and (bends or gap.criterion not in ("core-shear", "core-crushing")):
            keys = ", ".join(f"`{key}`" for key in gap.keys)
            yield Omission(
                f"{_MODE_NAMES.get(gap.criterion, 'strength')} of {gap.layer.name!r}: needs {keys}"
            )


def _has_unlike_neighbours(laminate: Laminate) -> bool:
    """Whether two plies that are bonded to each other, and are no cores, differ."""
    is_soft, angles, choice = np.array(soft_plies(laminate)), laminate.angles, laminate._choice
    turned = True if is_traced(angles) else np.diff(angles) % 180 != 0
    return bool(np.any((turned | (np.diff(choice) != 0)) & ~(is_soft[1:] | is_soft[:-1])))


def _of_one(quantity: Quantity, found: Estimate) -> Iterator[Omission]:
    analyses, load = found.analyses, quantity._transverse
    if not found.is_compared:
        yield Omission(
            "the plate model against the refined one, which has no answer here", lacks_a_method=True
        )
    if load is not None and quantity._in_plane is not None and not analyses.can_carry(quantity._in_plane):
        yield Omission('how shear load changes the bending: needs `solver = "ritz"`', lacks_a_method=True)
    if not isinstance(quantity, StrengthRatio):
        return
    laminate, criteria, bends = analyses.laminate, quantity._criteria, load is not None
    layers = _layers(laminate)
    yield from _lacking_data(criteria, layers, bends)
    soft = {laminate._choice[ply] for ply, is_soft in enumerate(soft_plies(laminate)) if is_soft}
    for at, layer in enumerate(layers):
        if at in soft and not layer.is_core and bends:
            yield Omission(
                f"core shear and crushing of {layer.name!r}, which is as soft as a core: needs `core = true`"
            )
        if not layer.is_core and not any(
            allowables.applies(name, layer) for name in criteria if name != "delamination"
        ):
            yield Omission(f"in-plane strength of {layer.name!r}: needs a criterion for it in `criteria`")
        for name in SANDWICH_CRITERIA if bends else ("dimpling",):
            if name not in criteria and allowables.applies(name, layer):
                keys = ", ".join(f"`{key}`" for key in allowables.missing(name, layer))
                yield Omission(f"{_MODE_NAMES.get(name, name)}: needs {keys or f'{name!r} in `criteria`'}")
    if "F" in analyses.plate.edges and "delamination" not in criteria and _has_unlike_neighbours(laminate):
        yield Omission("delamination at a free edge: needs 'delamination' in `criteria`")
    is_narrow = load is not None and any(isinstance(part, LineLoad | PointLoad) for part in load._parts())
    model = as_model(analyses.method.plate_model)
    if soft and is_narrow and not isinstance(model, SolidModel):
        yield Omission(
            'core crushing under a line or a point: needs `model = "refined"`', lacks_a_method=True
        )
    if sum(soft_plies(laminate)) > 1 and quantity._has_local_load and isinstance(model, Refined):
        yield Omission('how a local load dents a face over two cores: needs `model = "solid"`')

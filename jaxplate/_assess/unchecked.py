"""Failure modes that apply to a plate, and that an assessment has not judged."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.load_case import Excitation, LoadCase, may_be_nonzero
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.restraint import restraint
from jaxplate._assess.accuracy import Estimate
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.details import unjudged_details
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.responses import BucklingFactor, Deflection
from jaxplate._assess.stresses import FibreStrain, StrengthRatio, StressResponse
from jaxplate._core import allowables
from jaxplate._core.allowables import DEFAULT_CRITERIA, SANDWICH_CRITERIA, LayerData
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import EdgeLoad, LineLoad, PointLoad
from jaxplate._core.material import Material
from jaxplate._core.memo import key_of
from jaxplate._section.models import Refined, SolidModel, as_model

_MODE_NAMES = {
    "core-crushing": "core crushing",
    "dimpling": "face dimpling",
    "core-shear": "core shear",
    "delamination": "interlaminar shear",
    "yield": "yield in transverse shear",
}
_ACROSS_THE_PLATE = ("core-shear", "core-crushing")


Laminates = Sequence[Laminate]  # the plate's own, and then those of its zones and its stiffeners


class Omission(NamedTuple):
    text: str
    lacks_a_method: bool = False  # else it lacks data, or was not asked for


def omissions(
    quantities: Sequence[Quantity], estimates: Sequence[Estimate], limits: Sequence[Limit], analyses: Analyses
) -> tuple[Omission, ...]:
    if not estimates:
        return ()
    listed = list[Omission]()
    for quantity, found in zip(quantities, estimates, strict=True):
        listed += _of_the_method(quantity, found)
        if isinstance(quantity, StrengthRatio):
            listed += _of_strength(quantity, found.analyses)
        listed += _of_the_inputs(quantity, analyses)
        if analyses.has_details or analyses.is_curved:
            listed += (Omission(*each) for each in unjudged_details(quantity, analyses))
        if (excitation := quantity._load_case.excitation) is not None:
            listed += _of_a_vibration(quantity, excitation, quantities, analyses.laminates)
        if isinstance(quantity, Deflection) and _leaves_out_compression(quantity, quantities):
            listed.append(Omission(f"how compression adds to {quantity.name}: needs `prestress`"))
    listed += unjudged_buckling(quantities, limits, analyses)
    listed += _unlimited_ways(limits, analyses.laminates)
    if not any(isinstance(quantity, StrengthRatio) for quantity in quantities):
        listed += _unjudged_strength(quantities, analyses.laminates)
    return tuple(dict.fromkeys(listed))


def not_checked(texts: Sequence[str]) -> str:
    """Return the sentence that ends a verdict, or nothing."""
    return f" Not checked: {'; '.join(texts)}." if texts else ""


def is_about_buckling(text: str) -> bool:
    """Whether `text` is one of those of `unjudged_buckling`."""
    return text.startswith("buckling: ")


def unjudged_buckling(
    quantities: Sequence[Quantity], limits: Sequence[Limit], analyses: Analyses
) -> Iterator[Omission]:
    """Name compression under which there is neither a buckling factor nor a limit on strength."""
    judges: list[Quantity] = [quantity for quantity in quantities if isinstance(quantity, BucklingFactor)]
    for limit in limits if analyses.under(LoadCase()).is_supported else ():
        if isinstance(limit.response, StrengthRatio) and limit.response.stability and not limit.upper:
            judges.append(limit.response)
    judged = {in_plane_key(judge, analyses) for judge in judges}
    for quantity in quantities:
        case, plate = quantity._load_case, analyses.given_plate
        is_waived = isinstance(quantity, FibreStrain) and not quantity.stability
        if is_waived and (_pushes(case.edge_load) or analyses.under(case).is_restrained):
            yield Omission("buckling before the strain limit: waived by `stability = false`")
        if in_plane_key(quantity, analyses) in judged:
            continue
        loaded = analyses.under(case)
        if (
            plate is not None
            and loaded.is_restrained
            and (plate._varies or _pushes(restraint(analyses.laminate, plate, case.environment)))
        ):
            what = "the held plate" if plate._is_held else "parts of the plate"
            yield Omission(f"buckling: heat compresses {what}, and no `buckling` limit is set")
        is_pulled = case.edge_load is not None and not _pushes(case.edge_load)
        if loaded.in_plane_case.pressure is not None:
            yield Omission(
                "buckling: a pressure may compress the curved plate, and no `buckling` limit is set"
            )
        elif is_pulled and loaded.may_compress and loaded.is_supported:
            yield Omission(
                "buckling: a tension compresses parts of this plate, and no `buckling` limit is set"
            )
        if _pushes(case.edge_load):
            yield Omission(
                "buckling: a load compresses the laminate, and the case has no [plate]"
                if plate is None
                else "buckling: a load compresses the plate, and no `buckling` limit is set"
            )


def in_plane_key(quantity: Quantity, analyses: Analyses) -> Hashable:
    """Return a key that is equal for responses under which the plate buckles alike."""
    case = analyses.under(quantity._load_case).in_plane_case
    return key_of((case.edge_load, case.pressure, case.environment, quantity.condition))


def _of_the_inputs(quantity: Quantity, analyses: Analyses) -> Iterator[Omission]:
    for layer, material in zip(_layers(analyses.laminates), _materials(analyses.laminates), strict=True):
        if quantity.condition is not None and quantity.condition not in (material.conditions or ()):
            yield Omission(
                f"{layer.name!r} in the condition {quantity.condition!r}: it has "
                "none, so its usual values stand in"
            )
    plate, load = analyses.given_plate, quantity._load_case.edge_load
    if plate is not None and load is not None and sum(plate._held_axes) == 1:
        free, held = "yx" if plate._held_axes[0] else "xy"
        if may_be_nonzero(load._value(f"N{free}")) and not may_be_nonzero(load._value(f"N{held}")):
            yield Omission(
                f"the force that N{free} brings between edges held along {held}: add it as N{held}"
            )


def _of_a_vibration(
    quantity: Quantity, excitation: Excitation, quantities: Sequence[Quantity], laminates: Laminates
) -> Iterator[Omission]:
    yield Omission("fatigue under vibration")
    ratios = (other for other in quantities if isinstance(other, StrengthRatio))
    if key_of((excitation.band, excitation.spectrum)) not in {
        key_of((each.band, each.spectrum)) for each in ratios
    }:
        yield Omission("strength under vibration")
    elif isinstance(quantity, StrengthRatio) and any(any(soft_plies(own)) for own in laminates):
        yield Omission("core crushing under vibration")


def _unlimited_ways(limits: Sequence[Limit], laminates: Laminates) -> Iterator[Omission]:
    """Name the ways to fail that a load case leaves out, where it sets a factor for others."""
    by_load: dict[Hashable, list[StrengthRatio]] = defaultdict(list)
    for limit in limits:
        if isinstance(limit.response, StrengthRatio) and not limit.upper:
            by_load[key_of((limit.response._load_case, limit.response.condition))].append(limit.response)
    for ratios in by_load.values():
        names = replace(ratios[0], only=None)._criteria_for(laminates[0]).names
        in_use = {name for name in names for layer in _layers(laminates) if allowables.applies(name, layer)}
        limited = {way for ratio in ratios for way in ratio.only or allowables.WAYS_TO_FAIL}
        for way, criteria in allowables.WAYS_TO_FAIL.items():
            if way not in limited and in_use & set(criteria):
                yield Omission(f"{_MODE_NAMES.get(way, way)}: no `strength` limit covers it")


def _pushes(load: EdgeLoad | None) -> bool:
    return load is not None and not is_traced(load) and bool(load._compresses)


def _leaves_out_compression(deflection: Deflection, quantities: Sequence[Quantity]) -> bool:
    """Whether the deflection has no edge load, and another response has its pressure with compression."""
    if deflection.prestress is not None or deflection.load is None:
        return False
    cases = (other._load_case for other in quantities)
    return any(case.pressure is deflection.load and _pushes(case.edge_load) for case in cases)


def _unjudged_strength(quantities: Sequence[Quantity], laminates: Laminates) -> list[Omission]:
    cases = [quantity._load_case for quantity in quantities if not quantity._load_case.excitation]
    if not any(case.is_mechanical or case.environment is not None for case in cases):
        return []
    lacking = _lacking_data(DEFAULT_CRITERIA, _layers(laminates), any(map(_shears_the_core, cases)))
    return list(lacking) or [Omission("strength: no `strength` limit is set")]


def _shears_the_core(case: LoadCase) -> bool:
    return case.bends_every_plate or case.has_shear_force


def _materials(laminates: Laminates) -> list[Material]:
    return list({id(material): material for own in laminates for material in own._distinct}.values())


def _layers(laminates: Laminates) -> list[LayerData]:
    layers = [material._layer_data for material in _materials(laminates)]
    return [layer._replace(name=layer.name or f"material {at + 1}") for at, layer in enumerate(layers)]


def _needed_keys(criterion: str, layer: LayerData) -> str:
    return (
        ", ".join(f"`{key}`" for key in allowables.missing(criterion, layer))
        or f"{criterion!r} in `criteria`"
    )


def _lacking_data(criteria: Sequence[str], layers: Sequence[LayerData], shears: bool) -> Iterator[Omission]:
    for criterion, layer, _ in allowables.gaps(criteria, layers):
        if criterion != "fibre" and (shears or criterion not in _ACROSS_THE_PLATE):
            mode = _MODE_NAMES.get(criterion, "strength")
            yield Omission(f"{mode} of {layer.name!r}: needs {_needed_keys(criterion, layer)}")


def _has_unlike_neighbours(laminate: Laminate) -> bool:
    """Whether two plies that are bonded to each other, and are no cores, differ."""
    is_soft, angles, choice = np.array(soft_plies(laminate)), laminate.angles, laminate._choice
    turned = True if is_traced(angles) else np.diff(angles) % 180 != 0
    return bool(np.any((turned | (np.diff(choice) != 0)) & ~(is_soft[1:] | is_soft[:-1])))


def _of_the_method(quantity: Quantity, found: Estimate) -> Iterator[Omission]:
    if not found.is_compared:
        text = "the plate model against the refined one, which has no answer here"
        yield Omission(text, lacks_a_method=True)
    if not isinstance(quantity, Deflection | StressResponse):
        return
    loaded = found.analyses.under(quantity._load_case)
    if (
        loaded.is_navier
        and loaded.case.has_edge_shear
        and (isinstance(quantity, Deflection) or not loaded.is_flat)
    ):
        yield Omission('how shear load changes the bending: needs `solver = "ritz"`', lacks_a_method=True)
    if loaded.hides_bending and not is_traced(flat := loaded.stays_flat) and not flat:
        text = 'how an edge load bends this unsymmetric laminate: needs `solver = "ritz"`'
        yield Omission(text, lacks_a_method=True)


def _of_strength(strength: StrengthRatio, analyses: Analyses) -> Iterator[Omission]:
    laminate, loaded = analyses.laminate, analyses.under(strength._load_case)
    criteria, layers, case = (
        replace(strength, only=None)._criteria_for(laminate),
        _layers(analyses.laminates),
        loaded.case,
    )
    if not strength.stability and not case.excitation:
        yield Omission("buckling before the strength limit: waived by `stability = false`")
    yield from _lacking_data(criteria.names, layers, _shears_the_core(case))
    soft = {
        id(material)
        for own in analyses.laminates
        for material, is_soft in zip(own.materials, soft_plies(own), strict=True)
        if is_soft
    }
    for material, layer in zip(_materials(analyses.laminates), layers, strict=True):
        if id(material) in soft and not layer.is_core and _shears_the_core(case):
            yield Omission(
                f"core shear and crushing of {layer.name!r}, which is as soft as a core: needs `core = true`"
            )
        yield from _unasked_criteria(layer, criteria.names, case)
    has_free_edge = loaded.plate is not None and "F" in loaded.plate.edges
    if analyses.has_details:
        if (has_free_edge or analyses.plate.holes or analyses.plate.stiffeners) and any(
            map(_has_unlike_neighbours, analyses.laminates)
        ):
            yield Omission("delamination at free edges and holes")
        return
    if has_free_edge and not criteria.at_free_edges and _has_unlike_neighbours(laminate):
        yield Omission("delamination at a free edge: needs 'delamination' in `criteria`")
    if soft and case.pressure is not None:
        yield from _under_local_loads(loaded)


def _unasked_criteria(layer: LayerData, criteria: Sequence[str], case: LoadCase) -> Iterator[Omission]:
    if not layer.is_core and not any(
        allowables.applies(name, layer) for name in criteria if name != "delamination"
    ):
        yield Omission(f"in-plane strength of {layer.name!r}: needs a criterion for it in `criteria`")
    for name in (*SANDWICH_CRITERIA, *["yield" if layer.is_metal else "delamination"] * case.has_shear_force):
        is_due = _shears_the_core(case) or name not in _ACROSS_THE_PLATE
        if is_due and name not in criteria and allowables.applies(name, layer):
            mode = _MODE_NAMES.get(name, name)
            place = f" of {layer.name!r}" * (case.has_shear_force and name in ("core-shear", "delamination"))
            yield Omission(f"{mode}{place}: needs {_needed_keys(name, layer)}")


def _under_local_loads(loaded: LoadedPlate) -> Iterator[Omission]:
    model, pressure = as_model(loaded.model), loaded.case.pressure
    assert pressure is not None
    if any(isinstance(part, LineLoad | PointLoad) for part in pressure._parts()) and not isinstance(
        model, SolidModel
    ):
        yield Omission(
            'core crushing under a line or a point: needs `model = "refined"`', lacks_a_method=True
        )
    if (
        sum(soft_plies(loaded.laminate)) > 1
        and loaded.case.has_local_load(loaded.plate)
        and isinstance(model, Refined)
    ):
        yield Omission('how a local load dents a face over two cores: needs `model = "solid"`')

"""Which responses a case file asks for, under which load cases and within which limits."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from jaxplate._assess.design_responses import Stiffness
from jaxplate._assess.quantity import Limit, Loading, Quantity
from jaxplate._assess.registry import RESPONSES
from jaxplate._assess.service import Expansion, TransmissionLoss, Warpage
from jaxplate._case.case import Case
from jaxplate._case.criteria import section_criteria, usable_criteria
from jaxplate._case.hole_strength import AT_THE_HOLE, HoleStrength
from jaxplate._case.tables.clauses import OTHER_WAYS, Clause, clauses_of, lack_of, uncovered
from jaxplate._case.tables.details import HoleTable
from jaxplate._case.tables.fields import suggestion
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.specs import MaterialSpec, has_soft_layer
from jaxplate._core import allowables
from jaxplate._core.capabilities import Feature, unbuilt
from jaxplate._core.data_sheets import looks_cellular
from jaxplate._core.names import Kind
from jaxplate._core.plain import Real

Loadings = Mapping[str | None, Loading]  # by load case; None is the unloaded plate
Place = tuple[str | int, ...]
Sides = tuple[Real, Real]
# The responses that some details of a plate rule out.
_FEATURES = {
    Warpage: Feature.WARPAGE,
    TransmissionLoss: Feature.SOUND,
    Stiffness: Feature.LAMINATE_CONSTANTS,
    Expansion: Feature.LAMINATE_CONSTANTS,
}


@dataclass(frozen=True)
class Request:
    """A response that is still to be built."""

    definition: type[Quantity]
    load: LoadCase | None
    clause: Clause
    name: str
    sides: Sides = (1.0, 1.0)  # of the case's plate

    @property
    def limit(self) -> float | None:
        """In SI units."""
        return self._bound_on(self.sides)

    @property
    def key(self) -> str:
        return "strength" if self.definition is HoleStrength else self.definition._key

    @property
    def kind(self) -> Kind | None:
        return None if "per" in self.clause.options else self.definition._unit

    def build(self, loadings: Loadings) -> Quantity:
        response = self.definition._under(
            loadings[self.load.name if self.load else None], self.name, **self.clause.options
        )
        object.__setattr__(response, "_case_name", self.load.name if self.load else "")
        object.__setattr__(response, "condition", self.load.condition if self.load else None)
        return response

    def limited(self, response: Quantity, sides: Sides | None = None) -> Quantity | Limit:
        """Return the limit, which may be a share of one of the `sides` of another plate."""
        bound = self._bound_on(sides or self.sides)
        return response if bound is None else Limit(response, bound, self.clause.upper)

    def _bound_on(self, sides: Sides) -> Real:
        bound, side = self.clause.bound, self.clause.side
        return bound if bound is None or side is None else bound * sides["ab".index(side)]


def requests_of(
    case: Case,
    materials: Sequence[MaterialSpec] | None = None,
    wanted: Mapping[str, Place] | None = None,
    varied: Collection[str] = (),
) -> list[Request]:
    """Those with a limit, and those `wanted` by the keys at these places, or else all that the case can give.

    `varied` names the load cases whose in-plane forces a sweep changes, so that they may buckle.
    """
    materials = materials or case.used_materials
    loads = [load.with_unknown_forces() if load.name in varied else load for load in case.load_cases]
    for own in loads:
        _require_data(case, own, materials)
    if case.analysis.sandwich_stress == "nominal" and not has_soft_layer(materials):
        raise case.error("nominal stresses are those of a sandwich", "analysis", "sandwich_stress")
    sides, requests = (case.plate.a, case.plate.b) if case.has_plate else (1.0, 1.0), []
    for key, definition in RESPONSES.items():
        shared, places = getattr(case.limits, key), _places_of_limits(case, definition, loads)
        is_wanted = definition._by_default if wanted is None else key in wanted
        place = places[0] if places else (wanted or {}).get(key)
        if place is None and not is_wanted:
            continue
        if _is_ruled_out(case, definition, place):
            continue
        lack = _lack(case, definition, materials, loads, required=place is not None)
        lack = lack or lack_of(definition, places or None, materials, case.has_plate)
        if lack and definition._analysis == "sound" and case.sound is not None and wanted is None:
            place = place or ("sound",)
        if lack and place:
            raise case.error(f"{'this limit' if places else key} needs {lack}", *place)
        for load in () if lack else definition._cases(loads):
            limit = (
                shared
                if load is None or key not in load.limits.model_fields_set
                else getattr(load.limits, key)
            )
            for clause in clauses_of(definition, limit):
                is_due = is_wanted or clause.bound is not None or (wanted is None and limit is not None)
                if is_due and _has_its_way_to_fail(case, clause, materials, place):
                    name = key + clause.label + (f": {load.name}" if load else "")
                    requests.append(Request(definition, load, clause, name, sides))
    return requests if case.lone_hole is None else list(_with_the_hole(case.lone_hole, requests))


def _with_the_hole(hole: HoleTable, requests: Sequence[Request]) -> Iterator[Request]:
    """Follow each strength with that at the hole, under the same limit."""
    notch = hole.model_dump(exclude={"x", "y"}) | {"diameter": hole.diameter[0]}
    for request in requests:
        if (load := request.load) is None or load.acts_far_from_a_hole:
            yield request
        if request.key == "strength" and load is not None and (load.stretches or load.bears):
            options = {
                **request.clause.options,
                **notch,
                "bearing": tuple(load.factor * force for force in load.bearing),
            }
            name = f"strength{AT_THE_HOLE}{request.clause.label}: {load.name}"
            yield replace(
                request, definition=HoleStrength, clause=request.clause._replace(options=options), name=name
            )


def _is_ruled_out(case: Case, definition: type[Quantity], place: Place | None) -> bool:
    """Return whether the plate's details rule a response out. That is an error if the file asks for it."""
    feature = next((feature for base, feature in _FEATURES.items() if issubclass(definition, base)), None)
    reason = feature and unbuilt(case.details, feature)
    if feature is Feature.SOUND and case.sound is not None:
        place = place or ("sound",)
    if reason and place:
        raise case.error(reason, *place)
    return bool(reason)


def _places_of_limits(case: Case, definition: type[Quantity], loads: Sequence[LoadCase]) -> list[Place]:
    """Return where the file limits this response. A load case's own limit must apply to it."""
    key, places = definition._key, list[Place]()
    places += [("limits", key)] * (getattr(case.limits, key) is not None)
    if not (limited := [load for load in loads if key in load.limits.model_fields_set]):
        return places
    served = {load.name for load in definition._cases(loads) if load}
    # A table's limit passes over the rows that it does not concern.
    has_a_row = any(load._is_a_row and load.name in served for load in limited)
    for load in limited:
        is_lifted = clauses_of(definition, getattr(load.limits, key))[0].bound is None
        if not (load.name in served or is_lifted or (load._is_a_row and has_a_row)):
            need = definition._needs_load or ("`prestress`" if definition._analysis == "vibration" else "")
            message = f"this limit needs {need}" if need else "no load changes this: put it in [limits]"
            raise case.error(message, *case.place_of(load), "limits", key)
        if lacking := uncovered(definition, getattr(load.limits, key), getattr(case.limits, key)):
            message = f"this replaces the whole of limits.{key}, so give `{lacking}` too"
            raise case.error(message, *case.place_of(load), "limits", key)
    return places or [
        (*case.place_of(load), "limits", key)
        for load in [load for load in limited if load.name in served][:1]
    ]


def _has_its_way_to_fail(
    case: Case, clause: Clause, materials: Sequence[MaterialSpec], place: Place | None
) -> bool:
    """Whether a criterion judges the ways to fail of `clause`. A way with its own factor must have one."""
    if "only" not in clause.options:
        return True
    criteria = usable_criteria(case, materials, required=True)
    if any(load.shears for load in case.load_cases):
        criteria = section_criteria(case, materials, criteria)
    layers = [material.layer_data for material in materials]
    is_judged = any(
        allowables.applies(name, layer) and not allowables.missing(name, layer)
        for way in clause.options["only"]
        for name in set(allowables.WAYS_TO_FAIL[way]) & set(criteria)
        for layer in layers
    )
    if not is_judged and clause.label != OTHER_WAYS:
        way = clause.options["only"][0]
        message = (
            f"{way} has a factor, and is not judged: it needs a layer with the data for it, and its criterion"
        )
        raise case.error(message, *(place or ()))
    return is_judged


def loadings_of(
    case: Case, requests: Sequence[Request], materials: Sequence[MaterialSpec] | None = None
) -> Loadings:
    criteria: tuple[str, ...] = ()
    if any(request.definition._needs_strengths for request in requests):
        criteria = usable_criteria(case, materials or case.used_materials, required=True)
    options = case.analysis.model_dump(include=set(Loading._fields) - {"criteria"})
    unloaded = Loading(criteria=criteria, is_shell=case.is_shell, **options)
    if case.sound is not None:
        unloaded = unloaded._replace(frequencies=tuple(case.sound.frequencies), sound=case.sound.field())
    loaded = {
        load.name: unloaded._replace(
            transverse=load.transverse(),
            forces=load.forces(),
            adds_interlaminar_shear=load.shears and not case.analysis.criteria,
            face=load.face,
            environment=load.environment(),
            band=load.band,
            spectrum=load.factored_spectrum(),
            stability=case.analysis.stability if load.stability is None else load.stability,
        )
        for load in case.load_cases
    }
    return {None: unloaded, **loaded}  # type: ignore[dict-item]


def built(
    requests: Sequence[Request], loadings: Loadings, sides: Sides | None = None
) -> list[Quantity | Limit]:
    """What `assess` takes."""
    return [request.limited(request.build(loadings), sides) for request in requests]


def without(key: str, materials: Sequence[MaterialSpec]) -> list[str]:
    """The materials that lack an expansion coefficient. A honeycomb needs none."""
    return [
        m.name for m in materials if key not in m.expansion and not (m.core and looks_cellular(m.constants))
    ]


def _require_data(case: Case, load: LoadCase, materials: Sequence[MaterialSpec]) -> None:
    for prefix, is_needed in (("alpha", load.temperature or load.gradient), ("beta", load.moisture)):
        for name in without(f"{prefix}1", materials)[:1] if is_needed else ():
            hint = "" if name in case.materials else f', in a [materials] table with base = "{name}"'
            keys = f"`{prefix}1` and `{prefix}2` of {name!r}, or `{prefix}` if it is isotropic"
            message = f"{load.name!r} needs {keys}{hint}"
            raise case.error(message, "materials", *([name] if name in case.materials else []))
    if load.is_dynamic and all(material.loss_factor is None for material in materials):
        raise case.error(
            f"{load.name!r} needs a `loss_factor`: a resonance has no bound without one", "materials"
        )
    known = list(dict.fromkeys(name for material in materials for name in material.conditions))
    if load.condition is not None and load.condition not in known:
        hint = (
            suggestion(load.condition, known) if known else "add one as [materials.NAME.conditions.hot-wet]"
        )
        message = f"no material of the laminate has the condition {load.condition!r:.60}; {hint}"
        raise case.error(message, *case.place_of(load), "condition")
    if (load.is_dynamic or load.acceleration) and (light := [m.name for m in materials if m.rho is None]):
        raise case.error(f"{load.name!r} needs the density `rho` of {light[0]!r}", "materials")


def _lack(
    case: Case,
    definition: type[Quantity],
    materials: Sequence[MaterialSpec],
    loads: Sequence[LoadCase],
    required: bool,
) -> str:
    """What the case would need to give this response, if anything."""
    needs_plate = definition._needs_density or definition._analysis not in ("", "strength", "strain")
    if definition._analysis == "sound":
        needs_plate = False
        if case.sound is None:
            return "a [sound] table"
    if (needs_plate or definition._needs_sides) and not case.has_plate:
        return "a [plate]"
    if definition._needs_losses and all(material.loss_factor is None for material in materials):
        return "a material with a `loss_factor`"
    if definition._needs_expansion and (lacking := without("alpha1", materials)):
        return f"`alpha1` and `alpha2` of {lacking[0]!r}"
    if not definition._cases(loads):
        return definition._needs_load
    if definition._needs_density and (light := [m.name for m in materials if m.rho is None]):
        return f"a density for every material, and so needs the density `rho` of {light[0]!r}"
    if definition._analysis == "vibration" and case.analysis.modes == 0 and case.optimize is None:
        return "analysis.modes above 0"
    if definition._needs_strengths and not usable_criteria(case, materials, required):
        return "strengths"
    return ""

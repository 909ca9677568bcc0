"""Which responses a case file asks for, under which load cases and within which limits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from jaxplate._assess.quantity import Limit, Loading, Quantity
from jaxplate._assess.registry import RESPONSES
from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.tables.clauses import Clause, clauses_of, lack_of
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._core.data_sheets import looks_cellular
from jaxplate._core.names import Kind

Loadings = Mapping[str | None, Loading]  # by load case; None is the unloaded plate
Place = tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """A response that is still to be built."""

    definition: type[Quantity]
    load: LoadCase | None
    clause: Clause
    name: str

    @property
    def limit(self) -> float | None:
        """In SI units."""
        return self.clause.bound

    @property
    def key(self) -> str:
        return self.definition._key

    @property
    def kind(self) -> Kind | None:
        return self.definition._unit

    def build(self, loadings: Loadings) -> Quantity:
        response = self.definition._under(
            loadings[self.load.name if self.load else None], self.name, **self.clause.options
        )
        object.__setattr__(response, "_case_name", self.load.name if self.load else "")
        return response

    def limited(self, response: Quantity) -> Quantity | Limit:
        return response if self.limit is None else Limit(response, self.limit, self.clause.upper)


def requests_of(
    case: Case,
    materials: Sequence[MaterialSpec] | None = None,
    wanted: Mapping[str, Place] | None = None,
    varied: Collection[str] = (),
) -> list[Request]:
    """Those with a limit, and those `wanted` by the keys at these places, or else all that the case can give.

    `varied` names the load cases whose in-plane forces a sweep changes, so that they may buckle.
    """
    materials = materials or case.plies.distinct_materials
    loads = [load.with_unknown_forces() if load.name in varied else load for load in case.load_cases]
    for own in loads:
        _require_data(case, own, materials)
    requests = []
    for key, definition in RESPONSES.items():
        limit = getattr(case.limits, key)
        place = ("limits", key) if limit is not None else (wanted or {}).get(key)
        if place is None and not (wanted is None and definition._by_default):
            continue
        lack = _lack(case, definition, materials, loads, required=place is not None)
        lack = lack or lack_of(definition, limit, materials, case.has_plate)
        if lack and definition._analysis == "sound" and case.sound is not None and wanted is None:
            place = place or ("sound",)
        if lack and place:
            raise case.error(f"{'this limit' if limit is not None else key} needs {lack}", *place)
        for load in () if lack else definition._cases(loads):
            for clause in clauses_of(definition, limit):
                name = key + clause.label + (f": {load.name}" if load else "")
                requests.append(Request(definition, load, clause, name))
    return requests


def loadings_of(
    case: Case, requests: Sequence[Request], materials: Sequence[MaterialSpec] | None = None
) -> Loadings:
    criteria: tuple[str, ...] = ()
    if any(request.definition._needs_strengths for request in requests):
        criteria = usable_criteria(case, materials or case.plies.distinct_materials, required=True)
    options = case.analysis.model_dump(include=set(Loading._fields) - {"criteria"})
    unloaded = Loading(criteria=criteria, **options)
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
            spectrum=load.spectrum,
        )
        for load in case.load_cases
    }
    return {None: unloaded, **loaded}  # type: ignore[dict-item]


def built(requests: Sequence[Request], loadings: Loadings) -> list[Quantity | Limit]:
    """What `assess` takes."""
    return [request.limited(request.build(loadings)) for request in requests]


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
    if load.is_dynamic and (light := [m.name for m in materials if m.rho is None]):
        raise case.error(f"{load.name!r} needs the density `rho` of {light[0]!r}", "materials")


def _lack(
    case: Case,
    definition: type[Quantity],
    materials: Sequence[MaterialSpec],
    loads: Sequence[LoadCase],
    required: bool,
) -> str:
    """What the case would need to give this response, if anything."""
    needs_plate = definition._needs_density or (definition._analysis and not definition._needs_strengths)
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

"""A whole case file: its schema, the checks across its tables, and `load_case`."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar, overload

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, ValidationInfo, model_validator

from jaxplate._case import plausibility
from jaxplate._case.detail_checks import check_details, check_lone_hole
from jaxplate._case.load_table.rows import MAX_TABLE_ROWS
from jaxplate._case.load_table.schema import LoadTable, TableRead
from jaxplate._case.messages import located_error, syntax_error, validation_error
from jaxplate._case.tables.details import (
    IDLE_STEER_ALONG,
    Holes,
    HoleTable,
    Variation,
    Zones,
    ZoneSpec,
    ZoneTable,
)
from jaxplate._case.tables.fields import CaseSource, Fault, Schema, collecting_warnings, reading, suggestion
from jaxplate._case.tables.laminate import LaminateTable
from jaxplate._case.tables.loads import IDLE_PRESTRESS, LoadCase
from jaxplate._case.tables.materials import MaterialTable, built_in
from jaxplate._case.tables.settings import (
    AnalysisTable,
    LimitsTable,
    PlateTable,
    ScatterTable,
    SoundTable,
    UnitsTable,
)
from jaxplate._case.tables.specs import Layup, MaterialSpec, has_soft_layer
from jaxplate._case.tables.stiffeners import Stiffeners, StiffenerSpec, StiffenerTable
from jaxplate._case.units.system import Units
from jaxplate._core.capabilities import Detail, Feature, unbuilt
from jaxplate._core.names import NAVIER_EDGES
from jaxplate._errors import InputError
from jaxplate._formats.materials import MATERIALS
from jaxplate._formats.text import read_text

CASE_VERSION = 1
MAX_LOAD_CASES = 100  # that are each analysed in full
MAX_CASE_CHARACTERS = 2**20  # tomllib reads about this much in a second


def _numbered(raw: object) -> object:
    """Load cases as a list, each with a name. A single [load_cases] table is a list of one."""
    cases = [raw] if isinstance(raw, dict) else raw
    if not isinstance(cases, list):
        return cases
    return [
        {"name": f"load {number}", **case} if isinstance(case, dict) else case
        for number, case in enumerate(cases, start=1)
    ]


class Case(Schema):
    """Every value is in SI units, with angles in degrees and frequencies in Hz.

    A command checks its own table by overriding `optimize` or `sweep`; the others pass over it.
    """

    version: int
    title: str = ""
    author: str = ""
    checker: str = ""
    revision: Annotated[str, BeforeValidator(lambda raw: str(raw) if type(raw) is int else raw)] = ""
    unit_names: UnitsTable | None = Field(default=None, alias="units")
    materials: dict[str, MaterialTable] = Field(default_factory=dict)
    laminate: LaminateTable | None = None
    plate_table: PlateTable | None = Field(default=None, alias="plate")
    zone_tables: Zones = Field(default_factory=list, alias="zones")
    holes: Holes = Field(default_factory=list)
    stiffener_tables: Stiffeners = Field(default_factory=list, alias="stiffeners")
    load_cases: Annotated[list[LoadCase], Field(max_length=MAX_TABLE_ROWS), BeforeValidator(_numbered)] = (
        Field(default_factory=list)
    )
    load_table: LoadTable | None = None
    analysis: AnalysisTable = Field(default_factory=AnalysisTable)
    limits: LimitsTable = Field(default_factory=LimitsTable)
    scatter: ScatterTable | None = None
    sound: SoundTable | None = None
    optimize: object = None
    sweep: object = None

    _reading: CaseSource = PrivateAttr()
    _specs: dict[str, MaterialSpec] = PrivateAttr(default_factory=dict)
    _plies: Layup | None = PrivateAttr(default=None)
    _variation: Variation = PrivateAttr(default=Variation())
    _table_read: TableRead | None = PrivateAttr(default=None)
    _is_sandwich: bool = PrivateAttr(default=False)
    _warnings: list[str] = PrivateAttr(default_factory=list)

    @property
    def units(self) -> Units:
        return self._reading.units

    @property
    def text(self) -> str:
        return self._reading.text

    @property
    def files(self) -> list[Path]:
        """The case file, then those it names."""
        return [self._reading.path, *self._reading.other_files]

    @property
    def heading(self) -> str:
        return self.title or self._reading.path.stem

    @property
    def warnings(self) -> list[str]:
        """Doubts about the input. A subclass may append its own."""
        return self._warnings

    @property
    def table_read(self) -> TableRead | None:
        return self._table_read

    @property
    def limited_keys(self) -> list[str]:
        """The keys that [limits] or a load case has."""
        tables = {id(table): table for table in (self.limits, *(load.limits for load in self.load_cases))}
        return list(
            dict.fromkeys(key for table in tables.values() for key, limit in table if limit is not None)
        )

    @property
    def has_plate(self) -> bool:
        return self.plate_table is not None

    @property
    def plate(self) -> PlateTable:
        """With its details, its knock-down, and the non-structural mass of a deck's property."""
        added_mass = self._plies.added_mass if self._plies else 0.0
        return self.require_plate().completed(self._variation, added_mass, self.analysis.buckling_knockdown)

    @property
    def is_shell(self) -> bool:
        return self.has_plate and self.plate.is_shell

    @property
    def is_curved(self) -> bool:
        return self.plate_table is not None and self.plate_table.is_curved

    @property
    def counts_in_plane_modes(self) -> bool:
        """Whether limits count every mode. In a shell, the bending modes move in the plane too."""
        return self.analysis.in_plane_modes or self.is_shell

    @property
    def details(self) -> tuple[Detail, ...]:
        return self.plate.details if self.has_plate else ()

    @property
    def varies(self) -> bool:
        """Whether the stiffness of the plate varies."""
        return bool(self._variation)

    @property
    def lone_hole(self) -> HoleTable | None:
        """The hole of a case with no plate, which the calculator checks."""
        return self.holes[0] if self.holes and not self.has_plate else None

    @property
    def zones(self) -> tuple[ZoneSpec, ...]:
        return self._variation.zones

    @property
    def stiffeners(self) -> tuple[StiffenerSpec, ...]:
        return self._variation.stiffeners

    @property
    def detail_stacks(self) -> list[tuple[str, Layup]]:
        """The plies of each zone and then of each stiffener, with a label such as "zone 1"."""
        return self._variation.stacks

    def region_names(self, index: int | None) -> dict[str, str | None]:
        """Name the "zone" or the "stiffener" at this place among a plate's zones and then its stiffeners.

        Both are None for the plate's own laminate. One that the optimiser adds is known by its number.
        """
        names: dict[str, str | None] = {"zone": None, "stiffener": None}
        if index is None or index < 0:
            return names
        pad_ups = getattr(self.optimize, "pad_ups", ()) if Detail.ZONES in self._variation.designed else ()
        zones = len(self.zones) + len(pad_ups)
        kind, at = ("zone", index) if index < zones else ("stiffener", index - zones)
        typed = self.zones if kind == "zone" else self.stiffeners
        return names | {kind: typed[at].name if at < len(typed) else str(at + 1)}

    @property
    def zone_materials(self) -> list[MaterialSpec]:
        """Those of the zones and of the stiffeners."""
        return self._variation.materials

    @property
    def used_materials(self) -> list[MaterialSpec]:
        """Those of the laminate, then those that only zones or stiffeners have."""
        return list(dict.fromkeys([*self.plies.materials, *self.zone_materials]))

    def with_design(
        self, plies: Layup, zones: Sequence[ZoneSpec], stiffeners: Sequence[StiffenerSpec] = ()
    ) -> Self:
        """Return the case with a designed stack, which may be steered and tapered, and with more details."""
        case = self.model_copy()
        case._plies = plies
        case._variation = Variation(
            (*self.zones, *zones),
            self._variation.holes,
            plies.steering,
            plies.taper,
            stiffeners=(*self.stiffeners, *stiffeners),
        )
        return case

    def require_built(self, feature: Feature) -> None:
        """Raise an error at the first detail of the plate that rules `feature` out."""
        for detail in self.details:
            if reason := unbuilt([detail], feature):
                raise self.error(reason, *self._place_of_detail(detail))

    def _place_of_detail(self, detail: Detail) -> tuple[str, ...]:
        if detail in self._variation.designed:
            return ("optimize",)
        if detail is Detail.STEERING and self._variation.steering is not None:
            return "laminate", "layup" if self.plies.steered_code else "steering"
        places = {
            Detail.HOLES: ("holes",),
            Detail.TAPER: ("laminate", "taper"),
            Detail.SUPPORTS: ("plate", "supports"),
            Detail.STIFFENERS: ("stiffeners",),
            Detail.CURVATURE: ("plate", "radius"),
        }
        return places.get(detail, ("zones",))

    def require_plate(self) -> PlateTable:
        if self.plate_table is None:
            raise self.error("missing: only `jaxplate analyze` takes a laminate without a plate", "plate")
        return self.plate_table

    @property
    def is_symmetric(self) -> bool:
        """Whether every stack of this run is known to be symmetric, about one mid-plane."""
        if isinstance(self.optimize, Schema):
            return getattr(self.optimize, "symmetry", None) == "symmetric" and self._variation.is_symmetric(
                None
            )
        return self._plies is not None and not isinstance(self.sweep, Schema) and self._is_typed_symmetric

    @property
    def _is_typed_symmetric(self) -> bool:
        plies = self._plies
        return plies is None or (plies.is_symmetric and self._variation.is_symmetric(sum(plies.thicknesses)))

    @property
    def deck_criterion(self) -> str | None:
        """The failure theory that the laminate's deck names."""
        return self._plies.criterion if self._plies else None

    @property
    def plies(self) -> Layup:
        if self._plies is None:
            hint = "; this file is for `jaxplate optimize`" if self.optimize is not None else ""
            raise self.error(f"missing: there is no stack to analyse{hint}", "laminate")
        return self._plies

    def material(self, name: str) -> MaterialSpec:
        """A material of this file, or else a built-in one. No name means the file's only ply material."""
        own = [self._specs[key] for key in self.materials]
        if not name:
            plies = [spec for spec in own if not spec.core]
            if len(plies) != 1:
                raise InputError("missing: name the material of the plies")
            return plies[0]
        if name in self._specs:
            return self._specs[name]
        for spec in own:
            if spec.name.casefold() == name.strip().casefold():
                return spec
        try:
            spec = built_in(name)
        except InputError:
            hint = suggestion(name, [*self.materials, *MATERIALS])
            raise InputError(f"{name!r:.60} is neither in [materials] nor built in; {hint}") from None
        self._specs[name] = next((old for old in self._specs.values() if old.name == spec.name), spec)
        return self._specs[name]

    def error(self, message: str, *place: str | int) -> InputError:
        """An error that points at a key of this file, for checks made after it has been read."""
        return located_error(self._reading, [(place, message)])

    @contextmanager
    def _located(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error), *place) from None

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        self._reading = reading(info)
        self._gather_load_cases()
        self._specs.update({name: table.named(name) for name, table in self.materials.items()})
        self._warnings += [doubt for name, table in self.materials.items() for doubt in table.doubts(name)]
        self._resolve_plate()
        return self

    def _resolve_plate(self) -> None:
        """Find the plies, and check the plate and its loads against them and the solver."""
        materials = [self._specs[name] for name in self.materials]
        if self.laminate is not None:
            try:
                self._plies = self.laminate.resolve(self.material, self._reading, materials)
            except InputError as error:
                raise Fault(str(error), "laminate", *getattr(error, "place", ())) from None
            self._warnings += self.laminate.doubts(self._plies)
        self._resolve_details()
        if self.has_plate and self.plate.edges not in NAVIER_EDGES:
            self.analysis.require(Feature.ANY_EDGES, "plate", "edges")
        self._is_sandwich = has_soft_layer([*self._possible_materials(), *self.zone_materials])
        plate = self.plate if self.has_plate else None
        for index, case in enumerate(self.load_cases):
            self._situate(case, plate)
            self._check_load_case(index, case)
        if self.has_plate and self.plate.imperfection and not self.analysis.large_deflection:
            raise Fault(
                "only analysis.large_deflection = true takes it into account", "plate", "imperfection"
            )
        for index, point in enumerate(self.analysis.response_points if self.has_plate else ()):
            if not (
                0 <= point.x <= self.plate.a * (1 + 1e-12) and 0 <= point.y <= self.plate.b * (1 + 1e-12)
            ):
                raise Fault("off the plate", "analysis", "response_points", index)
        if self.analysis.large_deflection and not self.has_plate and self.optimize is None:
            raise Fault("missing: large deflection needs a plate", "plate")
        self._warnings += plausibility.doubts(materials, self._plies, plate, self.load_cases, self.units)

    def _resolve_details(self) -> None:
        """Find the stacks of zones and stiffeners, and check all that a plain plate does not have."""
        zones = self._resolved("zone", self.zone_tables)
        stiffeners = self._resolved("stiffener", self.stiffener_tables)
        plies = self._plies
        steering, taper = (plies.steering, plies.taper) if plies else (None, None)
        designed = getattr(self.optimize, "details", ())
        self._variation = Variation(
            zones, tuple(self.holes) * self.has_plate, steering, taper, designed, stiffeners
        )
        heirs = [
            zone.plies for zone, table in zip(zones, self.zone_tables, strict=True) if not table.steer_along
        ]
        is_steered = any(stack and stack.steered_code for stack in (plies, *heirs))
        if self.laminate and self.laminate.steer_along and not is_steered:
            raise Fault(IDLE_STEER_ALONG, "laminate", "steer_along")
        if self._variation and not self.has_plate:
            raise Fault(f"missing: with {self._variation.details[0].value}, the case needs a plate", "plate")
        if self.details:
            self._check_details()
        if self.lone_hole:
            check_lone_hole(self.holes, plies, self.load_cases)
            self._warnings += plausibility.hole_doubts("the hole", self.lone_hole, self.units)
        if (self.details or self.lone_hole) and len(self.load_cases) > MAX_LOAD_CASES:
            subject = f"a plate with {self.details[0].value}" if self.details else "the check of a hole"
            message = f"{subject} takes at most {MAX_LOAD_CASES} load cases: keep those that govern"
            raise Fault(message, "load_cases" if self.load_table is None else "load_table")

    def _resolved(self, kind: str, tables: Sequence[ZoneTable | StiffenerTable]) -> tuple[Any, ...]:
        """Return the spec of each zone or of each stiffener, and note any doubt about its layup."""
        specs: list[ZoneSpec | StiffenerSpec] = []
        for index, table in enumerate(tables):
            try:
                spec = table.resolve(index + 1, self.laminate, self.material)
            except Fault as fault:
                raise Fault(str(fault), f"{kind}s", index, *fault.place) from None
            if any(other.name == spec.name for other in specs):
                raise Fault(f"two {kind}s are named {spec.name!r:.60}", f"{kind}s", index, "name")
            doubts = table.laminate(self.laminate).doubts(spec.plies)
            self._warnings += [f"{kind} {spec.name}: {doubt}" for doubt in doubts]
            specs.append(spec)
        return tuple(specs)

    def _check_details(self) -> None:
        check_details(self.plate, self._plies, self.analysis, self.load_cases)

    def _possible_materials(self) -> list[MaterialSpec]:
        """Return those of the laminate, or of the optimiser's groups, whose faults it reports itself."""
        if not isinstance(self.optimize, Schema):
            return self._plies.distinct_materials if self._plies else []
        materials = []
        for group in getattr(self.optimize, "groups", {}).values():
            for name in [group.material] if isinstance(group.material, str) else group.material:
                with suppress(InputError):
                    materials.append(self.material(name))
        return materials

    def _situate(self, case: LoadCase, plate: PlateTable | None) -> None:
        """Tell a load case what decides which responses it has."""
        limits = self.limits.model_fields_set | case.limits.model_fields_set
        is_open = self.optimize is not None or self.sweep is not None or limits & {"warpage", "deflection"}
        # A force round the arc of a curved plate bends it, whether an Ny or held edges bring that force.
        is_hooped = self.is_curved and case.has_hoop_force
        is_hooped_by_heat = plate is not None and plate.is_curved and plate.is_held_along_y
        case._may_warp = bool(is_open) or is_hooped_by_heat or not self._is_typed_symmetric
        is_asked = "deflection" in (*limits, *(getattr(self.sweep, "responses", None) or ()))
        is_listed = self.sweep is None and (self.load_table is None or self.optimize is not None)
        case._may_curl = is_asked or (is_listed and (is_hooped or (case.stretches and not self.is_symmetric)))
        is_guarded = self._is_sandwich and "buckling" in limits
        # Tension compresses a face only if the faces are unlike.
        is_squeezed = case.has_moments or case.heats or (case.stretches and not self.is_symmetric)
        case._may_wrinkle = is_guarded and is_squeezed and not (case.Nxy and self.analysis.is_navier)
        case._is_supported = plate is not None and plate.is_held
        case._is_restrained = plate is not None and plate.in_plane != "free"
        case._is_large = self.analysis.large_deflection
        # Where the stiffness varies, even tension or free expansion compresses some part.
        is_stressed = (case.stretches and self.varies) or (case.heats and self._variation.has_many_stacks)
        is_stressed = is_stressed or is_hooped or (self.is_shell and case.bends)
        case._is_uneven = is_stressed and case._is_supported

    def place_of(self, load: LoadCase) -> tuple[str | int, ...]:
        """Return the table of the file that gives the settings of `load`."""
        index = next(index for index, other in enumerate(self.load_cases) if other.name == load.name)
        return ("load_table",) if load._is_a_row else ("load_cases", index)

    def _require_distinct_load_names(self) -> None:
        names: set[str] = set()
        for index, case in enumerate(self.load_cases):
            if case.name in names:
                raise Fault(f"two load cases are named {case.name!r}", "load_cases", index, "name")
            names.add(case.name)

    @property
    def _laminates(self) -> list[LaminateTable]:
        return [] if self.laminate is None else [self.laminate]

    def _gather_load_cases(self) -> None:
        self._require_distinct_load_names()
        if self.load_table is not None:
            names = {case.name for case in self.load_cases}
            try:
                rows, self._table_read = self.load_table.load_cases(self._reading, self._laminates, names)
            except InputError as error:
                raise Fault(str(error), "load_table", "file") from None
            for row in rows:
                row._is_a_row = True
            self.load_cases.extend(rows)
        if (
            sum(self.analysis.large_deflection or not own.is_plain for own in self.load_cases)
            > MAX_LOAD_CASES
        ):
            message = (
                f"at most {MAX_LOAD_CASES} load cases can be more than linear forces and moments per length"
            )
            raise Fault(message, "load_cases" if self.load_table is None else "load_table")

    def require_few_load_cases(self, purpose: str) -> None:
        if len(self.load_cases) > MAX_LOAD_CASES:
            message = f"{purpose} takes at most {MAX_LOAD_CASES} load cases: keep those that govern"
            raise self.error(message, "load_cases" if self.load_table is None else "load_table")

    def _check_load_case(self, index: int, case: LoadCase) -> None:
        place = ("load_cases", index)
        if case.prestress and not (case.stretches or case.heats or self.is_shell):
            raise Fault(IDLE_PRESTRESS, *place, "prestress")
        if case.bears and not self.lone_hole:
            raise Fault(
                "a fastener's force needs one of [[holes]], in a case with no [plate]", *place, "bearing"
            )
        if not self.has_plate:
            if case.varies:
                raise Fault(
                    f"missing: a force that varies along an edge, as in {case.name!r}, needs a plate", "plate"
                )
            if case.pushes or case.prestress or case.is_dynamic:
                raise Fault(
                    f"missing: the pressure, force or prestress of {case.name!r} needs a plate", "plate"
                )
            return
        if keys := case.place_off_plate(self.plate.a, self.plate.b):
            side = self.units.show(self.plate.a if keys[-1] == "x" else self.plate.b, "length")
            raise Fault(f"off the plate, which runs from 0 to {side}", *place, *keys)
        needs_support = case.pushes or case.is_dynamic or (self.is_curved and case.has_hoop_force)
        if (needs_support or case.can_buckle) and not self.plate.is_held:
            free = f"a plate with the edges {self.plate.edges} is free to move and cannot carry {case.name!r}"
            raise Fault(f"{free}: clamp one edge or support two", "plate", "edges")
        if case.is_dynamic:
            self.analysis.require(Feature.BAND, *place, "band" if case.band else "spectrum")
        if case.varies:
            self.analysis.require(Feature.VARYING_LOAD, *place, "Nx" if isinstance(case.Nx, tuple) else "Ny")
        if case.Nxy and (case.can_buckle or case.prestress):
            self.analysis.require(Feature.SHEAR_LOAD, *place, "Nxy")


CaseType = TypeVar("CaseType", bound=Case)


@overload
def load_case(path: str | Path) -> Case: ...
@overload
def load_case(path: str | Path, schema: type[CaseType]) -> CaseType: ...
def load_case(path: str | Path, schema: type[Case] = Case) -> Case:
    """Read and check a case file without loading JAX. Every fault is an `InputError` with its place."""
    with collecting_warnings() as doubts:
        context = CaseSource(Units.completed({}), Path(path), read_text(path))
        document = _parse(context)
        if "panels" in document and "panels" not in schema.model_fields:
            raise located_error(context, [(("panels",), _why_no_panels(context.path))])
        try:
            context.units = _units(document)
        except ValidationError as error:
            raise validation_error(context, error, "units") from None
        context.is_thin = _is_thin(document)
        try:
            case = schema.model_validate(document, context=context)
        except ValidationError as error:
            raise validation_error(context, error) from None
    case.warnings.extend(doubts)
    return case


def _parse(context: CaseSource) -> dict[str, Any]:
    if len(context.text) > MAX_CASE_CHARACTERS:
        raise InputError(f"{context.path}: a case file has at most {MAX_CASE_CHARACTERS:,} characters")
    try:
        document = tomllib.loads(context.text)
    except (ValueError, RecursionError) as error:
        raise syntax_error(context, error) from None
    if not document:
        raise InputError(f"{context.path} is empty: `jaxplate example` lists case files to start from")
    version = document.get("version", CASE_VERSION)  # the schema reports a missing or misspelt key
    if type(version) is not int or version != CASE_VERSION:
        newer = type(version) is int and version > CASE_VERSION
        advice = "upgrade jaxplate" if newer else f"write version = {CASE_VERSION}"
        message = f"this jaxplate reads case files of version {CASE_VERSION}, not {version!r:.40}: {advice}"
        raise located_error(context, [(("version",), message)])
    return document


def _why_no_panels(path: Path) -> str:
    if not path.is_file():
        return "a part cannot be read from a pipe: save it as a file"
    return (
        "only `jaxplate analyze` and `jaxplate optimize` take [[panels]]: "
        "give one panel as the [plate] of a file of its own"
    )


def _is_thin(document: dict[str, Any]) -> bool:
    """Decks are read before [analysis] is checked."""
    analysis = document.get("analysis")
    model = analysis.get("model") if isinstance(analysis, dict) else None
    return not document.keys() & {"plate", "panels"} or str(model).strip().lower() == "clt"


def _units(document: dict[str, Any]) -> Units:
    if "units" not in document:
        return Units.inferred(document)
    given: Any = UnitsTable.model_validate(document["units"]).model_dump(exclude_none=True)
    return Units.completed(given)

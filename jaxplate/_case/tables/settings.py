"""The small tables of a case file: [units], [plate], [analysis], [limits] and [scatter]."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    create_model,
    model_validator,
)

from jaxplate._assess.registry import RESPONSES
from jaxplate._case.tables.clauses import limit_field
from jaxplate._case.tables.details import Supports, Variation
from jaxplate._case.tables.fields import (
    Angle,
    ArealMass,
    Density,
    Fault,
    Hertz,
    Length,
    Number,
    Position,
    Schema,
    Weight,
    choice,
    chosen,
    plain_number,
    to_si,
)
from jaxplate._case.units.quantities import UnitKind, unit_size
from jaxplate._core import names
from jaxplate._core.allowables import CRITERIA
from jaxplate._core.capabilities import Detail, Feature, refusal
from jaxplate._core.layout import edges_hold
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jaxplate._analysis.sound import SoundField
    from jaxplate._core.plate import Plate
    from jaxplate._section.models import ModelLike
    from jaxplate._solvers.options import Navier, Ritz

MAX_SAMPLES = 100_000
MAX_POINT_MASSES = 100
MAX_SOUND_FREQUENCIES = 1000


def _unit_of(kind: UnitKind) -> AfterValidator:
    def check(unit: str) -> str:
        unit_size(unit.strip(), kind)
        return unit.strip()

    return AfterValidator(check)


class UnitsTable(Schema):
    length: Annotated[str, _unit_of("length")]
    force: Annotated[str, _unit_of("force")] | None = None
    stress: Annotated[str, _unit_of("stress")] | None = None
    pressure: Annotated[str, _unit_of("pressure")] | None = None
    line_load: Annotated[str, _unit_of("line_load")] | None = None
    mass: Annotated[str, _unit_of("mass")] | None = None
    density: Annotated[str, _unit_of("density")] | None = None
    areal_mass: Annotated[str, _unit_of("areal_mass")] | None = None
    frequency: Annotated[str, _unit_of("frequency")] | None = None
    temperature: Annotated[str, _unit_of("temperature")] | None = None


def _edges(text: str) -> str:
    edges = text.strip().upper()
    if len(edges) != 4 or not set(edges) <= set(names.EDGE_KINDS):
        letters = ", ".join(names.EDGE_KINDS)
        raise InputError(f"expected four of the letters {letters}, for x=0, y=0, x=a, y=b; got {text!r:.40}")
    return edges


def _springs(raw: object, info: ValidationInfo) -> float | tuple[float, ...]:
    """A moment per length for one radian has the size of a force."""
    given = raw if isinstance(raw, list) else [raw]
    values = [
        to_si(re.sub(r" ?/ ?rad$", "", own) if isinstance(own, str) else own, "force", info) for own in given
    ]
    if (isinstance(raw, list) and len(values) != 4) or min(values) < 0:
        raise InputError("expected one value, or four for x=0, y=0, x=a, y=b, with none below zero")
    return tuple(values) if isinstance(raw, list) else values[0]


def _for_both_axes(raw: object) -> object:
    return raw if isinstance(raw, list) else [raw, raw]


def _in_plane(raw: object) -> str | tuple[str, ...]:
    """Return one word if it holds for both axes."""
    kinds = [chosen(kind, names.IN_PLANE_KINDS) for kind in (raw if isinstance(raw, list) else [raw, raw])]
    if len(kinds) != 2:
        raise InputError('expected "free" or "held", or one for each axis: [along x, along y]')
    return kinds[0] if kinds[0] == kinds[1] else tuple(kinds)


class PointTable(Schema):
    x: Position
    y: Position


class PointMassTable(Schema):
    mass: Weight
    x: Position
    y: Position
    footprint: (
        Annotated[list[Length], BeforeValidator(_for_both_axes), Field(min_length=2, max_length=2)] | None
    ) = None


class PlateTable(Schema):
    a: Length
    b: Length
    edges: Annotated[str, AfterValidator(_edges)] = "SSSS"
    added_mass: ArealMass = 0.0
    point_masses: Annotated[list[PointMassTable], Field(max_length=MAX_POINT_MASSES)] = Field(
        default_factory=list
    )
    rotational_stiffness: Annotated[float | tuple[float, ...], PlainValidator(_springs)] | None = None
    in_plane: Annotated[Any, PlainValidator(_in_plane)] = "free"
    imperfection: Position | None = None
    supports: Supports = Field(default_factory=list)
    loaded_edges: Annotated[str, choice(*names.LOADED_EDGES)] | None = None
    radius: Length | None = None

    _variation: Variation = PrivateAttr(default=Variation())
    _buckling_knockdown: float | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _has_its_springs(self) -> Self:
        springs = self.rotational_stiffness
        if springs is None and "R" in self.edges:
            raise Fault("missing: an edge R needs the stiffness of its spring", "rotational_stiffness")
        strays = isinstance(springs, tuple) and any(
            k and e != "R" for k, e in zip(springs, self.edges, strict=True)
        )
        if springs is not None and ("R" not in self.edges or strays):
            raise Fault("only an edge with the letter R has a spring", "rotational_stiffness")
        return self

    @model_validator(mode="after")
    def _holds_its_masses(self) -> Self:
        for index, mass in enumerate(self.point_masses):
            for axis, side, width in zip("xy", (self.a, self.b), mass.footprint or (0.0, 0.0), strict=True):
                if not 0 <= getattr(mass, axis) <= side * (1 + 1e-12):
                    raise Fault("off the plate", "point_masses", index, axis)
                if abs(getattr(mass, axis) - side / 2) + width / 2 > side / 2 * (1 + 1e-12):
                    raise Fault(
                        "reaches beyond the plate, being centred on x and y",
                        "point_masses",
                        index,
                        "footprint",
                    )
        return self

    @property
    def is_held(self) -> bool:
        """Whether it cannot deflect as a rigid body. Supports that are too few are refused."""
        return edges_hold(self.edges) or bool(self.supports)

    @property
    def variation(self) -> Variation:
        return self._variation

    @property
    def details(self) -> tuple[Detail, ...]:
        own = {Detail.SUPPORTS: self.supports, Detail.CURVATURE: self.is_curved}
        return (*self._variation.details, *(detail for detail, is_there in own.items() if is_there))

    @property
    def is_curved(self) -> bool:
        return self.radius is not None

    @property
    def is_shell(self) -> bool:
        """Whether it stretches as it bends, through curvature or stiffeners."""
        return self.is_curved or Detail.STIFFENERS in self._variation.details

    @property
    def is_held_along_y(self) -> bool:
        return self.in_plane in ("held", ("free", "held"))

    def completed(self, variation: Variation, added_mass: float, buckling_knockdown: float | None) -> Self:
        """Return this plate with what other tables of the file give it."""
        plate = self.model_copy(update={"added_mass": self.added_mass + added_mass})
        plate._variation = variation
        plate._buckling_knockdown = buckling_knockdown if self.is_curved else None
        return plate

    def build(self) -> "Plate":
        from jaxplate._core.plate import Plate, PointMass

        masses = [PointMass(mass.mass, mass.x, mass.y, mass.footprint) for mass in self.point_masses]
        options = {
            key: getattr(self, key)
            for key in ("added_mass", "rotational_stiffness", "in_plane", "imperfection", "loaded_edges")
        }
        options |= self._variation.arguments() | {"supports": [support.build() for support in self.supports]}
        options |= {"radius": self.radius, "buckling_knockdown": self._buckling_knockdown}
        return Plate(self.a, self.b, self.edges, point_masses=masses, **options)


def _terms(raw: object) -> int | tuple[int, int]:
    if type(raw) is int:
        return raw
    if isinstance(raw, list) and [type(count) for count in raw] == [int, int]:
        return raw[0], raw[1]
    raise InputError(f"expected a whole number, or [along x, along y]; got {raw!r:.40}")


def _shear_correction(raw: object, info: ValidationInfo) -> float | str:
    if isinstance(raw, str) and raw.strip()[:1].isalpha():
        if raw.strip().lower() != "energy":
            raise InputError(f'expected a number such as "5/6", or "energy"; got {raw!r:.40}')
        return "energy"
    return to_si(raw, None, info, positive=True)


Criteria = Annotated[
    list[Annotated[str, choice(*CRITERIA)]],
    BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw),
]


class AnalysisTable(Schema):
    model: Annotated[str, choice(*names.ALL_MODELS)] = "ite-wf"
    solver: Annotated[str, choice("ritz", "navier")] | None = None
    terms: Annotated[int | tuple[int, int], PlainValidator(_terms)] | None = None
    constrained: bool | None = None
    shear_correction: Annotated[float | str, PlainValidator(_shear_correction)] | None = None
    modes: Annotated[int, Field(ge=0, le=names.MAX_MODES)] = 3
    criteria: Criteria | None = None
    wrinkling_knockdown: Annotated[Number, Field(gt=0, le=1)] = 1.0
    buckling_knockdown: Annotated[Number, Field(gt=0, le=1)] | None = None
    deflection_at: Annotated[str, choice(*names.SURFACES)] = "mid-plane"
    in_plane_modes: bool = False
    edge_distance: Length | None = None
    large_deflection: bool = False
    stability: bool = True
    expansion_direction: Angle | None = None
    loss_modes: Annotated[int, Field(ge=1, le=50)] = 1
    band_modes: Annotated[int, Field(ge=1, le=names.MAX_BAND_MODES)] = names.BAND_MODES
    sandwich_stress: Annotated[str, choice("peak", "nominal")] = "peak"
    sigma: Annotated[
        float, BeforeValidator(lambda raw: plain_number(raw, "standard deviations, such as 3"))
    ] = names.RANDOM_SIGMA
    response_points: Annotated[list[PointTable], Field(max_length=MAX_POINT_MASSES)] = Field(
        default_factory=list
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.model in (*names.EXACT_MODELS, *names.SOLID_MODELS):
            self.require(
                Feature.EXACT_MODEL if self.model in names.EXACT_MODELS else Feature.SOLID_MODEL, "solver"
            )
        if self.large_deflection:
            self.require(Feature.LARGE_DEFLECTION, "large_deflection")
        if self.shear_correction is not None and self.model != "fosdt":
            raise Fault('only the model "fosdt" takes a shear correction', "shear_correction")
        if self.constrained is not None and not self.is_navier:
            raise Fault('only solver = "navier" has this option', "constrained")
        low, high = (
            (1, names.MAX_NAVIER_TERMS) if self.is_navier else (names.MIN_RITZ_TERMS, names.MAX_RITZ_TERMS)
        )
        counts = () if self.terms is None else (self.terms,) if isinstance(self.terms, int) else self.terms
        if not all(low <= count <= high for count in counts):
            raise Fault(f"the {self.solver_name} solver takes {low} to {high} terms a direction", "terms")
        return self

    @property
    def is_navier(self) -> bool:
        return self.solver_name == "navier"

    @property
    def solver_name(self) -> str:
        return self.solver or ("navier" if self.model in names.EXACT_MODELS else "ritz")

    def require(self, feature: Feature, *place: str | int) -> None:
        """Raise a fault at `place` unless the solver takes `feature`."""
        if reason := refusal(self.solver_name, feature):
            raise Fault(reason, *place)

    def build_model(self) -> "ModelLike | None":
        """None leaves the choice to `assess`."""
        from jaxplate._section.models import FoSDT

        if self.shear_correction is not None:
            return FoSDT(self.shear_correction)
        return self.model if "model" in self.model_fields_set else None

    def build_solver(self) -> "Navier | Ritz | None":
        """None is Ritz with as many terms as each response needs."""
        from jaxplate._solvers.options import Navier, Ritz

        if self.is_navier:
            return Navier(terms=self.terms, constrained=self.constrained is not False)
        return None if self.terms is None else Ritz(terms=self.terms)


_LIMITS: dict[str, Any] = {key: (limit_field(response), None) for key, response in RESPONSES.items()}
if TYPE_CHECKING:
    LimitsTable = Schema
else:
    LimitsTable = create_model("LimitsTable", __base__=Schema, **_LIMITS)


class SoundTable(Schema):
    frequencies: Annotated[
        list[Hertz],
        Field(min_length=1, max_length=MAX_SOUND_FREQUENCIES),
        BeforeValidator(lambda raw: raw if isinstance(raw, list) else [raw]),
    ]
    angle: Annotated[Angle, Field(ge=0, lt=90)] | None = None
    direction: Angle = 0.0
    limit: Annotated[Angle, Field(gt=0, le=90)] = names.FIELD_INCIDENCE
    density: Density = 1.21
    speed: Annotated[
        float, BeforeValidator(lambda raw: plain_number(raw, "a bare speed above 0, in m/s"))
    ] = 343.0

    @model_validator(mode="after")
    def _is_one_field(self) -> Self:
        unused = "direction" if self.angle is None else "limit"
        if unused in self.model_fields_set:
            raise Fault(
                "not used here: a plane wave has an angle and a direction, and a diffuse field a limit",
                unused,
            )
        return self

    def field(self) -> "SoundField":
        from jaxplate._analysis.sound import SoundField

        return SoundField(**self.model_dump(exclude={"frequencies"}))


class ScatterTable(Schema):
    """Standard deviations: of each angle in degrees, and relative ones of thicknesses and constants."""

    angle: Annotated[Angle, Field(ge=0, le=45)] = 0.0
    thickness: Annotated[Number, Field(ge=0, le=0.3)] = 0.0
    material: Annotated[Number, Field(ge=0, le=0.3)] = 0.0
    samples: Annotated[int, Field(ge=2, le=MAX_SAMPLES)] = 256
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

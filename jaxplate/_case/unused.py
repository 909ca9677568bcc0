"""The keys of a case file that no result of a run depends on, each with the reason."""

from collections.abc import Collection, Iterator, Sequence

from jaxplate._case.case import Case
from jaxplate._case.criteria import chosen_criteria, section_criteria
from jaxplate._case.hole_strength import HoleStrength
from jaxplate._case.requests import Request
from jaxplate._case.tables.fields import Schema
from jaxplate._case.tables.loads import CHANGES, MOMENTS, SHEAR_FORCES, LoadCase
from jaxplate._case.tables.specs import MaterialSpec, has_soft_layer
from jaxplate._core import allowables
from jaxplate._core.names import EXACT_MODELS, SOLID_MODELS

_PRESSURES = ("pressure", "sine", "patches", "lines", "points", "acceleration")
_FORCES = ("Nx", "Ny", "Nxy")
# The keys of a load case that each analysis reads. Warpage, which has none, reads the environment.
_LOADS_READ = {
    "bending": (*_PRESSURES, "face", *_FORCES, *CHANGES),
    **dict.fromkeys(
        ("strength", "strain"),
        (*_PRESSURES, "face", *_FORCES, *MOMENTS, *SHEAR_FORCES, *CHANGES, "band", "spectrum", "stability"),
    ),
    "buckling": (*_FORCES, *MOMENTS, *CHANGES),
    "vibration": ("prestress", *_FORCES, *CHANGES),
    "harmonic": (*_PRESSURES, "band"),
    "random": ("spectrum",),
    "hole": (*_FORCES, "bearing", *CHANGES),
    "": CHANGES,
}
_EXPANSION_KEYS = {"alpha": ("temperature", "gradient"), "beta": ("moisture",)}


def unused_keys(
    case: Case,
    requests: Sequence[Request],
    materials: Sequence[MaterialSpec],
    listed: Collection[str] = (),
) -> list[str]:
    """Name each key that is set and has no effect. Those `listed` serve tables that the command prints."""
    reasons = [
        *_of_the_analysis(case, requests, materials),
        *_of_the_plate(case, requests),
        *_of_the_materials(case, requests, materials),
        *(each for load in case.load_cases for each in _of_a_load_case(case, load, requests)),
        *_of_other_tables(case, requests),
    ]
    return [
        f"{key} is not used: {reason}"
        for key, reason in reasons
        if not {key, key.split(".")[-1]} & set(listed)
    ]


def _changed(table: Schema) -> list[str]:
    """Return the keys that are set to anything but their default."""
    fields = type(table).model_fields
    defaults = {key: fields[key].get_default(call_default_factory=True) for key in fields}
    return [key for key in fields if key in table.model_fields_set and getattr(table, key) != defaults[key]]


def _of_the_analysis(
    case: Case, requests: Sequence[Request], materials: Sequence[MaterialSpec]
) -> Iterator[tuple[str, str]]:
    analysis, keys = case.analysis, {request.key for request in requests}
    analyses = {request.definition._analysis for request in requests} - {""}
    if not case.has_plate:
        analyses &= {"sound"}
    criteria = chosen_criteria(case, materials) if "strength" in keys else ()
    may_stretch = analysis.model in (*EXACT_MODELS, *SOLID_MODELS) or "model" not in analysis.model_fields_set
    of_the_solver = bool(analyses - {"sound"}), "no plate is solved"
    stressed = [
        request.load for request in requests if request.load and request.key in ("strength", "strain")
    ]
    needs = {
        "model": (bool(analyses), "no plate is solved"),
        "shear_correction": (bool(analyses), "no plate is solved"),
        **dict.fromkeys(("solver", "terms", "constrained"), of_the_solver),
        "modes": (analysis.modes == 0, "no modes are listed"),
        **dict.fromkeys(("criteria", "sandwich_stress"), ("strength" in keys, "strength is not found")),
        "stability": (bool(keys & {"strength", "strain"}), "strength is not found"),
        "sigma": (any(load.spectrum for load in stressed), "no stress under a `spectrum` is found"),
        "response_points": (False, "it serves `jaxplate analyze`, under a `band` or a `spectrum`"),
        "wrinkling_knockdown": (
            bool(keys & {"strength", "buckling"}) and has_soft_layer(materials),
            "it serves the strength and the buckling of a sandwich",
        ),
        "buckling_knockdown": (
            case.is_curved and any(_may_buckle(request) for request in requests),
            "no buckling is found" if case.is_curved else "it serves a plate with a `radius`",
        ),
        "deflection_at": (
            "deflection" in keys and may_stretch,
            "it serves a deflection by a model that stretches through the thickness",
        ),
        "in_plane_modes": (
            not case.is_shell and any(key.startswith(("frequency", "avoid")) for key in keys),
            "every mode of a curved or stiffened plate counts" if case.is_shell else "no frequency is found",
        ),
        "edge_distance": (
            "delamination" in criteria and case.has_plate and "F" in case.plate.edges,
            "it serves the criterion `delamination` at a free edge",
        ),
        "large_deflection": (
            bool(analyses & {"bending", "strength", "strain"}),
            "no deflection or strength is found",
        ),
        "expansion_direction": ("expansion" in keys, "no `expansion` is asked for"),
        "loss_modes": ("loss_factor" in keys, "no loss factor is found"),
        "band_modes": (
            any(request.load and request.load.is_dynamic for request in requests),
            "no response over a band is found",
        ),
    }
    yield from ((f"analysis.{key}", needs[key][1]) for key in _changed(analysis) if not needs[key][0])
    for name in (analysis.criteria or ()) if criteria else ():
        if name not in criteria:
            yield f"the criterion {name}", "it applies to none of the materials"


def _may_buckle(request: Request) -> bool:
    """Return whether the response depends on a buckling factor."""
    depends = request.definition._analysis in ("buckling", "strength", "strain", "bending")
    return depends and request.load is not None and request.load.can_buckle


def _of_the_plate(case: Case, requests: Sequence[Request]) -> Iterator[tuple[str, str]]:
    if case.plate_table is None:
        return
    is_large = case.analysis.large_deflection and any(
        request.definition._analysis in ("bending", "strength", "strain") for request in requests
    )
    weighed = {request.key for request in requests if request.definition._needs_density} - {"cost"}
    weighed |= {request.key for request in requests if request.load and request.load.moves_masses}
    is_heated = any(
        request.load and request.load.heats and request.definition._analysis for request in requests
    )
    is_solved = any(request.definition._analysis for request in requests) and not case.analysis.is_navier
    is_pulled = any(
        force and not isinstance(force, tuple)
        for request in requests
        if request.load and request.definition._analysis
        for force in (request.load.Nx, request.load.Ny)
    )
    may_stretch = is_solved and (case.counts_in_plane_modes or not case.is_symmetric)
    needs = {
        "added_mass": (bool(weighed), "no mass or vibration is found"),
        "point_masses": (bool(weighed - {"transmission_loss"}), "no mass or vibration is found"),
        "in_plane": (
            is_large or is_heated or may_stretch,
            "it serves heat, moisture, large deflection and unsymmetric laminates by Ritz",
        ),
        "imperfection": (is_large, "no large deflection is found"),
        "supports": (is_solved, "no plate is solved"),
        "loaded_edges": (
            is_pulled and (case.varies or (is_large and case.plate.loaded_edges == "straight")),
            "it serves one number for Nx or Ny: where the stiffness varies, or to keep the edges straight "
            "under large deflection",
        ),
    }
    if not {request.key for request in requests} & {"strength", "strain"}:
        for number, hole in enumerate(case.holes, start=1):
            for key in ("point_distance", "average_distance"):
                if getattr(hole, key) is not None:
                    yield f"holes[{number}].{key}", "strength is not found"
    for key in _changed(case.plate_table):
        if key in needs and not needs[key][0]:
            yield f"plate.{key}", needs[key][1]


def _of_the_materials(
    case: Case, requests: Sequence[Request], materials: Sequence[MaterialSpec]
) -> Iterator[tuple[str, str]]:
    keys, by_name = {request.key for request in requests}, {material.name: material for material in materials}
    criteria = chosen_criteria(case, materials) if "strength" in keys else ()
    if criteria and any(load.shears for load in case.load_cases):
        criteria = section_criteria(case, materials, criteria)
    for name, table in case.materials.items():
        if name not in by_name:
            # A sweep's layups may name it, and a table for a deck's card is known by that card.
            if case.sweep is None and table.nastran is None:
                yield f"materials.{name}", "no layer is made of it"
            continue
        read = allowables.keys_read(criteria, by_name[name].layer_data)
        for condition in table.conditions.keys() - {
            request.load.condition for request in requests if request.load
        }:
            yield f"materials.{name}.conditions.{condition}", "no load case has this `condition`"
        for key in _changed(table):
            changes = _EXPANSION_KEYS.get(key.rstrip("123"), ())
            is_felt = any(getattr(load, change) for load in case.load_cases for change in changes)
            if key in (*allowables.STRENGTH_KEYS, "cell_size") and criteria and key not in read:
                yield f"materials.{name}.{key}", "no criterion in use reads it"
            elif changes and not (is_felt or "expansion" in keys):
                yield f"materials.{name}.{key}", f"no load case has a {changes[0]}"
            elif key == "price" and "cost" not in keys:
                yield f"materials.{name}.{key}", "no `cost` is asked for"


def _of_a_load_case(case: Case, load: LoadCase, requests: Sequence[Request]) -> Iterator[tuple[str, str]]:
    """A table is expected to have rows that no limit concerns, so only typed load cases are named."""
    if case.load_table is not None:
        return
    analyses = {
        "hole" if request.definition is HoleStrength else request.definition._analysis
        for request in requests
        if request.load and request.load.name == load.name
    }
    if not analyses:
        yield f"the load case {load.name!r}", "no result applies to it"
        return
    read = {"name", "factor", "limits", "condition"}.union(*(_LOADS_READ[analysis] for analysis in analyses))
    if case.is_shell and analyses & {"buckling", "vibration"}:
        read |= {*_PRESSURES, *["face"] * ("buckling" in analyses)}
    for key in _changed(load):
        is_idle = {"face": not load.bends, "stability": not load.can_buckle}.get(key, False)
        if key not in read or is_idle:
            yield f"{load.name}.{key}", "no result of this load case depends on it"


def _of_other_tables(case: Case, requests: Sequence[Request]) -> Iterator[tuple[str, str]]:
    if case.sound is not None and not any(request.definition._analysis == "sound" for request in requests):
        yield "[sound]", "no `transmission_loss` is asked for"
    for key, limit in case.limits:
        loads = [request.load for request in requests if request.key == key]
        if limit is not None and case.lone_hole and not loads and key == "strain":
            yield f"limits.{key}", "it is judged far from the hole, where `bearing` brings no strain"
        if (
            limit is not None
            and loads
            and all(load and key in load.limits.model_fields_set for load in loads)
        ):
            yield f"limits.{key}", "every load case that it applies to replaces it"
    if case.lone_hole and not any(request.definition is HoleStrength for request in requests):
        yield "[[holes]]", "it needs strengths, and a load case with Nx, Ny, Nxy or `bearing`"
    if case.scatter is not None:
        yield "[scatter]", "it serves `analyze --sensitivity`, and `robust` in [optimize]"
    for command in ("optimize", "sweep"):
        if isinstance(getattr(case, command), dict):
            yield f"[{command}]", f"it serves `jaxplate {command}`"

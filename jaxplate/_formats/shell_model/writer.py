"""`write_shell_model`: the checks of its arguments, and the choice of a writer."""

import math
import warnings

from jaxplate._core.admissible import MODULI
from jaxplate._core.checks import is_traced, require_single
from jaxplate._core.data_sheets import looks_cellular
from jaxplate._core.environment import Environment
from jaxplate._core.inertia import acceleration_of
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.material import Material
from jaxplate._core.names import MAX_MODES
from jaxplate._core.plain import number, require_type, whole_number
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError, unknown_name
from jaxplate._formats.limits import FINENESS, SHELL_FORMATS
from jaxplate._formats.shell_model.abaqus import keyword_deck
from jaxplate._formats.shell_model.calculix import longest_turn
from jaxplate._formats.shell_model.model import Request, shell_model
from jaxplate._formats.shell_model.nastran import nastran_deck
from jaxplate._formats.shell_model.omissions import omissions_of
from jaxplate._formats.text import PathLike, write_atomically
from jaxplate._version import VERSION

_ANALYSES = ("static", "vibration", "buckling")


def write_shell_model(
    laminate: Laminate,
    plate: Plate,
    path: PathLike | None = None,
    *,
    format: str,
    analysis: str,
    load: Load | None = None,
    edge_load: EdgeLoad | None = None,
    environment: Environment | None = None,
    modes: int = 6,
    fineness: float = 1.0,
    title: str = "",
    criterion: str | None = "tsai-wu",
) -> str:
    """Return a whole deck, with mesh, sections, supports and loads, and save it if given a `path`.

    `format` is "nastran", "abaqus" or "calculix", and `analysis` is "static", "vibration" or "buckling". All
    are linear, and in the units of the arguments. In vibration, `edge_load` and `environment` are a
    prestress. A buckling factor multiplies `edge_load`, or `environment` if there is none. On a curved plate,
    `load` counts with `edge_load` in both, and the model is the perfect panel.
    Twice the `fineness` halves the elements' size. `criterion` is Nastran's FT, as in `write_nastran`.
    """
    if not isinstance(format, str) or format not in SHELL_FORMATS:
        raise unknown_name("format", format, SHELL_FORMATS)
    if not FINENESS[0] <= (fineness := number("fineness", fineness)) <= FINENESS[1]:
        raise InputError(f"fineness must be from {FINENESS[0]:g} to {FINENESS[1]:g}, got {fineness:g}.")
    request = Request(analysis, load, edge_load, environment, whole_number("modes", modes, 1, MAX_MODES))
    _check_types(laminate, plate, request)
    _check_analysis(plate, request)
    _check_materials(plate._laminates(laminate), request)
    is_faceted = format == "calculix" and plate._is_curved
    model = shell_model(
        laminate, plate, request, fineness, longest_turn(laminate) if is_faceted else math.inf
    )
    omissions = omissions_of(laminate, plate, request, model, format)
    heading = [f"Written by jaxplate {VERSION}", title, *model.remarks, *omissions]
    if format == "nastran":
        lines = nastran_deck(model, heading, criterion)
    else:
        lines = keyword_deck(model, heading, format == "calculix")
    for omission in omissions:
        warnings.warn(omission, stacklevel=2)
    text = "\n".join(lines) + "\n"
    if path is not None:
        write_atomically(path, text)
    return text


def _check_types(laminate: Laminate, plate: Plate, request: Request) -> None:
    require_type("laminate", laminate, Laminate)
    require_type("plate", plate, Plate)
    if is_traced(laminate, plate, request[1:]):
        raise InputError("A shell model is written for one concrete plate, outside jit, vmap and grad.")
    plate._require_single()
    for name, kind in (("load", Load), ("edge_load", EdgeLoad), ("environment", Environment)):
        if (value := getattr(request, name)) is not None:
            require_type(name, value, kind)
            require_single(name, value)


def _check_analysis(plate: Plate, request: Request) -> None:
    analysis, load, edge_load, environment, _ = request
    if not isinstance(analysis, str) or analysis not in _ANALYSES:
        raise unknown_name("analysis", analysis, _ANALYSES)
    is_loaded = not (load is None and edge_load is None and environment is None)
    if analysis == "static" and not is_loaded:
        raise InputError("A static analysis needs a load, an edge_load or an environment.")
    if analysis != "static" and load is not None and not plate._is_shell:
        raise InputError(
            f"A transverse load has no part in linear {analysis} of a flat sheet: leave load out."
        )
    if (
        analysis == "buckling"
        and edge_load is None
        and load is None
        and (environment is None or not plate._is_held)
    ):
        raise InputError(
            "Buckling needs an edge_load, a load on a curved or a stiffened plate, or an environment and "
            'Plate(in_plane="held").'
        )
    if is_loaded and not plate._is_supported:
        raise InputError(
            f"A plate with the edges {plate.edges} is free to move, and its shell model cannot be loaded: "
            "clamp one edge, support two, or put it on three supports."
        )
    if edge_load is not None and plate._is_held:
        raise InputError(
            "In a shell model, edges that are held in their plane would take the edge load themselves: "
            "leave in_plane free."
        )
    if environment is not None and (environment.moisture is not None or environment.sine):
        raise InputError("A shell model takes a uniform temperature and a gradient, but no moisture or sine.")
    if (
        environment is not None
        and environment.gradient is not None
        and (plate.zones or plate.taper or plate.stiffeners)
    ):
        raise InputError(
            "A shell model has one gradient for all elements, so it takes none with zones, a taper or "
            "stiffeners."
        )


def _check_materials(laminates: tuple[Laminate, ...], request: Request) -> None:
    for laminate in laminates:
        if request.analysis == "vibration":
            require_density(laminate, "vibration")
        if acceleration_of(request.load) is not None:
            require_density(laminate, "an acceleration")
        for ply, material in enumerate(laminate.materials if request.environment else ()):
            # A honeycomb has no in-plane stiffness with which to push.
            if material.alpha1 is None and not _is_honeycomb(material):
                raise InputError(f"The material of ply {ply} has no alpha1 and alpha2, which heat needs.")


def _is_honeycomb(material: Material) -> bool:
    moduli = {name: float(getattr(material, name)) for name in MODULI}
    return material.core and (material.cell_size is not None or looks_cellular(moduli))

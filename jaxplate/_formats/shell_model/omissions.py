"""The ways in which a shell model falls short of what jaxplate solves."""

import math

from jaxplate._core.inertia import Acceleration
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import UniformLoad
from jaxplate._core.plate import Plate
from jaxplate._formats.shell_model.calculix import facet_error, has_yielding_edges
from jaxplate._formats.shell_model.forces import normal_forces
from jaxplate._formats.shell_model.model import Request, ShellModel

_BALANCED = 1e-3  # a pressure that is this near to Ny / R counts as equal to it
_GREAT_FACET_ERROR = 0.03


def omissions_of(
    laminate: Laminate, plate: Plate, request: Request, model: ShellModel, format: str
) -> list[str]:
    """Return a sentence on each."""
    materials = [own for stack in plate._laminates(laminate) for own in stack.materials]
    is_damped = request.analysis == "vibration" and any(own.loss_factor is not None for own in materials)
    is_restrained = plate._is_held or plate._has_many_stacks
    is_stressed = request.edge_load is not None or (request.environment is not None and is_restrained)
    is_bent = request.load is not None or model.is_coupled or bool(model.loads and model.loads.gradient)
    is_sliding = (request.edge_load or request.environment) is not None
    slides = is_sliding and not all(plate._held_axes) and plate.edges != "FFFF"
    is_static, is_calculix = request.analysis == "static", format == "calculix"
    # Of a flat sheet, only Nastran gives the modes other constraints than the stresses.
    keeps_sliding = slides and model.is_flat_sheet and (format != "nastran" or is_static)
    parts = request.load._parts() if request.load else ()
    shape = "perfect" if plate._is_curved else "flat"
    omissions = {
        "The shell model finds undamped modes: it leaves out the loss factors.": is_damped,
        f"The shell model is {shape}: it leaves out the imperfection.": bool(plate.imperfection),
        "The shell model is linear: its in-plane forces neither add to the bending nor resist it.": (
            is_static and is_stressed and (is_bent or model.has_walls)
        ),
        "The plate is unsymmetric, and its edges slide in this shell model. Where jaxplate holds them in the "
        "plane as their letters say, it is stiffer.": keeps_sliding and model.is_coupled,
        "The shell model lets the edges slide under all its loads, and leaves the ends of the stiffeners "
        "free. Under the transverse load jaxplate holds both as the letters say, which is stiffer: for that, "
        "write the transverse load alone.": is_sliding
        and model.has_walls
        and bool(parts)
        and not plate._is_curved,
        "The shell model lets the edges of the curved plate slide under all its loads. jaxplate lets them "
        "slide only under the edge load, the heat and a pressure of Ny / R, and holds them as their letters "
        "say under the rest of the pressure. The results may differ greatly.": slides
        and plate._is_curved
        and not _is_balanced(plate, request),
        "The shell model turns only a uniform pressure with the surface. Its other pressures and forces keep "
        "their direction, unlike jaxplate's.": not is_static
        and any(not isinstance(part, UniformLoad | Acceleration) for part in parts),
        "In CalculiX, a pressure does not turn with the surface as it should. That matters where a mode has "
        "few waves round the circle: a half cylinder buckles 10 % too late.": is_calculix
        and not is_static
        and any(isinstance(part, UniformLoad) for part in parts),
        "In CalculiX, these curved elements are too long for a stack so soft in shear, and the plate "
        "stretches too far round its arc. Raise the fineness.": is_calculix
        and facet_error(model) > _GREAT_FACET_ERROR,
        "In CalculiX, a straight edge gives way where the thickness varies along it, and a buckling load may "
        'come out over 10 % too high. Use loaded_edges="uniform", or another program.': is_calculix
        and model.is_flat_sheet
        and has_yielding_edges(model),
        "In CalculiX, an edge that is not C or H cannot stay straight under the load and then be free to "
        'buckle, so it bears an even traction. Use loaded_edges="uniform", or another program.': is_calculix
        and request.analysis == "buckling"
        and _frees_straight_edges(plate, model),
    }
    return [sentence for sentence, applies in omissions.items() if applies]


def _is_balanced(plate: Plate, request: Request) -> bool:
    """Return whether the whole transverse load is the pressure Ny / R, which may be zero."""
    parts = request.load._parts() if request.load else ()
    pressures = [float(part.q) for part in parts if isinstance(part, UniformLoad)]
    hoop_forces = normal_forces(request.edge_load, 1) if request.edge_load else (0.0,)
    return len(pressures) == len(parts) and all(
        math.isclose(force, sum(pressures) * plate.radius, rel_tol=_BALANCED) for force in hoop_forces
    )


def _frees_straight_edges(plate: Plate, model: ShellModel) -> bool:
    """Return whether the modes free a straight edge which even tractions alone would not keep straight."""
    is_uneven = bool(plate.holes or plate.zones or plate.steering or plate.taper)
    letters = {letter for axis in model.straight_axes for letter in plate.edges[axis::2]}
    return is_uneven and not model.is_flat_sheet and not letters <= set("CH")

"""A shell model as a whole input file for Abaqus, or for CalculiX, which shares most of its keywords."""

from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np
from jaxtyping import Float, Int

from jaxplate._formats.abaqus import _POINTS_PER_PLY, _real, material_keywords, orientation_keywords
from jaxplate._formats.export import comment, material_heading
from jaxplate._formats.shell_model import calculix
from jaxplate._formats.shell_model.constraints import ABOUT_Y, Freedom
from jaxplate._formats.shell_model.knots import NO_TABS, Tabs, tabs_of, without_drilling
from jaxplate._formats.shell_model.model import Loads, ShellModel
from jaxplate._formats.shell_model.sections import Axes
from jaxplate._formats.shell_model.switches import Switched, switched

_NUMBERS_A_LINE = 16
_TERMS_A_LINE = 4  # of an equation
_SPARE_MODES = 3  # both programs converge more surely on the lowest buckling factor with these
_SWITCHES = (
    "The modes are held as the letters of the edges say. An equation with a node of SWITCHES acts only while "
    "that node is fixed."
)


def keyword_deck(model: ShellModel, heading: list[str], is_calculix: bool) -> list[str]:
    if is_calculix:
        calculix.require_solvable(model)
        heading = [*heading, *calculix.remarks(model)]
    tabs = tabs_of(model) if is_calculix and not model.is_flat_sheet else NO_TABS
    holding = _holding(model, tabs)
    if holding.switches:
        heading = [*heading, _SWITCHES]
    lines = [line for remark in heading for line in comment("**", remark)] + _mesh(model)
    lines += _sections(model, is_calculix) + _tabs(model, tabs)
    if holding.switches:
        lines += ["*NODE, NSET=SWITCHES", *(f"{node + 1}, 0., 0., 0." for node in holding.switches)]
    first_node = len(model.nodes) + len(tabs.nodes) + len(holding.switches)
    attachments, held_blocks = (
        calculix.blocks(model, first_node, len(model.elements) + len(tabs.elements))
        if is_calculix
        else (_attachments(model), [])
    )
    lines += attachments + _constraints(holding)
    if any(loads and loads.heats for loads in (model.preload, model.loads)):
        lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", "SHELL, 0., 0." if is_calculix else "SHELL, 0."]
        lines += ["TABS, 0., 0."] * bool(len(tabs.nodes))
    return lines + _steps(model, _mode_boundaries(model, holding, held_blocks, is_calculix), is_calculix)


def _holding(model: ShellModel, tabs: Tabs) -> Switched:
    """Return the constraints. The modes of a flat sheet keep those of its stresses."""
    if model.is_flat_sheet:
        return Switched(model.constraints)
    stresses, modes = (
        without_drilling(constraints, tabs, len(model.mesh.nodes))
        for constraints in (model.constraints, model.mode_constraints or model.constraints)
    )
    return switched(stresses, modes, model.turns, len(model.nodes) + len(tabs.nodes))


def _rows(texts: Sequence[object], length: int = _NUMBERS_A_LINE) -> list[str]:
    return [", ".join(map(str, texts[at : at + length])) for at in range(0, len(texts), length)]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(_real, values))


def _nodes(places: Float[np.ndarray, "node 3"], first: int) -> list[str]:
    return [f"{node}, {_numbers(place)}" for node, place in enumerate(places, start=first + 1)]


def _elements(elements: Int[np.ndarray, "element node"], first: int) -> list[str]:
    numbered = enumerate((elements + 1).tolist(), start=first + 1)
    return [row for number, nodes in numbered for row in _rows([number, *nodes])]


def _mesh(model: ShellModel) -> list[str]:
    lines = ["*NODE", *_nodes(model.nodes, 0), "*NSET, NSET=SHELL, GENERATE", f"1, {model.shell_nodes}, 1"]
    lines += ["*ELEMENT, TYPE=S8R, ELSET=PLATE", *_elements(model.mesh.elements, 0)]
    if model.has_walls:
        first = len(model.mesh.elements)
        lines += ["*ELEMENT, TYPE=S8R, ELSET=STIFFENERS", *_elements(model.elements[first:], first)]
    return lines


def _tabs(model: ShellModel, tabs: Tabs) -> list[str]:
    if not len(tabs.nodes):
        return []
    lines = ["*NODE, NSET=TABS", *_nodes(tabs.nodes, len(model.nodes))]
    lines += ["*ELEMENT, TYPE=S6, ELSET=TABS", *_elements(tabs.elements, len(model.elements))]
    return [*lines, "*SHELL SECTION, ELSET=TABS, MATERIAL=VOID", _real(tabs.thickness)]


def _orientation(
    model: ShellModel, name: str, wall_axes: Axes | None, angle: float, is_calculix: bool
) -> list[str]:
    if wall_axes:
        return [f"*ORIENTATION, NAME={name}", _numbers(wall_axes), f"3, {_real(angle)}"]
    if model.surface.radius is None or is_calculix:
        return orientation_keywords(name, angle)
    # The plies turn about the radius from minus the tangent, which is a right angle short of x.
    return [*_cylinder(model, name), f"1, {_real(angle + 90)}"]


def _cylinder(model: ShellModel, name: str) -> list[str]:
    _, y, z = model.surface.centre
    return [f"*ORIENTATION, NAME={name}, SYSTEM=CYLINDRICAL", _numbers([0.0, y, z, 1.0, y, z])]


def _sections(model: ShellModel, is_calculix: bool) -> list[str]:
    if is_calculix:
        lines, stacks = calculix.layers(model)
    else:
        lines, stacks = [], [[(f"M{index + 1}", *ply) for index, *ply in own.plies] for own in model.sections]  # type: ignore[misc]
        for number, material in enumerate(model.materials, start=1):
            lines += material_heading("**", material) + material_keywords(f"M{number}", material)
    directions = dict.fromkeys(
        (section.wall_axes, angle)
        for section, stack in zip(model.sections, stacks, strict=True)
        for _, _, angle in stack
    )
    orientations = {direction: f"O{number}" for number, direction in enumerate(directions, start=1)}
    for (wall_axes, angle), name in orientations.items():
        lines += _orientation(model, name, wall_axes, angle, is_calculix)
    for index, (section, stack) in enumerate(zip(model.sections, stacks, strict=True)):
        # OFFSET is the height of the nodes above the mid-plane, in thicknesses.
        options = {"OFFSET": -section.height / section.thickness, "DENSITY": model.added_mass_on(section)}
        given = "".join(
            f", {key}={_real(value)}" for key, value in options.items() if value and not is_calculix
        )
        lines += [
            f"*ELSET, ELSET=S{index + 1}",
            *_rows((np.flatnonzero(model.section_of == index) + 1).tolist()),
        ]
        lines.append(f"*SHELL SECTION, ELSET=S{index + 1}, COMPOSITE{given}")
        lines += [
            f"{_real(thickness)}, {_POINTS_PER_PLY}, {material}, {orientations[section.wall_axes, angle]}"
            for material, thickness, angle in stack
        ]
    return lines


def _attachments(model: ShellModel) -> list[str]:
    lines, numbers = [], count(len(model.elements) + 1)
    # The second axis of the cylinder is the tangent, about which a spring on a curved edge acts.
    turned = {(node, way) for node, way in model.springs if way == ABOUT_Y and model.turns[node]}
    lines += _cylinder(model, "CYLINDER") if turned else []
    for (node, mass), number in zip(model.masses.items(), numbers, strict=False):
        lines += [f"*ELEMENT, TYPE=MASS, ELSET=E{number}", f"{number}, {node + 1}"]
        lines += [f"*MASS, ELSET=E{number}", _real(mass)]
    for ((node, freedom), stiffness), number in zip(model.springs.items(), numbers, strict=False):
        lines += [f"*ELEMENT, TYPE=SPRING1, ELSET=E{number}", f"{number}, {node + 1}"]
        axes = ", ORIENTATION=CYLINDER" * ((node, freedom) in turned)
        lines += [f"*SPRING, ELSET=E{number}{axes}", str(freedom + 1), _real(stiffness)]
    return lines


def _fixed(freedoms: Iterable[Freedom]) -> list[str]:
    return [f"{node + 1}, {freedom + 1}, {freedom + 1}" for node, freedom in sorted(freedoms)]


def _constraints(holding: Switched) -> list[str]:
    lines = []
    for equation in holding.constraints.equations:
        terms = [f"{node + 1},{freedom + 1},{_real(factor)}" for (node, freedom), factor in equation.items()]
        lines += ["*EQUATION", str(len(terms)), *_rows(terms, _TERMS_A_LINE)]
    fixed = _fixed(holding.constraints.fixed | holding.for_stresses)
    return lines + ["*BOUNDARY"] * bool(fixed) + fixed


def _mode_boundaries(
    model: ShellModel, holding: Switched, held_blocks: list[str], is_calculix: bool
) -> list[str]:
    """Return the keywords that throw the switches for the modes."""
    if not holding.switches:
        return []
    always, switches = _fixed(holding.constraints.fixed) + held_blocks, _fixed(holding.for_modes)
    if is_calculix:
        return ["*BOUNDARY, OP=NEW", *always, *["*BOUNDARY, FIXED"] * bool(switches), *switches]
    return [f"*BOUNDARY, {'LOAD CASE=2, ' * (model.analysis == 'buckling')}OP=NEW", *always, *switches]


def _steps(model: ShellModel, mode_boundaries: list[str], is_calculix: bool) -> list[str]:
    lines, pressure_share = [], calculix.pressure_share(model) if is_calculix else 1.0
    if model.preload:
        # Abaqus keeps the stiffness of a preload only if its step is nonlinear.
        lines += ["*STEP" if is_calculix else "*STEP, NLGEOM", "*STATIC"]
        lines += [*_loads(model.preload, pressure_share), "*END STEP"]
    elif model.loads and mode_boundaries and is_calculix:
        # CalculiX holds the stresses of a buckling step as it holds the modes. So a first step lets the edges
        # slide, and the second holds them where they have gone.
        lines += ["*STEP", "*STATIC", *_loads(model.loads, pressure_share), "*END STEP"]
    lines.append("*STEP, PERTURBATION" if model.preload else "*STEP")
    if model.analysis == "static":
        lines.append("*STATIC")
    elif model.analysis == "vibration":
        lines += ["*FREQUENCY", str(model.modes)]
    elif is_calculix:
        lines += ["*BUCKLE", f"{model.modes + _SPARE_MODES}, 1.e-6"]
    else:
        lines += ["*BUCKLE, EIGENSOLVER=LANCZOS", f"{model.modes + _SPARE_MODES}, 0."]
    lines += mode_boundaries + (_loads(model.loads, pressure_share) if model.loads else [])
    if is_calculix:
        lines += ["*NODE FILE", "U", *["*EL FILE", "S, E"] * (model.analysis == "static")]
    else:
        lines.append("*OUTPUT, FIELD, VARIABLE=PRESELECT")
    return [*lines, "*NODE PRINT, NSET=SHELL", "U", "*END STEP"]


def _loads(loads: Loads, pressure_share: float) -> list[str]:
    lines = ["*DLOAD", f"PLATE, P, {_real(pressure_share * loads.pressure)}"] if loads.pressure else []
    if loads.forces.any():
        lines.append("*CLOAD")
        lines += [
            f"{node + 1}, {freedom + 1}, {_real(loads.forces[node, freedom])}"
            for node, freedom in np.argwhere(loads.forces)
        ]
    if loads.heats:
        lines += ["*TEMPERATURE", f"SHELL, {_numbers([loads.temperature, loads.gradient])}"]
    return lines

"""A shell model as a whole input file for Abaqus, or for CalculiX, which shares most of its keywords."""

from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from jaxplate._formats.abaqus import _POINTS_PER_PLY, _real, material_keywords, orientation_keywords
from jaxplate._formats.export import comment, material_heading
from jaxplate._formats.shell_model import calculix
from jaxplate._formats.shell_model.model import Loads, ShellModel

_NUMBERS_A_LINE = 16
_TERMS_A_LINE = 4  # of an equation
_SPARE_MODES = 3  # both programs converge more surely on the lowest buckling factor with these


def keyword_deck(model: ShellModel, heading: list[str], is_calculix: bool) -> list[str]:
    if is_calculix:
        calculix.require_solvable(model)
        heading = [*heading, *calculix.remarks(model)]
    lines = [line for remark in heading for line in comment("**", remark)] + _mesh(model)
    lines += _sections(model, is_calculix) + (calculix.blocks if is_calculix else _attachments)(model)
    lines += _constraints(model)
    if any(loads and loads.heats for loads in (model.preload, model.loads)):
        lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", "SHELL, 0., 0." if is_calculix else "SHELL, 0."]
    return lines + _steps(model, is_calculix)


def _rows(texts: Sequence[object], length: int = _NUMBERS_A_LINE) -> list[str]:
    return [", ".join(map(str, texts[at : at + length])) for at in range(0, len(texts), length)]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(_real, values))


def _mesh(model: ShellModel) -> list[str]:
    lines = ["*NODE", *(f"{node}, {_numbers(place)}" for node, place in enumerate(model.nodes, start=1))]
    lines += [
        "*NSET, NSET=SHELL, GENERATE",
        f"1, {len(model.mesh.nodes)}, 1",
        "*ELEMENT, TYPE=S8R, ELSET=PLATE",
    ]
    for number, nodes in enumerate((model.mesh.elements + 1).tolist(), start=1):
        lines += _rows([number, *nodes])
    return lines


def _sections(model: ShellModel, is_calculix: bool) -> list[str]:
    if is_calculix:
        lines, stacks = calculix.layers(model)
    else:
        lines, stacks = [], [[(f"M{index + 1}", *ply) for index, *ply in own.plies] for own in model.sections]  # type: ignore[misc]
        for number, material in enumerate(model.materials, start=1):
            lines += material_heading("**", material) + material_keywords(f"M{number}", material)
    angles = dict.fromkeys(angle for stack in stacks for _, _, angle in stack)
    orientations = {angle: f"O{number}" for number, angle in enumerate(angles, start=1)}
    for angle, name in orientations.items():
        lines += orientation_keywords(name, angle)
    for index, (section, stack) in enumerate(zip(model.sections, stacks, strict=True)):
        # OFFSET is the height of the nodes above the mid-plane, in thicknesses.
        options = {"OFFSET": -section.height / section.thickness, "DENSITY": model.added_mass}
        given = "".join(
            f", {key}={_real(value)}" for key, value in options.items() if value and not is_calculix
        )
        lines += [
            f"*ELSET, ELSET=S{index + 1}",
            *_rows((np.flatnonzero(model.section_of == index) + 1).tolist()),
        ]
        lines.append(f"*SHELL SECTION, ELSET=S{index + 1}, COMPOSITE{given}")
        lines += [
            f"{_real(thickness)}, {_POINTS_PER_PLY}, {material}, {orientations[angle]}"
            for material, thickness, angle in stack
        ]
    return lines


def _attachments(model: ShellModel) -> list[str]:
    lines, numbers = [], count(len(model.mesh.elements) + 1)
    for (node, mass), number in zip(model.masses.items(), numbers, strict=False):
        lines += [f"*ELEMENT, TYPE=MASS, ELSET=E{number}", f"{number}, {node + 1}"]
        lines += [f"*MASS, ELSET=E{number}", _real(mass)]
    for ((node, freedom), stiffness), number in zip(model.springs.items(), numbers, strict=False):
        lines += [f"*ELEMENT, TYPE=SPRING1, ELSET=E{number}", f"{number}, {node + 1}"]
        lines += [f"*SPRING, ELSET=E{number}", str(freedom + 1), _real(stiffness)]
    return lines


def _constraints(model: ShellModel) -> list[str]:
    lines = []
    for equation in model.constraints.equations:
        terms = [f"{node + 1},{freedom + 1},{_real(factor)}" for (node, freedom), factor in equation.items()]
        lines += ["*EQUATION", str(len(terms)), *_rows(terms, _TERMS_A_LINE)]
    fixed = [f"{node + 1}, {freedom + 1}, {freedom + 1}" for node, freedom in sorted(model.constraints.fixed)]
    return lines + ["*BOUNDARY"] * bool(fixed) + fixed


def _steps(model: ShellModel, is_calculix: bool) -> list[str]:
    lines = []
    if model.preload:
        # Abaqus keeps the stiffness of a preload only if its step is nonlinear.
        lines += ["*STEP" if is_calculix else "*STEP, NLGEOM", "*STATIC"]
        lines += [*_loads(model.preload), "*END STEP"]
    lines.append("*STEP, PERTURBATION" if model.preload else "*STEP")
    if model.analysis == "static":
        lines.append("*STATIC")
    elif model.analysis == "vibration":
        lines += ["*FREQUENCY", str(model.modes)]
    elif is_calculix:
        lines += ["*BUCKLE", f"{model.modes + _SPARE_MODES}, 1.e-6"]
    else:
        lines += ["*BUCKLE, EIGENSOLVER=LANCZOS", f"{model.modes + _SPARE_MODES}, 0."]
    lines += _loads(model.loads) if model.loads else []
    if is_calculix:
        lines += ["*NODE FILE", "U", *["*EL FILE", "S, E"] * (model.analysis == "static")]
    else:
        lines.append("*OUTPUT, FIELD, VARIABLE=PRESELECT")
    return [*lines, "*NODE PRINT, NSET=SHELL", "U", "*END STEP"]


def _loads(loads: Loads) -> list[str]:
    lines = ["*DLOAD", f"PLATE, P, {_real(loads.pressure)}"] if loads.pressure else []
    if loads.forces.any():
        lines.append("*CLOAD")
        lines += [
            f"{node + 1}, {freedom + 1}, {_real(loads.forces[node, freedom])}"
            for node, freedom in np.argwhere(loads.forces)
        ]
    if loads.heats:
        lines += ["*TEMPERATURE", f"SHELL, {_numbers([loads.temperature, loads.gradient])}"]
    return lines

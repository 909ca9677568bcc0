"""A shell model as a whole Nastran deck."""

from itertools import count

import numpy as np

from jaxplate._formats.export import comment, material_heading
from jaxplate._formats.nastran_writer import _bond_strength, _large_card, _mat8, _theory, _Value
from jaxplate._formats.shell_model.constraints import Constraints, Freedom
from jaxplate._formats.shell_model.model import Loads, ShellModel

_SOLUTIONS = {"static": 101, "vibration": 103, "buckling": 105}
_SET = 1  # the number of the sets of constraints, and of the eigenvalue method
_MODE_SET = 2  # that of the modes' own constraints
_BASIC_AXES = 0  # as an element's MCID, so that angles start from x whatever the element's shape
_ALONG_Y = 1  # the MCID of the walls of stiffeners along y
_CYLINDER = 2  # the system in which the skin of a curved plate moves
# Each freedom's component and sign in that system, whose axes are the normal, minus the tangent, and x.
_CYLINDRICAL = ((3, 1.0), (2, -1.0), (1, 1.0), (6, 1.0), (5, -1.0), (4, 1.0))


def nastran_deck(model: ShellModel, heading: list[str], criterion: str | None) -> list[str]:
    states = [loads for loads in (model.preload, model.loads) if loads is not None]
    lines = [line for remark in heading for line in comment("$", remark)]
    lines += [f"SOL {_SOLUTIONS[model.analysis]}", "CEND", *_case_control(model, states), "BEGIN BULK"]
    lines += _large_card("PARAM", ["COUPMASS", 1])
    if model.has_walls:
        # A wall may lean, so Nastran must find the rotation about its normal.
        lines += _large_card("PARAM", ["AUTOSPC", "YES"])
    if model.analysis != "static":
        # A negative buckling factor is that of the reversed load.
        lines += _large_card(
            "EIGRL", [_SET, 0.0 if model.analysis == "buckling" else None, None, model.modes]
        )
    lines += _properties(model, criterion) + _systems(model) + _mesh(model)
    lines += _constraints(model, model.constraints, _SET)
    lines += _constraints(model, model.mode_constraints, _MODE_SET) if model.mode_constraints else []
    for number, loads in enumerate(states, start=1):
        lines += _loads(model, loads, number)
    return [*lines, "ENDDATA"]


def _heat_set(number: int) -> int:
    """Return the number of a subcase's temperatures, which no set of forces may share."""
    return 100 + number


def _case_control(model: ShellModel, states: list[Loads]) -> list[str]:
    def holding(constraints: Constraints, number: int) -> list[str]:
        return [f"  SPC = {number}"] * bool(constraints.fixed) + [f"  MPC = {number}"] * bool(
            constraints.equations
        )

    lines = ["ECHO = NONE", "DISPLACEMENT = ALL"]
    for number, loads in enumerate(states, start=1):
        lines += [f"SUBCASE {number}", *holding(model.constraints, _SET)]
        lines += ["  SPCFORCES = ALL", "  FORCE = ALL", "  STRESS = ALL"]
        lines += [f"  LOAD = {number}"] * bool(loads.pressure or loads.forces.any())
        lines += [f"  TEMPERATURE(LOAD) = {_heat_set(number)}"] * loads.heats
    if model.analysis != "static":
        lines += [f"SUBCASE {len(states) + 1}", f"  METHOD = {_SET}"]
        lines += holding(
            model.mode_constraints or model.constraints, _MODE_SET if model.mode_constraints else _SET
        )
        if len(states) == 2:
            lines += ["  STATSUB(PRELOAD) = 1", "  STATSUB(BUCKLING) = 2"]
        elif states:
            lines.append("  STATSUB = 1")
    return lines


def _properties(model: ShellModel, criterion: str | None) -> list[str]:
    theory = _theory(criterion, model.materials)
    bond = _bond_strength(model.materials) if theory else None
    lines = []
    for number, material in enumerate(model.materials, start=1):
        lines += material_heading("$", material) + _large_card("MAT8", _mat8(number, material, theory, 1.0))
    for number, section in enumerate(model.sections, start=1):
        # Z0 offsets the stack in every solution, which an element's ZOFFS does not do in buckling.
        bottom = section.height - section.thickness / 2
        values: list[_Value] = [
            number,
            bottom,
            model.added_mass_on(section) or None,
            bond,
            theory,
            None,
            None,
            None,
        ]
        for index, thickness, angle in section.plies:
            values += [index + 1, thickness, angle, "YES"]
        lines += _large_card("PCOMP", values)
    return lines


def _systems(model: ShellModel) -> list[str]:
    """Return each coordinate system by its origin, a point on its z axis, and one in its x-z plane."""
    lines = []
    if _ALONG_Y in _material_systems(model):
        lines += _large_card("CORD2R", [_ALONG_Y, None, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0])
    if model.surface.radius is not None:
        _, y, z = model.surface.centre
        lines += _large_card("CORD2C", [_CYLINDER, None, 0.0, y, z, model.surface.radius, y, z, 0.0, y, 0.0])
    return lines


def _material_systems(model: ShellModel) -> list[int]:
    """Return the MCID of each section's elements."""
    return [_ALONG_Y if own.wall_axes and own.wall_axes[1] else _BASIC_AXES for own in model.sections]


def _component(model: ShellModel, freedom: Freedom) -> tuple[int, float]:
    """Return Nastran's number for a freedom, and the sign that it has there."""
    node, way = freedom
    is_cylindrical = model.surface.radius is not None and node < len(model.mesh.nodes)
    return _CYLINDRICAL[way] if is_cylindrical else (way + 1, 1.0)


def _mesh(model: ShellModel) -> list[str]:
    lines, numbers, systems = [], count(1), _material_systems(model)
    # The skin has no stiffness about its normal, and a node of no element has none about any axis.
    of_skin: list[_Value] = [None, 6] if model.surface.radius is None else [_CYLINDER, 4]
    last_of_skin, last_of_walls = len(model.mesh.nodes), model.shell_nodes
    for node, place in enumerate(model.nodes.tolist(), start=1):
        held = of_skin if node <= last_of_skin else [None, None if node <= last_of_walls else 456]
        lines += _large_card("GRID", [node, None, *place, *held])
    for nodes, section in zip((model.elements + 1).tolist(), model.section_of.tolist(), strict=True):
        lines += _large_card("CQUAD8", [next(numbers), section + 1, *nodes, *[None] * 4, systems[section]])
    for node, mass in model.masses.items():
        lines += _large_card("CONM2", [next(numbers), node + 1, None, mass])
    for freedom, stiffness in model.springs.items():
        lines += _large_card(
            "CELAS2", [next(numbers), stiffness, freedom[0] + 1, _component(model, freedom)[0]]
        )
    return lines


def _constraints(model: ShellModel, constraints: Constraints, number: int) -> list[str]:
    lines = []
    for component in range(1, 7):
        if nodes := sorted(own[0] + 1 for own in constraints.fixed if _component(model, own)[0] == component):
            lines += _large_card("SPC1", [number, component, *nodes])
    for equation in constraints.equations:
        values: list[_Value] = []
        for index, (freedom, factor) in enumerate(equation.items()):
            component, sign = _component(model, freedom)
            term: list[_Value] = [freedom[0] + 1, component, sign * factor]
            values += [*term, None] if index % 2 else [None if index else number, *term]
        lines += _large_card("MPC", values)
    return lines


def _loads(model: ShellModel, loads: Loads, number: int) -> list[str]:
    lines, last = [], len(model.mesh.elements)
    if loads.pressure:
        lines += _large_card("PLOAD4", [number, 1, loads.pressure, None, None, None, "THRU", last])
    for name, vectors in (("FORCE", loads.forces[:, :3]), ("MOMENT", loads.forces[:, 3:])):
        for node in np.flatnonzero(vectors.any(1)).tolist():
            lines += _large_card(name, [number, node + 1, None, 1.0, *vectors[node].tolist()])
    if loads.heats:
        lines += _large_card("TEMPD", [_heat_set(number), loads.temperature])
    for element in range(1, last + 1) if loads.gradient else ():
        lines += _large_card("TEMPP1", [_heat_set(number), element, loads.temperature, loads.gradient])
    return lines

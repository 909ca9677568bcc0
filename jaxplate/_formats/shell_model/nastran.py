"""A shell model as a whole Nastran deck."""

from itertools import count

import numpy as np

from jaxplate._formats.export import comment, material_heading
from jaxplate._formats.nastran_writer import _bond_strength, _large_card, _mat8, _theory, _Value
from jaxplate._formats.shell_model.constraints import Constraints
from jaxplate._formats.shell_model.model import Loads, ShellModel

_SOLUTIONS = {"static": 101, "vibration": 103, "buckling": 105}
_SET = 1  # the number of the sets of constraints, and of the eigenvalue method
_MODE_SET = 2  # that of the modes' own constraints
_BASIC_AXES = 0  # as an element's MCID, so that angles start from x whatever the element's shape


def nastran_deck(model: ShellModel, heading: list[str], criterion: str | None) -> list[str]:
    states = [loads for loads in (model.preload, model.loads) if loads is not None]
    lines = [line for remark in heading for line in comment("$", remark)]
    lines += [f"SOL {_SOLUTIONS[model.analysis]}", "CEND", *_case_control(model, states), "BEGIN BULK"]
    lines += _large_card("PARAM", ["COUPMASS", 1])
    if model.analysis != "static":
        # A negative buckling factor is that of the reversed load.
        lines += _large_card(
            "EIGRL", [_SET, 0.0 if model.analysis == "buckling" else None, None, model.modes]
        )
    lines += _properties(model, criterion) + _mesh(model) + _constraints(model.constraints, _SET)
    lines += _constraints(model.mode_constraints, _MODE_SET) if model.mode_constraints else []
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
        values: list[_Value] = [number, bottom, model.added_mass or None, bond, theory, None, None, None]
        for index, thickness, angle in section.plies:
            values += [index + 1, thickness, angle, "YES"]
        lines += _large_card("PCOMP", values)
    return lines


def _mesh(model: ShellModel) -> list[str]:
    lines, numbers = [], count(1)
    for node, place in enumerate(model.nodes.tolist()):
        # A flat shell has no stiffness about its normal, and a node off the mesh has none about any axis.
        lines += _large_card(
            "GRID", [node + 1, None, *place, None, 6 if node < len(model.mesh.nodes) else 456]
        )
    for nodes, section in zip((model.mesh.elements + 1).tolist(), model.section_of.tolist(), strict=True):
        lines += _large_card("CQUAD8", [next(numbers), section + 1, *nodes, *[None] * 4, _BASIC_AXES])
    for node, mass in model.masses.items():
        lines += _large_card("CONM2", [next(numbers), node + 1, None, mass])
    for (node, freedom), stiffness in model.springs.items():
        lines += _large_card("CELAS2", [next(numbers), stiffness, node + 1, freedom + 1])
    return lines


def _constraints(constraints: Constraints, number: int) -> list[str]:
    lines = []
    for freedom in range(6):
        if nodes := sorted(node + 1 for node, own in constraints.fixed if own == freedom):
            lines += _large_card("SPC1", [number, freedom + 1, *nodes])
    for equation in constraints.equations:
        values: list[_Value] = []
        for index, ((node, freedom), factor) in enumerate(equation.items()):
            term: list[_Value] = [node + 1, freedom + 1, factor]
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

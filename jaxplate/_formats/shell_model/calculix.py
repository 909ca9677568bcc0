"""What CalculiX needs for its composite element to behave as a shell.

CalculiX makes one 20-node brick of each element, however many plies it has. That has four effects.

- The shear strain is about uniform through the stack, so the faces of a sandwich would carry the shear that
  its core must. The plies therefore share the true shear stiffness of the whole stack.
- The plies cannot thicken each in its own way, which stiffens them. With nu13 = nu23 = 0 they need not.
- Loads and supports act half-way up the brick whatever its offset, and bricks of unlike depth are joined by
  nonlinear constraints. So voids fill every stack up to one depth, which is centred on the nodes.
- A brick has one set of material axes, though it is curved. Towards its ends a hoop force then shears it,
  which makes a sandwich too soft unless the bricks are short along the arc.

Its elements for a mass and for a spring fail beside equations and composite shells, so blocks stand for them.
"""

from collections.abc import Iterable

import numpy as np
from jaxtyping import Float

from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import unit_gauss_rule
from jaxplate._errors import InputError
from jaxplate._formats.abaqus import _real
from jaxplate._formats.export import material_heading, plain_stack
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.shell_model.constraints import W
from jaxplate._formats.shell_model.model import ShellModel
from jaxplate._formats.shell_model.sections import Section, plane_stiffness, turned_stiffness

Layer = tuple[str, float, float]  # the name of its material, its thickness and its angle

_VOID = 1e-9  # its stiffness and its density, as shares of the plies' greatest
_THINNEST_VOID = 1e-7  # as a share of the depth
_LEAST_LEAN = 0.05  # keeps every ply's shear modulus positive
_SAME_DEPTH = 1.05  # the greatest ratio
_FACET_ERROR = 0.005  # that which a fineness of 1 allows in the hoop strain
_BLOCK = 0.01  # its side, as a share of the plate's width
_CUBE = np.array(
    [[x, y, z] for z in (-1, 0) for x, y in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))]
)


def require_solvable(model: ShellModel) -> None:
    if any(freedom > W for _, freedom in model.springs):
        raise InputError(
            "CalculiX has no spring against the rotation of a shell, which an edge R needs: "
            "write the model for Nastran or Abaqus."
        )
    if model.is_flat_sheet and any(
        freedom > W for equation in model.constraints.equations for _, freedom in equation
    ):
        raise InputError(
            "CalculiX cannot hold the edges along x and along y at two heights, "
            "as this plate's zones or taper "
            "need: write the model for Nastran or Abaqus."
        )
    if model.analysis == "buckling" and any(loads and loads.heats for loads in (model.preload, model.loads)):
        raise InputError(
            "CalculiX takes no temperature in linear buckling: write the model for Nastran or Abaqus."
        )


def blocks(model: ShellModel, first_node: int, first_element: int) -> tuple[list[str], list[str]]:
    """Return a small cube for each point mass and spring. Its top moves with the node that it belongs to.

    The second list repeats the rows of their `*BOUNDARY`, for a step that starts its own.
    """
    side = _BLOCK * float(model.mesh.nodes.max(0).min())
    # The whole of a mass moves, so it strains nothing. A spring stands on the ground, and weighs nothing.
    slight_density = _VOID * max(material.rho or 0.0 for material in model.materials)
    cubes = [
        (node, model.materials[0].constants["E1"] * _VOID, mass / side**3, 8)
        for node, mass in model.masses.items()
    ]
    cubes += [(node, stiffness / side, slight_density, 4) for (node, _), stiffness in model.springs.items()]
    lines, boundaries = [], []
    for index, (node, modulus, density, moving) in enumerate(cubes):
        name, corners = f"BLOCK{index + 1}", first_node + 8 * index + np.arange(1, 9)
        places = model.nodes[node] + side * _CUBE
        lines += [
            "*NODE",
            *(f"{at}, {', '.join(map(_real, place))}" for at, place in zip(corners, places, strict=True)),
        ]
        lines += [
            f"*ELEMENT, TYPE=C3D8, ELSET={name}",
            ", ".join(map(str, [first_element + index + 1, *corners])),
        ]
        lines += [f"*MATERIAL, NAME={name}", "*ELASTIC", f"{_real(modulus)}, 0."]
        lines += ["*DENSITY", _real(density)] * bool(density)
        lines.append(f"*SOLID SECTION, ELSET={name}, MATERIAL={name}")
        for corner in corners[-moving:]:
            lines += ["*EQUATION", "2", f"{corner},3,1., {node + 1},3,-1."]
        held = [f"{at}, 1, {2 if at in corners[-moving:] else 3}" for at in corners]
        lines += ["*BOUNDARY", *held]
        boundaries += held
    return lines, boundaries


def pressure_share(model: ShellModel) -> float:
    """Return the factor that makes up for a pressure's acting on the inner faces of curved bricks."""
    return model.surface.stretch(model.height) / model.surface.stretch(model.height - _half_depth(model))


def longest_turn(laminate: Laminate) -> float:
    """Return the angle through which an element of a curved plate may turn, in radians."""
    stack = plain_stack(laminate)
    return (_FACET_ERROR / _facet_error(Section(tuple(stack.plies), 0.0), list(stack.materials))) ** 0.5


def facet_error(model: ShellModel) -> float:
    """Return the share by which a typical element of the skin stretches too far under a hoop force."""
    turn = np.median(np.ptp(model.turns[model.mesh.elements], axis=1))
    commonest = model.sections[np.bincount(model.section_of[: len(model.mesh.elements)]).argmax()]
    return float(turn**2 * _facet_error(commonest, model.materials))


def _facet_error(section: Section, materials: list[MaterialData]) -> float:
    """Return that share over the square of the element's turn, whose mean square about the middle is 1/12."""
    hoop = sum(t * turned_stiffness(materials[index], angle)[1, 1] for index, t, angle in section.plies)
    return float(hoop / _shear_stiffness(section, materials)[1, 1] / 12)


def has_yielding_edges(model: ShellModel) -> bool:
    """Return whether the depth varies along a straight edge, where the bricks then warp and give way."""
    for edge in (axis + end for axis in model.straight_axes for end in (0, 2)):
        depths = [section.thickness for section in _sections_on(model, [edge])]
        if max(depths) > _SAME_DEPTH * min(depths):
            return True
    return False


def _sections_on(model: ShellModel, edges: Iterable[int]) -> list[Section]:
    """Return the section of each element on these edges."""
    middles = np.concatenate([model.mesh.edge(edge)[:, 1] for edge in edges])
    return [model.sections[index] for index in model.section_of[np.isin(model.elements, middles).any(1)]]


def remarks(model: ShellModel) -> list[str]:
    remarks = [
        "For CalculiX only, whose composite element is one brick. To make it a shell, the plies share the "
        "transverse shear stiffness of their stack and any added mass, and keep their "
        "thickness. Layers of VOID stand for offsets. Do not read transverse stresses."
    ]
    if not model.is_flat_sheet:
        remarks.append("The TABS are of VOID too. They give rotations to the nodes on which they stand.")
    if model.surface.radius is not None:
        remarks.append(
            "Each ply of the skin has its angle in its material, whose axes are x and the tangent."
        )
    if model.analysis == "buckling":
        remarks.append(
            "CalculiX finds the factors nearest to 1. If one is below 1, lower the load and rerun."
        )
    return remarks


def layers(model: ShellModel) -> tuple[list[str], list[list[Layer]]]:
    """Return the keywords of the materials, and the layers of each section."""
    reach = _half_depth(model)
    stiffest = max(material.constants["E1"] for material in model.materials)
    names: dict[tuple[str, ...], str] = {}
    lines, stacks, described = [], [], set()
    for section in model.sections:
        shear = _shear_stiffness(section, model.materials)
        # CalculiX turns a ply before it projects its axes on the shell, which would spoil the angle.
        is_curved = model.surface.radius is not None and not section.wall_axes
        stack = []
        for (index, thickness, angle), share in zip(
            section.plies, _shear_shares(section, model.materials), strict=True
        ):
            material, turn = model.materials[index], _rotation(angle)
            added_density = model.added_mass_on(section) / section.thickness
            if is_curved:
                keywords = _ply_keywords(material, angle, share * shear, stiffest, added_density)
            else:
                keywords = _ply_keywords(
                    material, 0.0, share * turn.T @ shear @ turn, stiffest, added_density
                )
            if keywords not in names:
                names[keywords] = f"M{index + 1}_{len(names) + 1}"
                lines += [] if index in described else material_heading("**", material)
                lines += [f"*MATERIAL, NAME={names[keywords]}", *keywords]
                described.add(index)
            stack.append((names[keywords], thickness, 0.0 if is_curved else angle))
        gaps = (reach - section.thickness / 2 + sign * section.height for sign in (1, -1))
        below, above = ([("VOID", gap, 0.0)] * (gap > _THINNEST_VOID * reach) for gap in gaps)
        stacks.append(stack if section.wall_axes else below + stack + above)
    density = _VOID * max(material.rho or 0.0 for material in model.materials)
    lines += ["*MATERIAL, NAME=VOID", "*ELASTIC", f"{_real(_VOID * stiffest)}, 0."]
    return lines + ["*DENSITY", _real(density)] * bool(density), stacks


def _profile(section: Section, materials: list[MaterialData]) -> tuple[np.ndarray, ...]:
    """Return each ply's thickness, its height above the nodes, and its share of the in-plane stiffness."""
    t = np.array([thickness for _, thickness, _ in section.plies])
    stiffness = t * [sum(plane_stiffness(materials[index])) for index, _, _ in section.plies]
    return t, np.cumsum(t) - t / 2 + section.height - section.thickness / 2, stiffness / stiffness.sum()


def _shear_shares(section: Section, materials: list[MaterialData]) -> Float[np.ndarray, "ply"]:
    """Return each ply's share of the shear stiffness, over its thickness.

    It goes with the in-plane stress: if a core had it, the faces would buckle apart in an hourglass mode.
    It leans towards the weaker face, so that the brick gains nothing by warping into a parabola.
    """
    t, z, shares = _profile(section, materials)
    z = z - shares @ z
    lean = shares @ (z**3 + z * t**2 / 4) / (2 * (shares @ (z**2 + t**2 / 12)) ** 2)
    shares = shares * np.maximum(1 + lean * z, _LEAST_LEAN)
    return shares / shares.sum() / t


def _half_depth(model: ShellModel) -> float:
    """Return how far the bricks reach above and below the nodes.

    CalculiX spreads an edge load evenly over that depth. Unless it has the radius of gyration of the stack's
    stiffness, the load pushes the core of a sandwich in between its faces.
    """
    profiles = (_profile(section, model.materials) for section in _sections_on(model, range(4)))
    squares = [shares @ (z**2 + t**2 / 12) for t, z, shares in profiles]
    reaches = (
        abs(section.height) + section.thickness / 2 for section in model.sections if not section.wall_axes
    )
    return max(float(np.sqrt(3 * np.mean(squares))), *reaches)


def _rotation(angle: float) -> Float[np.ndarray, "2 2"]:
    """Return the axes 1 and 2 of a ply as columns."""
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([[cosine, -sine], [sine, cosine]]).round(15)


def _shear_stiffness(section: Section, materials: list[MaterialData]) -> Float[np.ndarray, "2 2"]:
    """Return the stiffness that stores the energy of the shear stresses of bending along x, and along y."""
    moduli, compliances = [], []
    for index, _, angle in section.plies:
        (Q11, Q12, Q22, Q66), turn = plane_stiffness(materials[index]), _rotation(angle)
        along, across = turn.T**2
        moduli.append(Q11 * along**2 + 2 * (Q12 + 2 * Q66) * along * across + Q22 * across**2)
        compliances.append(turn / [materials[index].constants[name] for name in ("G13", "G23")] @ turn.T)
    Q, t = np.array(moduli), np.array([[thickness] for _, thickness, _ in section.plies])
    centres = np.cumsum(t, 0) - t / 2
    centres = centres - (Q * t * centres).sum(0) / (Q * t).sum(0)  # above the neutral axis of each direction
    places, weights = unit_gauss_rule(3)
    rises, moments = places[:, None, None] * t, Q * t * centres
    flows = np.cumsum(moments, 0) - moments + Q * rises * (centres - t / 2 + rises / 2)
    stresses = flows / (Q * t * (centres**2 + t**2 / 12)).sum(0)
    return np.linalg.inv(np.einsum("g,p,gpi,pij,gpj->ij", weights, t[:, 0], stresses, compliances, stresses))


def _ply_keywords(
    material: MaterialData, angle: float, shear: Float[np.ndarray, "2 2"], E3: float, added_density: float
) -> tuple[str, ...]:
    """Return a ply's material, in axes from which its fibres are turned by `angle`."""
    # In the order 11, 22, 33, 12, 13, 23.
    stiffness = np.diag([0.0, 0.0, E3, 0.0, 0.0, 0.0])
    stiffness[np.ix_([0, 1, 3], [0, 1, 3])] = turned_stiffness(material, angle) + 0.0
    stiffness[4:, 4:] = np.where(np.abs(shear) > 1e-9 * shear.max(), shear, 0.0)
    values = [_real(float(f"{value:.8g}")) for value in stiffness[np.tril_indices(6)]]
    lines = ["*ELASTIC, TYPE=ANISO", *(", ".join(values[at : at + 8]) for at in (0, 8, 16))]
    if material.rho:
        lines += ["*DENSITY", _real(material.rho + added_density)]
    if "alpha1" in material.expansion:
        turn = _rotation(angle)
        (xx, xy), (_, yy) = turn * [material.expansion[name] for name in ("alpha1", "alpha2")] @ turn.T
        shearing = f", {_real(xy)}, 0., 0." if xy else ""
        lines += [f"*EXPANSION, TYPE={'ANISO' if xy else 'ORTHO'}", f"{_real(xx)}, {_real(yy)}, 0.{shearing}"]
    return tuple(lines)

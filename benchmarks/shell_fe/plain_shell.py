"""Solves an exported model with plain first-order shell elements, where CalculiX's bricks leave a doubt.

    python -m benchmarks.shell_fe.plain_shell NUMBER ...

It takes the nodes, sections, constraints and loads as the Nastran deck has them, so a buckling mode has its
own constraints.
"""

import json
import sys

import jax
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from benchmarks.shell_fe.panels import panel
from benchmarks.shell_fe.run_calculix import RESULTS_FILE
from jaxplate._formats.shell_model.calculix import _shear_stiffness
from jaxplate._formats.shell_model.constraints import Constraints
from jaxplate._formats.shell_model.mesh import NATURAL, shape_functions, shape_slopes
from jaxplate._formats.shell_model.model import Request, ShellModel, shell_model
from jaxplate._formats.shell_model.sections import Section, plane_stiffness

_GAUSS = NATURAL[:4] / 3**0.5


def _stiffness(model: ShellModel, section: Section) -> np.ndarray:
    """Return A, B and D about the nodes, and the shear stiffness, as one matrix."""
    whole, bottom = np.zeros((8, 8)), section.height - section.thickness / 2
    for index, t, angle in section.plies:
        Q11, Q12, Q22, Q66 = plane_stiffness(model.materials[index])
        c, s, z = np.cos(np.radians(angle)), np.sin(np.radians(angle)), bottom + t / 2
        turn = np.array(
            [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
        )
        Q = turn.T @ np.array([[Q11, Q12, 0], [Q12, Q22, 0], [0, 0, Q66]]) @ turn
        whole[:6, :6] += np.kron([[1, z], [z, z * z + t * t / 12]], Q * t)
        bottom += t
    whole[6:, 6:] = _shear_stiffness(section, model.materials)
    return whole


def _basis(model: ShellModel, constraints: Constraints) -> sparse.csr_array:
    """Return the columns that span the motions which the constraints allow."""
    size = 5 * len(model.nodes)
    basis, held = sparse.eye_array(size, format="lil"), [5 * node + way for node, way in constraints.fixed]
    held += [5 * node + way for node in range(len(model.mesh.nodes), len(model.nodes)) for way in (3, 4)]
    for equation in reversed(constraints.equations):
        first, *others = (5 * node + way for node, way in equation)
        factor, *factors = equation.values()
        basis[[first]] = sparse.csr_array(-np.array([factors]) / factor) @ basis[others].tocsr()
        held.append(first)
    return basis.tocsr()[:, np.setdiff1d(np.arange(size), held)]


def solved(model: ShellModel) -> tuple[np.ndarray, float]:
    """Return the deflections under the model's forces, and their buckling factor."""
    mesh, size = model.mesh, 5 * len(model.nodes)
    jacobians = shape_slopes(_GAUSS) @ mesh.nodes[mesh.elements][:, None]
    slopes, areas = np.linalg.solve(jacobians, shape_slopes(_GAUSS)[None]), np.linalg.det(jacobians)
    dx, dy, value = slopes[:, :, 0], slopes[:, :, 1], shape_functions(_GAUSS)
    # The displacements at a height z are u + z (rotation about y) and v - z (rotation about x).
    terms = [
        {0: dx},
        {1: dy},
        {0: dy, 1: dx},
        {4: dx},
        {3: -dy},
        {4: dy, 3: -dx},
        {2: dx, 4: value},
        {2: dy, 3: -value},
    ]
    strains = np.zeros((*areas.shape, 8, 8, 5))
    for row, own in enumerate(terms):
        for way, factor in own.items():
            strains[:, :, row, :, way] = factor
    strains = strains.reshape(*areas.shape, 8, 40)
    stresses = np.array([_stiffness(model, own) for own in model.sections])[model.section_of, None] @ strains
    freedoms = (5 * mesh.elements[..., None] + np.arange(5)).reshape(-1, 40)

    def assembled(blocks: np.ndarray, places: np.ndarray) -> sparse.csr_array:
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None])
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))

    stiffness = assembled(np.einsum("eg,egsi,egsj->eij", areas, strains, stresses, optimize=True), freedoms)
    for (node, way), spring in model.springs.items():
        stiffness += sparse.csr_array(([spring], ([5 * node + way],) * 2), (size, size))
    basis, moved = _basis(model, model.constraints), model.loads.forces[:, :5].ravel()
    moved = basis @ splu((basis.T @ stiffness @ basis).tocsc()).solve(basis.T @ moved)
    forces = np.einsum("egsi,ei->egs", stresses, moved[freedoms])[..., [[0, 2], [2, 1]]]
    work = assembled(np.einsum("eg,egai,egab,egbj->eij", -areas, slopes, forces, slopes), freedoms[:, 2::5])
    basis = _basis(model, model.mode_constraints)
    held = (basis.T @ stiffness @ basis).tocsc()
    inverse = LinearOperator(held.shape, splu(held).solve)
    return moved[2::5], 1 / eigsh(basis.T @ work @ basis, 1, held, Minv=inverse, which="LA")[0][0]


def main(numbers: list[int]) -> None:
    stored = json.loads(RESULTS_FILE.read_text())
    for own in map(panel, numbers):
        request = Request("buckling", None, own.edge_load, None, 1)
        factors = [
            solved(shell_model(own.laminate, own.plate, request, fineness))[1] for fineness in (0.6, 1.0)
        ]
        print(
            f"{own.name}: buckling {np.round(factors, 3)} on two meshes; CalculiX "
            f"{stored[own.name]['fine']['buckling']}",
            flush=True,
        )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main([int(number) for number in sys.argv[1:]])

"""The same work in `composites`, `panels` and `torch-fem`."""

from typing import Any

import numpy as np
from composites import laminated_plate
from panels.shell import Shell
from structsolve import freq, lb
from workloads import CARBON, CLAMPED, QUASI_ISOTROPIC

_PLY = CARBON.E1, CARBON.E2, CARBON.nu12, CARBON.G12, CARBON.G13, CARBON.G23
_ANGLES, _PLY_THICKNESS = QUASI_ISOTROPIC[0].tolist(), float(QUASI_ISOTROPIC[1][0])


def composites_laminate(angles: list[float], thicknesses: list[float]) -> Any:
    return laminated_plate(angles, plyts=thicknesses, laminaprop=_PLY)


def panels_clamped(quantity: str, terms: int, sparse: bool = True, radius: float | None = None) -> float:
    """Third-order theory. It is asked for one eigenvalue only."""
    shell = Shell(
        a=CLAMPED.a,
        b=CLAMPED.b,
        stack=_ANGLES,
        plyt=_PLY_THICKNESS,
        laminaprop=_PLY,
        rho=CARBON.rho,
        m=terms,
        n=terms,
        r=radius,
        model="cylshell_tsdt_sanders" if radius else "plate_tsdt_donnell",
    )
    for edge in ("x1", "x2", "y1", "y2"):
        for held in ("u", "v", "w", "wr", "phix", "phiy"):
            setattr(shell, edge + held, 0)
    options = {"sparse_solver": sparse, "silent": True, "num_eigvalues": 1}
    if quantity == "frequency":
        return float(np.sqrt(np.abs(freq(shell.calc_kC(), shell.calc_kM(), **options)[0][0])) / (2 * np.pi))
    shell.Nxx = -1.0
    return float(lb(shell.calc_kC(), shell.calc_kG(), **options)[0][0])


def torch_fem_clamped(elements: int) -> tuple[float, np.ndarray]:
    """The frequency and its derivatives to the angles, with so many shells along the short side."""
    import torch
    from torchfem import Laminate, Shell
    from torchfem.materials import OrthotropicElasticityPlaneStress
    from torchfem.mesh import rect_quad

    torch.set_default_dtype(torch.float64)
    angles, thicknesses = (torch.tensor(own, requires_grad=True) for own in QUASI_ISOTROPIC)
    ply = OrthotropicElasticityPlaneStress(*_PLY, rho=CARBON.rho)
    nodes, cells = rect_quad(elements * 3 // 2 + 1, elements + 1, CLAMPED.a, CLAMPED.b)
    stack = Laminate([ply] * len(angles), list(thicknesses), list(torch.deg2rad(angles)))
    shell = Shell(torch.nn.functional.pad(nodes, (0, 1)), cells, stack)
    sides = torch.tensor([CLAMPED.a, CLAMPED.b])
    shell.constraints[(torch.minimum(nodes, sides - nodes) < 1e-9).any(1)] = True
    hertz = shell.solve_modes(1)[0][0].sqrt() / (2 * np.pi)
    hertz.backward()
    return hertz.item(), angles.grad.numpy()

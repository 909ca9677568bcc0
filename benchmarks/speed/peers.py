"""The same work in `composites`, `panels` and `composipy`."""

from typing import Any

import numpy as np
from composipy import LaminateProperty, OrthotropicMaterial, PlateStructure
from composites import laminated_plate
from panels.shell import Shell
from structsolve import freq, lb
from workloads import CARBON, CLAMPED, QUASI_ISOTROPIC

_PLY = CARBON.E1, CARBON.E2, CARBON.nu12, CARBON.G12, CARBON.G13, CARBON.G23
_ANGLES, _PLY_THICKNESS = QUASI_ISOTROPIC[0].tolist(), float(QUASI_ISOTROPIC[1][0])


def composites_laminate(angles: list[float], thicknesses: list[float]) -> Any:
    return laminated_plate(angles, plyts=thicknesses, laminaprop=_PLY)


def panels_clamped(quantity: str, terms: int, sparse: bool = True) -> float:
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
        model="plate_tsdt_donnell",
    )
    for edge in ("x1", "x2", "y1", "y2"):
        for held in ("u", "v", "w", "wr", "phix", "phiy"):
            setattr(shell, edge + held, 0)
    options = {"sparse_solver": sparse, "silent": True, "num_eigvalues": 1}
    if quantity == "frequency":
        return float(np.sqrt(np.abs(freq(shell.calc_kC(), shell.calc_kM(), **options)[0][0])) / (2 * np.pi))
    shell.Nxx = -1.0
    return float(lb(shell.calc_kC(), shell.calc_kG(), **options)[0][0])


def composipy_clamped(terms: int) -> float:
    """The buckling load by classical theory, the only one that it has."""
    ply = OrthotropicMaterial(CARBON.E1, CARBON.E2, CARBON.nu12, CARBON.G12, _PLY_THICKNESS)
    plate = PlateStructure(
        LaminateProperty(_ANGLES, ply),
        CLAMPED.a,
        CLAMPED.b,
        constraints="CLAMPED",
        Nxx=-1.0,
        m=terms,
        n=terms,
    )
    return float(np.min(plate.buckling_analysis(num_eigvalues=1)[0]))

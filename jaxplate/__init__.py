"""Differentiable analysis and layup optimisation of laminated and sandwich plates, in JAX.

Names load on first use, so that importing the package costs nothing and changes no JAX setting.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_EXPORTS = {
    "_errors": "ConvergenceWarning InputError",
    "_core.material": "Material Strength",
    "_core.laminate": "Laminate",
    "_core.plate": "Plate",
    "_core.loads": "EdgeLoad FunctionLoad Load PatchLoad PointLoad SineLoad UniformLoad",
    "_core.names": "COUPLING_LIMIT CRITERIA MODELS",
    "_core.aggregate": "smooth_max smooth_min",
    "_section.models": "CustomWarping FoSDT IteWF",
    "_section.integrals": "Section",
    "_solvers.options": "Navier Ritz",
    "_analysis.bending": "Bending bend",
    "_analysis.modes": "Buckling Vibration buckle vibrate",
    "_analysis.stress": "Tensor",
    "_analysis.strength": "Failure strength",
    "_analysis.properties": (
        "EngineeringConstants LaminationParameters engineering_constants lamination_parameters section "
    ),
    "_batch.sweep": "sweep",
    "_formats.layup": "format_layup parse_layers parse_layup",
    "_formats.materials": "MATERIALS material",
    "_formats.nastran": "CompositeProperty read_nastran write_nastran",
    "_formats.abaqus": "write_abaqus",
    "_app.plots": (
        "plot_deflection plot_history plot_modes plot_pareto plot_sensitivity plot_stack "
        "plot_stresses plot_warping "
    ),
    "_design": (
        "Between BucklingFactor Deflection Frequency Limit Mass OneOf Optimum ParetoFront Plies "
        "Problem Response Rules Scatter Sensitivity Stack StrengthRatio Thickness optimize pareto "
        "sensitivity "
    ),
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOME)

if TYPE_CHECKING:
    # Editors and type checkers cannot follow `_EXPORTS`; a test keeps these in step with it.
    from jaxplate._analysis.bending import Bending, bend
    from jaxplate._analysis.modes import Buckling, Vibration, buckle, vibrate
    from jaxplate._analysis.properties import (
        EngineeringConstants,
        LaminationParameters,
        engineering_constants,
        lamination_parameters,
        section,
    )
    from jaxplate._analysis.strength import Failure, strength
    from jaxplate._analysis.stress import Tensor
    from jaxplate._app.plots import (
        plot_deflection,
        plot_history,
        plot_modes,
        plot_pareto,
        plot_sensitivity,
        plot_stack,
        plot_stresses,
        plot_warping,
    )
    from jaxplate._batch.sweep import sweep
    from jaxplate._core.aggregate import smooth_max, smooth_min
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import EdgeLoad, FunctionLoad, Load, PatchLoad, PointLoad, SineLoad, UniformLoad
    from jaxplate._core.material import Material, Strength
    from jaxplate._core.names import COUPLING_LIMIT, CRITERIA, MODELS
    from jaxplate._core.plate import Plate
    from jaxplate._design import (
        Between,
        BucklingFactor,
        Deflection,
        Frequency,
        Limit,
        Mass,
        OneOf,
        Optimum,
        ParetoFront,
        Plies,
        Problem,
        Response,
        Rules,
        Scatter,
        Sensitivity,
        Stack,
        StrengthRatio,
        Thickness,
        optimize,
        pareto,
        sensitivity,
    )
    from jaxplate._errors import ConvergenceWarning, InputError
    from jaxplate._formats.abaqus import write_abaqus
    from jaxplate._formats.layup import format_layup, parse_layers, parse_layup
    from jaxplate._formats.materials import MATERIALS, material
    from jaxplate._formats.nastran import CompositeProperty, read_nastran, write_nastran
    from jaxplate._section.integrals import Section
    from jaxplate._section.models import CustomWarping, FoSDT, IteWF
    from jaxplate._solvers.options import Navier, Ritz
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'jaxplate' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f"jaxplate.{_HOME[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

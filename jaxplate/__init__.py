"""Differentiable analysis and layup optimisation of laminated and sandwich plates, in JAX.

Names load on first use, so that importing the package costs nothing and changes no JAX setting.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__: str = _import_module("jaxplate._version").VERSION

_EXPORTS = {
    "_errors": "ConvergenceWarning InputError",
    "_core.material": "Material Strength",
    "_core.losses": "LossTable",
    "_core.environment": "Environment",
    "_core.laminate": "Laminate",
    "_core.plate": "Plate PointMass",
    "_core.details": "Hole Support Zone",
    "_core.stiffeners": "Stiffener",
    "_core.ply_fields": "Steering Taper",
    "_core.loads": "EdgeLoad FunctionLoad LineLoad Load PatchLoad PointLoad SineLoad UniformLoad",
    "_core.inertia": "Acceleration",
    "_core.names": "COUPLING_LIMIT MODELS SOLID_MODELS",
    "_core.allowables": "CRITERIA",
    "_core.aggregate": "smooth_max smooth_min",
    "_section.models": "CustomWarping FoSDT IteWF Solid",
    "_section.integrals": "Section",
    "_solvers.options": "Navier Ritz",
    "_analysis.bending": "Bending bend",
    "_analysis.modes": "Buckling Vibration",
    "_analysis.vibration": "vibrate",
    "_analysis.buckling": "buckle",
    "_analysis.expansion": "ExpansionCoefficients expansion_coefficients warpage",
    "_analysis.forced": "HarmonicResponse RandomResponse harmonic_response random_response",
    "_analysis.sound": "SoundField transmission_loss",
    "_analysis.stress": "Tensor",
    "_analysis.failure": "Failure",
    "_analysis.strength": "strength",
    "_analysis.properties": (
        "EngineeringConstants LaminationParameters engineering_constants lamination_parameters section "
    ),
    "_analysis.calculator.resultants": "Resultants",
    "_analysis.calculator.stresses": "PlyStresses ply_stresses",
    "_analysis.calculator.first_ply": "PlyFailure ply_failure",
    "_analysis.calculator.last_ply": "LastPlyFailure last_ply_failure",
    "_analysis.calculator.holes": "HoleFailure hole_failure",
    "_analysis.calculator.directions": "failure_envelope",
    "_batch.sweep": "sweep",
    "_formats.layup": "format_layup parse_layers parse_layup",
    "_formats.materials": "MATERIALS material",
    "_formats.nastran": "CompositeProperty read_nastran",
    "_formats.nastran_writer": "write_nastran",
    "_formats.abaqus": "write_abaqus",
    "_formats.shell_model.writer": "write_shell_model",
    "_assess.quantity": "Limit",
    "_assess.responses": "BucklingFactor Deflection Frequency Mass Response Thickness",
    "_assess.stresses": "FibreStrain StrengthRatio",
    "_assess.design_responses": "Cost FrequencyGap PlateSide Stiffness",
    "_assess.service": "Expansion HarmonicDeflection LossFactor RandomDeflection TransmissionLoss Warpage",
    "_assess.assessment": "Assessment",
    "_assess.verdict": "assess",
    "_assess.screening": "governing",
    "_sensitivity.study": "Scatter Sensitivity sensitivity",
    "_design.space.domains": "Between OneOf",
    "_design.space.stack": "Plies Stack",
    "_design.space.rules": "Rules",
    "_design.robust": "Robust",
    "_design.direct.details": "PadUp Steered Stiffened Tapered",
    "_design.problem": "Problem",
    "_design.driver": "optimize",
    "_design.front": "pareto",
    "_design.result.optimum": "Optimum ParetoFront",
    "_fitting.identification": "fit",
    "_fitting.outcome": "Fit",
    "_design.blending.panels": "Panel",
    "_design.blending.driver": "blend",
    "_design.blending.book": "PlyBook",
    "_case.case_file": "CaseFile read_case",
    "_plots.ply_book": "plot_ply_book",
    "_plots.stack": "plot_stack",
    "_plots.surfaces": "plot_deflection plot_modes",
    "_plots.through_thickness": "plot_stresses plot_warping",
    "_plots.directions": "plot_envelope plot_stiffness",
    "_plots.spectra": "plot_response plot_transmission",
    "_plots.design": "plot_history plot_pareto plot_sensitivity",
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOME)

if TYPE_CHECKING:
    # Editors and type checkers cannot follow `_EXPORTS`; a test keeps these in step with it.
    from jaxplate._analysis.bending import Bending, bend
    from jaxplate._analysis.buckling import buckle
    from jaxplate._analysis.calculator.directions import failure_envelope
    from jaxplate._analysis.calculator.first_ply import PlyFailure, ply_failure
    from jaxplate._analysis.calculator.holes import HoleFailure, hole_failure
    from jaxplate._analysis.calculator.last_ply import LastPlyFailure, last_ply_failure
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._analysis.calculator.stresses import PlyStresses, ply_stresses
    from jaxplate._analysis.expansion import ExpansionCoefficients, expansion_coefficients, warpage
    from jaxplate._analysis.failure import Failure
    from jaxplate._analysis.forced import HarmonicResponse, RandomResponse, harmonic_response, random_response
    from jaxplate._analysis.modes import Buckling, Vibration
    from jaxplate._analysis.properties import (
        EngineeringConstants,
        LaminationParameters,
        engineering_constants,
        lamination_parameters,
        section,
    )
    from jaxplate._analysis.sound import SoundField, transmission_loss
    from jaxplate._analysis.strength import strength
    from jaxplate._analysis.stress import Tensor
    from jaxplate._analysis.vibration import vibrate
    from jaxplate._assess.assessment import Assessment
    from jaxplate._assess.design_responses import Cost, FrequencyGap, PlateSide, Stiffness
    from jaxplate._assess.quantity import Limit
    from jaxplate._assess.responses import (
        BucklingFactor,
        Deflection,
        Frequency,
        Mass,
        Response,
        Thickness,
    )
    from jaxplate._assess.screening import governing
    from jaxplate._assess.service import (
        Expansion,
        HarmonicDeflection,
        LossFactor,
        RandomDeflection,
        TransmissionLoss,
        Warpage,
    )
    from jaxplate._assess.stresses import FibreStrain, StrengthRatio
    from jaxplate._assess.verdict import assess
    from jaxplate._batch.sweep import sweep
    from jaxplate._case.case_file import CaseFile, read_case
    from jaxplate._core.aggregate import smooth_max, smooth_min
    from jaxplate._core.allowables import CRITERIA
    from jaxplate._core.details import Hole, Support, Zone
    from jaxplate._core.environment import Environment
    from jaxplate._core.inertia import Acceleration
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import (
        EdgeLoad,
        FunctionLoad,
        LineLoad,
        Load,
        PatchLoad,
        PointLoad,
        SineLoad,
        UniformLoad,
    )
    from jaxplate._core.losses import LossTable
    from jaxplate._core.material import Material, Strength
    from jaxplate._core.names import COUPLING_LIMIT, MODELS, SOLID_MODELS
    from jaxplate._core.plate import Plate, PointMass
    from jaxplate._core.ply_fields import Steering, Taper
    from jaxplate._core.stiffeners import Stiffener
    from jaxplate._design.blending.book import PlyBook
    from jaxplate._design.blending.driver import blend
    from jaxplate._design.blending.panels import Panel
    from jaxplate._design.direct.details import PadUp, Steered, Stiffened, Tapered
    from jaxplate._design.driver import optimize
    from jaxplate._design.front import pareto
    from jaxplate._design.problem import Problem
    from jaxplate._design.result.optimum import Optimum, ParetoFront
    from jaxplate._design.robust import Robust
    from jaxplate._design.space.domains import Between, OneOf
    from jaxplate._design.space.rules import Rules
    from jaxplate._design.space.stack import Plies, Stack
    from jaxplate._errors import ConvergenceWarning, InputError
    from jaxplate._fitting.identification import fit
    from jaxplate._fitting.outcome import Fit
    from jaxplate._formats.abaqus import write_abaqus
    from jaxplate._formats.layup import format_layup, parse_layers, parse_layup
    from jaxplate._formats.materials import MATERIALS, material
    from jaxplate._formats.nastran import CompositeProperty, read_nastran
    from jaxplate._formats.nastran_writer import write_nastran
    from jaxplate._formats.shell_model.writer import write_shell_model
    from jaxplate._plots.design import plot_history, plot_pareto, plot_sensitivity
    from jaxplate._plots.directions import plot_envelope, plot_stiffness
    from jaxplate._plots.ply_book import plot_ply_book
    from jaxplate._plots.spectra import plot_response, plot_transmission
    from jaxplate._plots.stack import plot_stack
    from jaxplate._plots.surfaces import plot_deflection, plot_modes
    from jaxplate._plots.through_thickness import plot_stresses, plot_warping
    from jaxplate._section.integrals import Section
    from jaxplate._section.models import CustomWarping, FoSDT, IteWF, Solid
    from jaxplate._sensitivity.study import Scatter, Sensitivity, sensitivity
    from jaxplate._solvers.options import Navier, Ritz
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'jaxplate' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f"jaxplate.{_HOME[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

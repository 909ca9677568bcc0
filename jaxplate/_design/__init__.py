"""Layup optimisation, stacking rules and sensitivity studies."""

from jaxplate._design.derivatives import Scatter, Sensitivity, sensitivity
from jaxplate._design.domains import Between, OneOf
from jaxplate._design.driver import optimize
from jaxplate._design.front import pareto
from jaxplate._design.optimum import Optimum, ParetoFront
from jaxplate._design.problem import Problem
from jaxplate._design.responses import (
    BucklingFactor,
    Deflection,
    Frequency,
    Limit,
    Mass,
    Response,
    StrengthRatio,
    Thickness,
)
from jaxplate._design.rules import Rules
from jaxplate._design.stack import Plies, Stack

__all__ = [
    "Between",
    "BucklingFactor",
    "Deflection",
    "Frequency",
    "Limit",
    "Mass",
    "OneOf",
    "Optimum",
    "ParetoFront",
    "Plies",
    "Problem",
    "Response",
    "Rules",
    "Scatter",
    "Sensitivity",
    "Stack",
    "StrengthRatio",
    "Thickness",
    "optimize",
    "pareto",
    "sensitivity",
]

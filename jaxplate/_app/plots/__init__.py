"""Pictures. Each function returns a matplotlib `Figure` and leaves pyplot alone."""

from jaxplate._app.plots.design import plot_history, plot_pareto, plot_sensitivity
from jaxplate._app.plots.stack import plot_stack
from jaxplate._app.plots.surfaces import plot_deflection, plot_modes
from jaxplate._app.plots.through_thickness import plot_stresses, plot_warping

__all__ = [
    "plot_deflection",
    "plot_history",
    "plot_modes",
    "plot_pareto",
    "plot_sensitivity",
    "plot_stack",
    "plot_stresses",
    "plot_warping",
]

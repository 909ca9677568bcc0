"""A laminate's failure envelope, and the polar plot of its stiffness."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxplate._analysis.calculator.directions import constants_around, failure_envelope
from jaxplate._analysis.calculator.first_ply import CriterionNames
from jaxplate._analysis.calculator.resultants import RESULTANTS, Resultants, as_vector
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import Real
from jaxplate._plots.figure import FAINT, UnitPair, as_unit, colour, literal, new_figure, require_drawable

_DIRECTIONS = np.linspace(0.0, 360.0, 181)


def plot_envelope(
    laminate: Laminate,
    axes: tuple[str, str] = ("Nx", "Ny"),
    *,
    criteria: CriterionNames = None,
    wrinkling_knockdown: Real = 1.0,
    loads: Mapping[str, Resultants] | None = None,
    line_load: UnitPair = None,
    moment: UnitPair = None,
) -> Figure:
    """The first-ply envelope of `failure_envelope`, with those of `loads` that lie in its plane, by label."""
    require_drawable("laminate", laminate, Laminate)
    points = np.asarray(
        failure_envelope(laminate, axes, criteria=criteria, wrinkling_knockdown=wrinkling_knockdown)
    )
    units = [
        as_unit("moment", moment) if name.startswith("M") else as_unit("line_load", line_load)
        for name in axes
    ]
    factors, columns = np.array([unit.factor for unit in units]), [RESULTANTS.index(name) for name in axes]
    figure, (panel,) = new_figure(6.0, 4.8)
    for line in (panel.axhline, panel.axvline):
        line(0.0, color=FAINT, linewidth=0.8, zorder=0)
    closed = np.vstack([points, points[:1]]) * factors
    panel.fill(*closed.T, color=colour(0), alpha=0.12)
    panel.plot(*closed.T, color=colour(0), label="first-ply failure")
    vectors = {label: np.asarray(as_vector(load)) for label, load in (loads or {}).items()}
    in_plane = {label: own[columns] for label, own in vectors.items() if not np.delete(own, columns).any()}
    for number, (label, pair) in enumerate(in_plane.items(), start=1):
        panel.plot(*(pair * factors), "o", color=colour(number), label=literal(label, 30))
    panel.set(xlabel=units[0].heading(axes[0]), ylabel=units[1].heading(axes[1]))
    panel.legend(fontsize=9)
    return figure


def plot_stiffness(laminate: Laminate, *, stress: UnitPair = None) -> Figure:
    """The effective moduli against the direction from x, in the plane and in bending."""
    require_drawable("laminate", laminate, Laminate)
    unit, constants = as_unit("stress", stress), constants_around(laminate, _DIRECTIONS)
    figure, panels = new_figure(8.4, 5.0, 1, 2, subplot_kw={"projection": "polar"})
    curves = {
        "in plane": (constants.Ex, constants.Gxy),
        "in bending": (constants.Ex_bending, constants.Gxy_bending),
    }
    greatest = max(unit.scaled(curve).max() for pair in curves.values() for curve in pair)
    for panel, (title, moduli) in zip(panels, curves.items(), strict=True):
        for number, (name, curve) in enumerate(
            zip(("Young's modulus", "shear modulus"), moduli, strict=True)
        ):
            panel.plot(np.radians(_DIRECTIONS), unit.scaled(curve), color=colour(number), label=name)
        panel.set(title=unit.heading(f"Moduli {title}"), ylim=(0.0, 1.05 * greatest))
        panel.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
        panel.set_rlabel_position(112.5)  # type: ignore[attr-defined]
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, fontsize=9)
    return figure

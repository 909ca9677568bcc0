"""Optimisation histories, sensitivities and Pareto fronts."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxplate._errors import InputError
from jaxplate._plots.figure import FAINT, colour, literal, new_figure

if TYPE_CHECKING:
    from jaxplate._design.result.optimum import Optimum, ParetoFront
    from jaxplate._sensitivity.study import Sensitivity

_STAGES = {"gradient": "gradient steps", "finish": "finish", "discrete": "discrete search"}
_VARIABLE_KINDS = ("angle: % per degree", "thickness: % per 1 %", "material: % per 1 %")
_MOST_BARS = 12
_MOST_STARTS = 64
_MET = 1e-6  # violations below this are drawn on a linear scale, so that zero has a place


def _require(name: str, value: object, field: str, maker: str) -> None:
    if not hasattr(value, field):
        raise InputError(f"{name} must be a result of jaxplate.{maker}, got {type(value).__name__}.")


def plot_history(optimum: "Optimum") -> Figure:
    """The best objective in each stage of `optimize`, over every start's, and how far limits are broken."""
    _require("optimum", optimum, "history", "optimize")
    history = optimum.history
    count = np.arange(len(history.stage))
    objective, violation = np.asarray(history.objective), np.asarray(history.violation)
    has_limits = bool(np.any(violation > 0))
    figure, axes = new_figure(
        7.0, 3.6 + 1.4 * has_limits, rows=1 + has_limits, sharex=True, height_ratios=(3, 1)[: 1 + has_limits]
    )
    starts = np.asarray(history.starts)
    if starts.size:
        lines = axes[0].plot(count[: len(starts)], starts[:, :_MOST_STARTS], color=FAINT, linewidth=0.6)
        lines[0].set_label("each start")
    # A stage may come round again, and each of its runs is a curve of its own.
    for stage, run in groupby(range(len(count)), history.stage.__getitem__):
        records = list(run)
        style: dict[str, Any] = {
            "color": colour(list(_STAGES).index(stage)),
            "marker": ".",
            "markevery": [-1],
        }
        label = _STAGES[stage] if records[0] == history.stage.index(stage) else None
        axes[0].plot(count[records], objective[records], label=label, **style)
        if has_limits:
            axes[1].plot(count[records], violation[records], **style)
    _limit_to_best(axes[0], objective, starts)
    axes[0].set_ylabel(literal(history.name))
    if len(count):
        figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    if has_limits:
        axes[1].set_yscale("symlog", linthresh=_MET)
        axes[1].set(ylabel="worst violation", yticks=[0, 1e-4, 1e-2, 1], ylim=(-_MET, None))
    axes[-1].set_xlabel("step of the search")
    return figure


def _limit_to_best(axes: Axes, objective: np.ndarray, starts: np.ndarray) -> None:
    """A few wild starts must not flatten the curve that matters."""
    best, others = objective[np.isfinite(objective)], starts[np.isfinite(starts)]
    if best.size and others.size:
        shown = np.concatenate([best, np.percentile(others, [3, 97])])
        if margin := 0.06 * np.ptp(shown):
            axes.set_ylim(shown.min() - margin, shown.max() + margin)


def plot_sensitivity(study: "Sensitivity") -> Figure:
    """For each response of `sensitivity`, the twelve variables that move it most."""
    _require("study", study, "normalized", "sensitivity")
    values = np.nan_to_num(np.asarray(study.normalized))
    kinds = np.array([{"angle": 0, "thickness": 1}.get(kind, 2) for kind in study.kinds])
    columns = min(len(values), 2)
    rows = -(-len(values) // columns)
    figure, axes = new_figure(max(6.4, 4.6 * columns), 0.4 + 3.2 * rows, rows, columns)
    for panel, name, row in zip(axes, study.responses, values, strict=False):
        # Rounding keeps plies that are equal by symmetry in their order.
        order = np.argsort(-np.abs(row).round(9), kind="stable")[:_MOST_BARS]
        order = order[np.abs(row[order]) > 1e-9]
        bars = panel.barh(np.arange(len(order)), row[order], color=[colour(kind) for kind in kinds[order]])
        panel.bar_label(bars, fmt="{:.3g}", fontsize=8, padding=2)
        panel.set_yticks(np.arange(len(order)), [literal(study.variables[index], 28) for index in order])
        panel.axvline(0, color="black", linewidth=0.6)
        panel.use_sticky_edges = False
        panel.margins(x=0.2)
        panel.locator_params(axis="x", nbins=5)
        panel.set(ylim=(_MOST_BARS - 0.4, -0.6), xlabel="change of the response (%)")
        panel.set_title(literal(name, 40), fontsize=10)
    for panel in axes[len(values) :]:
        panel.remove()
    keys = [Patch(color=colour(index)) for index in range(len(_VARIABLE_KINDS))]
    figure.legend(keys, _VARIABLE_KINDS, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    return figure


def plot_pareto(front: "ParetoFront") -> Figure:
    """The response of each design of `pareto` against its mass."""
    _require("front", front, "optima", "pareto")
    mass, values = np.asarray(front.mass), np.asarray(front.values)
    figure, (axes,) = new_figure(6.4, 4.0)
    axes.plot(mass, values, "o-", color=colour(0), linewidth=0.8)
    if values.size and values.min() > 0 and values.max() > 20 * values.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="mass", ylabel=literal(front.name))
    axes.grid(color=FAINT, linewidth=0.4)
    return figure

"""Draws conventions.png: python docs/images/conventions.py"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle

BLUE, GREEN, ORANGE, PALE = "#0072B2", "#009E73", "#D55E00", "#EEF3F7"
Point = tuple[float, float]


def arrow(axes: Axes, tail: Point, head: Point, colour: str = "black") -> None:
    axes.annotate(
        "", head, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    )


def label(axes: Axes, x: float, y: float, text: str, **style: object) -> None:
    axes.text(x, y, text, {"ha": "center", "va": "center", **style})


def plan(axes: Axes) -> None:
    axes.set_title("Seen from +z")
    axes.add_patch(Rectangle((0, 0), 6, 4, facecolor=PALE, edgecolor="black"))
    arrow(axes, (0, 0), (7, 0))
    arrow(axes, (0, 0), (0, 5))
    label(axes, 7.3, 0, "x")
    label(axes, 0, 5.3, "y")
    label(axes, -0.4, 2, "edge 1: x = 0", rotation=90)
    label(axes, 3, -0.4, "edge 2: y = 0")
    label(axes, 6.4, 2, "edge 3: x = a", rotation=90)
    label(axes, 3, 4.35, "edge 4: y = b")
    arrow(axes, (1.2, 1), (4.6, 3), BLUE)
    axes.plot([1.2, 4.6], [1, 1], "k--", linewidth=0.7)
    axes.add_patch(Arc((1.2, 1), 4, 4, theta2=30.5, color=BLUE))
    label(axes, 3.9, 1.6, "+30°", color=BLUE)
    label(axes, 2.7, 2.35, "fibres, axis 1", color=BLUE, rotation=30.5)
    label(axes, 3, -1.5, 'edges="CFFF" clamps x = 0.\nAngles turn from x towards y.')


def side(axes: Axes) -> None:
    axes.set_title("Seen from the side: [0/45/90]")
    plies = (("first ply, bottom", 0, BLUE), ("second ply", 45, "#E69F00"), ("last ply, top", 90, GREEN))
    for ply, (place, angle, colour) in enumerate(plies):
        axes.add_patch(Rectangle((1, 1 + ply), 5.5, 1, facecolor=colour, alpha=0.4, edgecolor="black"))
        label(axes, 3.75, 1.5 + ply, f"{place}: {angle}°")
    arrow(axes, (0.6, 0.6), (0.6, 5))
    label(axes, 0.6, 5.3, "z")
    for z, text in ((1, "−h/2"), (2.5, "0"), (4, "+h/2")):
        axes.plot([0.45, 0.75], [z, z], "k", linewidth=0.8)
        label(axes, 0.35, z, text, ha="right")
    for x in np.linspace(1.4, 6.1, 6):
        arrow(axes, (x, 0.1), (x, 0.95), ORANGE)
    label(axes, 3.75, -0.4, "pressure q > 0", color=ORANGE)
    label(axes, 3.3, -1.5, "A positive pressure and a positive\ndeflection both point along +z.")


def coupling(axes: Axes) -> None:
    axes.set_title("The sign of B: [0/90] pulled along x")
    x = np.linspace(0.5, 6, 50)
    middle = 2.9 - 0.11 * (x - 3.25) ** 2
    axes.fill_between(x, middle - 0.7, middle, facecolor=BLUE, alpha=0.4, edgecolor="black")
    axes.fill_between(x, middle, middle + 0.7, facecolor=GREEN, alpha=0.4, edgecolor="black")
    label(axes, 3.25, 2.5, "0°, stiff")
    label(axes, 3.25, 3.2, "90°, soft")
    arrow(axes, (0.5, middle[0]), (-0.6, middle[0]), ORANGE)
    arrow(axes, (6, middle[0]), (7.1, middle[0]), ORANGE)
    label(axes, 6.8, middle[0] + 0.45, "$N_x > 0$", color=ORANGE)
    label(axes, 3.25, 4.5, r"$B = \int Q\, z\, \mathrm{d}z$")
    label(axes, 3.25, 0.2, "[0/90]: $B_{11} < 0$\n[45/−45]: $B_{16} = B_{26} < 0$")
    label(axes, 3.25, -1.5, "The soft top ply stretches more.\nReversing the plies reverses B.")


if __name__ == "__main__":
    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    for axes, draw in zip(figure.subplots(1, 3), (plan, side, coupling), strict=True):
        draw(axes)
        axes.set(xlim=(-0.9, 7.6), ylim=(-2.1, 5.6), aspect="equal")
        axes.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110, metadata={"Software": None})

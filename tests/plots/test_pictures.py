"""What is drawn is read back from the figure and compared with closed forms or with the input."""

import io
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxplate as jp

MM = ("mm", 1e3)
E, NU, H, Q = 70e9, 0.3, 3e-3, 1e3
PLATE = jp.Plate(0.3, 0.2)
METAL = jp.Laminate(jp.Material.isotropic(E, NU, 2700.0), [0, 0], H / 2)
THIN = {"model": "clt", "solver": jp.Navier()}
WAVE = np.pi**2 * (1 / 0.3**2 + 1 / 0.2**2)
PEAK = Q / (E * H**3 / (12 * (1 - NU**2)) * WAVE**2)
AWKWARD = r"_$\nonsense{ $ 5%"


@pytest.fixture(scope="module")
def bent():
    return jp.bend(METAL, PLATE, jp.SineLoad(Q), **THIN)


def draw(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure


def test_the_stack_has_its_first_ply_at_the_bottom():
    carbon = replace(jp.material("T300/5208"), name=AWKWARD)
    laminate = jp.Laminate(
        [carbon, carbon, jp.material("PVC-H80"), carbon], [30, 30, 0, -45], [1e-3, 1e-3, 7e-3, 1e-3]
    )
    (axes,) = draw(jp.plot_stack(laminate, length=MM)).axes
    upwards = [text.get_text() for text in sorted(axes.texts, key=lambda text: text.get_position()[::-1])]
    assert upwards[:3] + upwards[4:11] == [
        "1–2",
        "30°",
        "2 × 1 mm",
        "3",
        "0°",
        "7 mm",
        "PVC-H80",
        "4",
        "-45°",
        "1 mm",
    ]
    bottoms = [path.vertices[:, 1].min() for path in axes.collections[0].get_paths()]
    assert bottoms == pytest.approx([-5, -4, -3, 4])
    assert axes.get_title() == "[30_2/PVC-H80/-45], 10 mm thick"


def test_a_tall_stack_draws_its_angles_as_a_curve():
    (axes,) = jp.plot_stack(jp.Laminate(jp.material("T300/5208"), [135, 90] * 100, 1e-4)).axes
    shown = np.interp(axes.lines[0].get_xdata()[:4], axes.get_xticks(), [-90, -45, 0, 45, 90])
    assert shown == pytest.approx([-45, -45, 90, 90])


def test_third_order_warping_is_reddys_cubic():
    axes = draw(jp.plot_warping(METAL, models="tosdt", length=MM)).axes
    phi, z = axes[0].lines[0].get_data()
    np.testing.assert_allclose(phi, z - 4 * z**3 / (3 * 3.0**2), atol=1e-12)
    np.testing.assert_allclose(axes[1].lines[0].get_xdata(), 0, atol=1e-12)


def test_each_stress_is_drawn_where_it_is_largest(bent):
    figure = draw(jp.plot_stresses({AWKWARD: bent}, length=MM, stress=("kPa", 1e-3)))
    centre, corner = "x = 150 mm, y = 100 mm", "x = 0 mm, y = 0 mm"
    places = [centre, centre, corner, "x = 0 mm, y = 100 mm", "x = 150 mm, y = 0 mm", centre]
    assert [panel.get_title() for panel in figure.axes] == places
    shear, z = figure.axes[3].lines[0].get_data()
    shear_force = Q * np.pi / 0.3 / WAVE
    np.testing.assert_allclose(shear, 1e-3 * 1.5 * shear_force / H * (1 - (z / 1.5) ** 2), atol=1e-8)
    assert len(figure.legends[0].texts) == 1
    assert jp.plot_stresses(bent, at=(0.1, 0.05)).axes[0].get_title() == "x = 0.1, y = 0.05"


def test_the_deflection_peaks_at_the_centre(bent):
    axes = draw(jp.plot_deflection(bent, length=MM)).axes[0]
    assert axes.get_title() == f"SSSS, largest deflection {1e3 * PEAK:.4g} mm"
    np.testing.assert_allclose(axes.lines[-1].get_xydata(), [[150, 100]])
    levels = axes.collections[0].levels
    assert levels[0] == 0 < levels[-2] < 1e3 * PEAK <= levels[-1]


def test_the_second_mode_has_a_lobe_on_either_side_of_mid_length():
    modes = jp.vibrate(METAL, PLATE, 2, **THIN)
    _, second = draw(jp.plot_modes(modes)).axes
    assert second.get_title() == f"2: {modes.hertz[1]:.5g} Hz"
    trough, *_, crest = second.collections[0].get_paths()
    centres = [lobe.get_extents().get_points().mean(axis=0) for lobe in (crest, trough)]
    np.testing.assert_allclose(centres, [[0.075, 0.1], [0.225, 0.1]], atol=1e-3)


def test_a_history_has_a_curve_for_each_stage():
    history = SimpleNamespace(
        name=AWKWARD,
        stage=("gradient", "gradient", "discrete", "gradient"),
        evaluations=np.array([2, 4, 50, 60]),
        objective=np.array([3.0, 2.0, 2.2, 2.1]),
        violation=np.array([0.5, 0.0, 0.0, 0.0]),
        starts=np.array([[3.0, np.nan], [2.0, 2.5]]),
    )
    top, bottom = draw(jp.plot_history(SimpleNamespace(history=history))).axes
    assert [line.get_xydata().tolist() for line in top.lines[2:]] == [
        [[0, 3], [1, 2]],
        [[2, 2.2]],
        [[3, 2.1]],
    ]
    assert bottom.lines[0].get_ydata().tolist() == [0.5, 0]


def test_sensitivities_are_ranked_by_size():
    study = SimpleNamespace(
        responses=(AWKWARD,),
        variables=("angle 1", "thickness 1", "E1", "rho"),
        kinds=("angle", "thickness", "E1", "rho"),
        normalized=np.array([[0.1, -3.0, -0.9, 0.0]]),
    )
    (axes,) = draw(jp.plot_sensitivity(study)).axes
    bars = zip(axes.get_yticklabels(), axes.patches, strict=True)
    assert [(name.get_text(), bar.get_width()) for name, bar in bars] == [
        ("thickness 1", -3),
        ("E1", -0.9),
        ("angle 1", 0.1),
    ]


@pytest.mark.parametrize("points", [[[1.0, 90.0], [2.0, 1.0]], []])
def test_a_pareto_front_even_an_empty_one(points):
    mass, values = np.reshape(points, (-1, 2)).T
    (axes,) = draw(jp.plot_pareto(SimpleNamespace(name=AWKWARD, mass=mass, values=values, optima=()))).axes
    assert axes.lines[0].get_xydata().tolist() == points


def test_what_cannot_be_drawn_is_refused(bent):
    with pytest.warns(Warning, match="NaN"):
        failed = jp.bend(jax.tree.map(lambda leaf: -leaf, METAL), PLATE, jp.SineLoad(Q), **THIN)
    for plot, cause in [
        (lambda: jp.plot_stack("[0/90]s"), "Laminate"),
        (lambda: jp.plot_stack(METAL, length="mm"), "label and a positive factor"),
        (lambda: jp.plot_stack(jax.tree.map(lambda leaf: np.stack([leaf] * 2), METAL)), "one design"),
        (lambda: jp.plot_modes(bent), "Vibration or"),
        (lambda: jp.plot_stresses(bent, at=(150, 100)), "on the 0.3 × 0.2 plate"),
        (lambda: jp.plot_deflection(failed), "no answer to draw"),
        (lambda: jp.plot_history(bent), "optimize"),
    ]:
        with pytest.raises(jp.InputError, match=cause):
            plot()


def test_a_figure_shows_itself_without_pyplot():
    script = (
        "import sys; from jaxplate._plots.figure import new_figure;"
        "print(new_figure(1, 1)[0]._repr_png_()[1:4], 'matplotlib.pyplot' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "b'PNG' False"

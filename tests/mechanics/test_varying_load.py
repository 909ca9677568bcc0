"""Edge loads that vary linearly along their edges."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._app.main import main

ALUMINIUM, CARBON, FOAM = (jp.material(name) for name in ("aluminium", "T300/5208", "PVC-H80"))
H, B = 1e-3, 1.0
THIN = jp.Laminate(jp.Material.isotropic(70e9, 0.3, rho=2700.0), [0.0], H)
D = 70e9 * H**3 / (12 * (1 - 0.3**2))
UNSYMMETRIC = jp.Laminate(CARBON, [30, -20, 60], 1e-3)
SANDWICH = jp.Laminate([ALUMINIUM, FOAM, ALUMINIUM], [0, 0, 0], [4e-4, 0.03, 4e-4])
BENDING = jp.EdgeLoad(-1.0, Nx_end=1.0)


# For Nx = N0 (1 - alpha y / b), recomputed by a separate calculation. With SSSS, k = N0 b^2 / (pi^2 D).
# With the unloaded edges clamped, which is Leissa and Kang's problem, N0 b^2 / D.
@pytest.mark.parametrize(
    ("edges", "alpha", "scale", "values"),
    [
        ("SSSS", 1, np.pi**2, (15.151, 9.743, 7.812)),
        ("SSSS", 2, np.pi**2, (29.099, 24.122, 25.528)),
        ("SCSC", 2, 1.0, (400.39, 411.79, 391.55)),
    ],
)
def test_reference_buckling_loads(edges, alpha, scale, values):
    load = jp.EdgeLoad(-1.0, Nx_end=alpha - 1.0)
    for aspect, value in zip((0.4, 0.6, 1.0), values, strict=True):
        factor = jp.buckle(THIN, jp.Plate(aspect * B, B, edges), load).factors[0]
        assert factor * B**2 / (scale * D) == approx(value, rel=5e-4)


def test_the_verdict_resolves_a_long_web_and_a_narrow_strip():
    for a, load, k in ((6.0, BENDING, 23.9), (1.0, jp.EdgeLoad(-1.0, Nx_end=3.0), 5.98 * 4**2)):
        found = jp.assess(THIN, jp.Plate(a, B), jp.BucklingFactor(load))
        # Design codes for steel webs have k = 23.9 in bending, and 5.98 (1 - psi)^2 beyond it.
        assert found.values["buckling"] * B**2 / (np.pi**2 * D) == approx(k, rel=3e-3)


@pytest.mark.parametrize("how", [{"solver": jp.Ritz(7)}, {"model": "refined", "solver": jp.Ritz(4)}], ids=str)
def test_equal_ends_are_a_uniform_load(how):
    plate, uniform = jp.Plate(0.3, 0.2, "CSCS"), jp.EdgeLoad(-2e4, 3e3, 5e3)

    def results(load):
        bent = jp.bend(UNSYMMETRIC, plate, jp.UniformLoad(1e3), prestress=load, **how)
        frequency = jp.vibrate(UNSYMMETRIC, plate, prestress=load, **how).hertz[0]
        factor = jp.buckle(UNSYMMETRIC, plate, load, **how).factors[0]
        return np.array([bent.max_deflection(), jp.strength(UNSYMMETRIC, bent).ratio, frequency, factor])

    assert results(replace(uniform, Nx_end=-2e4, Ny_end=3e3)) == approx(results(uniform), rel=1e-6)


def test_splines_agree_with_polynomials():
    plate, load = jp.Plate(0.3, 0.2, "SCSS"), jp.EdgeLoad(-2e4, 4e3, 1e3, Nx_end=3e4, Ny_end=-6e3)
    plate_model, refined = (
        np.array(
            [
                jp.buckle(UNSYMMETRIC, plate, load, **how).factors[0],
                jp.bend(UNSYMMETRIC, plate, prestress=load, **how).deflection(0.1, 0.15),
            ]
        )
        for how in ({}, {"model": "refined", "solver": jp.Ritz(12)})
    )
    assert refined == approx(plate_model, rel=0.02)


def test_a_free_unsymmetric_plate_curls_as_classical_theory_says_at_each_point():
    """Two supports leave it free but for its twist, which a cross-ply does not have."""
    laminate, plate = jp.Laminate(CARBON, [0, 90], 1e-3), jp.Plate(2.0, 0.1, "SFSF")
    load = jp.EdgeLoad(1e-3, Nx_end=3e-3)
    bent = jp.bend(laminate, plate, prestress=load, model="clt")
    curvature = jp.ply_stresses(laminate, jp.EdgeLoad(2e-3)).curvature[0]
    assert bent.deflection(1.0, 0.05) == approx(float(curvature) * plate.a**2 / 8, rel=5e-3)


@pytest.mark.parametrize("model", ["ite-wf", "refined"])
def test_strength_is_that_of_the_worst_corner(model):
    laminate, plate = jp.Laminate(CARBON, [0, 90, 0], 8e-3), jp.Plate(0.3, 0.2)
    load, corner = jp.EdgeLoad(-1e4, -2e4, 3e3, Nx_end=2e4, Ny_end=3e4), jp.EdgeLoad(2e4, 3e4, 3e3)
    flat = jp.strength(laminate, load, plate=plate)
    ratios = [jp.strength(laminate, replace(corner, Nx=Nx)).ratio for Nx in (-1e4, 2e4)]
    assert flat.ratio == approx(min(ratios)) and (flat.x, flat.y) == (0.3, 0.2 * np.argmin(ratios))
    bent = jp.bend(laminate, plate, jp.UniformLoad(1e-3), prestress=load, model=model)
    assert jp.strength(laminate, bent).ratio == approx(float(flat.ratio), rel=1e-4)


def test_a_face_wrinkles_where_the_compression_peaks_and_a_free_edge_only_under_its_own_load():
    def factor(edges, load):
        return jp.assess(SANDWICH, jp.Plate(0.3, 0.3, edges), jp.BucklingFactor(load * 1e5)).values[
            "buckling"
        ]

    inside = factor("CCCC", jp.EdgeLoad(-1.0))
    assert factor("CCCC", BENDING) == factor("CCCF", BENDING) == approx(inside)
    assert factor("FCFC", BENDING) < 0.8 * inside


def test_large_deflection_begins_as_the_linear_one():
    plate, how = jp.Plate(0.3, 0.2, imperfection=1e-6), {"solver": jp.Ritz(8)}
    laminate = jp.Laminate(ALUMINIUM, [0.0], 2e-3)
    load = BENDING * (0.75 * jp.buckle(laminate, plate, BENDING, **how).factors[0])
    bent = jp.bend(laminate, plate, prestress=load, large_deflection=True, **how)
    assert bent.max_deflection() == approx(3e-6, rel=5e-3)


def test_what_cannot_take_it_says_so():
    with pytest.raises(jp.InputError, match=r"Navier.*varies"):
        jp.buckle(THIN, jp.Plate(1.0, 1.0), BENDING, solver=jp.Navier())
    with pytest.raises(jp.InputError, match="at one point"):
        jp.ply_stresses(THIN, BENDING)
    with pytest.raises(jp.InputError, match="as its prestress"):
        jp.strength(UNSYMMETRIC, jp.bend(UNSYMMETRIC, jp.Plate(0.3, 0.2), jp.UniformLoad(1.0)), BENDING)


WEB = """
version = 1
laminate = { layup = "[±45]2s", material = "T300/5208", ply_thickness = "0.25 mm" }
plate = { a = "300 mm", b = "200 mm" }
load_cases = [{ name = "gust", Nx = ["-200 N/mm", "100 N/mm"], Mx = "1 N" }]
limits = { buckling = 1, strength = 1 }
"""


def test_a_case_file_its_sweep_and_its_faults(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, text):
        (tmp_path / "web.toml").write_text(text, encoding="utf-8")
        main([command, "web.toml", "--json", "--no-cache"])
        return json.loads(capsys.readouterr().out)

    laminate, plate = jp.Laminate(CARBON, jp.parse_layup("[±45]2s"), 0.25e-3), jp.Plate(0.3, 0.2)
    factors = [
        float(jp.buckle(laminate, plate, jp.EdgeLoad(-2e5, Nx_end=end)).factors[0]) for end in (1e5, -2e5)
    ]
    (gust,) = run("analyze", WEB)["load_cases"]
    assert (
        gust["buckling"]["factors"][0] == approx(factors[0], rel=0.01) and gust["strength"]["y"] is not None
    )
    run("sweep", WEB + 'sweep = { grid = { Nx_end = ["100 N/mm", "-200 N/mm"] }, responses = ["buckling"] }')
    rows = np.genfromtxt("web_results.csv", delimiter=",", names=True, encoding="utf-8")
    assert rows["buckling"] == approx(factors, rel=0.01)
    for fault, text in {
        "from, to": WEB.replace('"100 N/mm"', '"100 N/mm", "0 N/mm"'),
        "Navier": WEB + 'analysis = { solver = "navier" }',
        "needs a plate": WEB.replace("plate =", "#"),
    }.items():
        assert fault in json.dumps(run("analyze", text)["error"])

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from composites import laminated_plate

import jaxplate as jp
from jaxplate._app.main import main

CARBON = jp.material("T300/5208")
CROSS_PLY = jp.Laminate(CARBON, [0, 90, 0], 5e-3)
SKEW = jp.Laminate(CARBON, [0, 30, -45], 5e-3)
CASE = """version = 1
units.length = "mm"
laminate = { layup = "[0/90/0]", material = "T300/5208", ply_thickness = 5 }
"""


def integral(values, laminate):
    return ((np.array([7, 32, 12, 32, 7]) / 90) @ values) @ laminate.thicknesses


def test_strains_against_the_stiffness_of_composites():
    loads = np.array([1000.0, -300, 200, 4, -7, 2])
    peer = laminated_plate([0, 30, -45], plyt=5e-3, laminaprop=(181e9, 10.3e9, 0.28, 7.17e9, 7.17e9, 7.17e9))
    state, expected = jp.ply_stresses(SKEW, jp.Resultants(*loads)), np.linalg.solve(peer.ABD, loads)
    np.testing.assert_allclose([*state.mid_plane_strain, *state.curvature], expected, rtol=1e-9)
    for at, name in enumerate(("xx", "yy", "xy")):
        np.testing.assert_allclose(
            getattr(state.strain, name), expected[at] + state.z * expected[3 + at], rtol=1e-8
        )


def test_stresses_add_up_to_the_resultants_and_leave_the_faces_free():
    loads = [1000.0, -300, 200, 4, -7, 2, 50, -80]
    state = jp.ply_stresses(SKEW, jp.Resultants(*loads))
    s = state.stress
    parts = s.xx, s.yy, s.xy, s.xx * state.z, s.yy * state.z, s.xy * state.z, s.xz, s.yz
    np.testing.assert_allclose([integral(part, SKEW) for part in parts], loads, rtol=1e-9)
    np.testing.assert_allclose([[own[0, 0], own[-1, -1]] for own in (s.xz, s.yz)], 0, atol=1e-6)
    c, n = np.cos(np.radians(30)), np.sin(np.radians(30))
    np.testing.assert_allclose(
        state.ply_stress.xx[:, 1], (c * c * s.xx + n * n * s.yy + 2 * c * n * s.xy)[:, 1]
    )
    solid = jp.ply_stresses(jp.Laminate(jp.material("aluminium"), [0, 0, 0], 1.0), jp.Resultants(Qx=2.0))
    assert solid.stress.xz[2, 1] == pytest.approx(1.5 * 2.0 / 3)


def test_first_and_last_ply_after_kaw():
    load = jp.Resultants(Nx=1.0)
    first, last = (own(CROSS_PLY, load, criteria="tsai-wu") for own in (jp.ply_failure, jp.last_ply_failure))
    assert (first.ratio, first.ply, first.mode) == (pytest.approx(7.277e6, rel=1e-4), 1, "matrix tension")
    assert last.ratio == pytest.approx(1.5e7, rel=1e-6)
    np.testing.assert_allclose(last.ply_ratios, [last.ratio, first.ratio, last.ratio])
    assert last.ply_modes == ["fibre tension", "matrix tension", "fibre tension"]
    # Across the stack, the outer plies crack first, and the middle one then carries Xt t alone.
    assert jp.last_ply_failure(CROSS_PLY, jp.Resultants(Ny=1.0), criteria="tsai-wu").ratio == pytest.approx(
        7.5e6
    )
    shear = [
        own(CROSS_PLY, jp.Resultants(Nxy=1.0), criteria="tsai-wu")
        for own in (jp.ply_failure, jp.last_ply_failure)
    ]
    assert [own.ratio for own in shear] == pytest.approx([68e6 * 0.015] * 2)


@pytest.mark.slow
def test_both_ratios_under_jit_vmap_and_grad():
    def ratios(angles):
        laminate, load = jp.Laminate(CARBON, angles, 5e-3), jp.Resultants(Nx=1e6, Mx=100.0)
        found = [
            own(laminate, load, criteria="tsai-wu").ratio for own in (jp.ply_failure, jp.last_ply_failure)
        ]
        return sum(found), found

    points = np.array([2.0, 80.0, -3.0]) + 1e-4 * np.vstack(
        [np.zeros(3), np.eye(3), -np.eye(3), [np.nan] * 3]
    )
    (total, (first, last)), slopes = jax.jit(jax.vmap(jax.value_and_grad(ratios, has_aux=True)))(points)
    assert last[0] > first[0] and np.isnan([first[-1], last[-1]]).all()
    np.testing.assert_allclose(slopes[0], (total[1:4] - total[4:7]) / 2e-4, rtol=1e-4)


def test_core_shear_is_final():
    metal, core = jp.material("aluminium"), jp.material("PVC-H80")
    sandwich, load = (
        jp.Laminate([metal, core, metal], [0, 0, 0], [5e-4, 0.02, 5e-4]),
        jp.Resultants(Mx=1.0, Qx=1e4),
    )
    first, last = (
        own(sandwich, load, criteria=("yield", "core-shear")) for own in (jp.ply_failure, jp.last_ply_failure)
    )
    assert (first.mode, first.ratio) == ("core shear", pytest.approx(1.15e6 * 0.0205 / 1e4, rel=2e-3))
    assert (last.ratio, last.ply_modes) == (first.ratio, ["none", "core shear", "none"])


def test_every_point_of_an_envelope_just_fails():
    points = np.asarray(jp.failure_envelope(SKEW, ("Nx", "Mxy"), criteria="tsai-wu"))
    ratios = [
        jp.ply_failure(SKEW, jp.Resultants(Nx=n, Mxy=m), criteria="tsai-wu").ratio for n, m in points[::15]
    ]
    assert ratios == pytest.approx([1.0] * 12)
    assert np.sign(points[::45]).tolist() == [[1, 0], [0, 1], [-1, 0], [0, -1]]
    with pytest.raises(jp.InputError, match="Unknown resultant"):
        jp.failure_envelope(SKEW, ("Nx", "Nz"))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")

    def run(text, *flags, command="analyze"):
        Path("case.toml").write_text(text, encoding="utf-8")
        code, out = main([command, "case.toml", *flags]), capsys.readouterr()
        return code, json.loads(out.out) if "--json" in flags else out.out + out.err

    return run


def test_a_case_with_no_plate(run):
    text = CASE + 'analysis.criteria = "tsai-wu"\nload_cases = [{ Nx = 1000 }, { Mx = "2 kN m/m" }]\n'
    code, document = run(text + "limits.strength = 7.3", "--json")
    (pulled, bent), polar = document["calculator"]["load_cases"], document["calculator"]["polar"]
    assert (code, document["plate"], document["verdict"]) == (1, None, "Limits not met: strength: load 1.")
    assert (pulled["first_ply"]["ratio"], pulled["last_ply"]["ratio"]) == pytest.approx((7.277, 15), rel=1e-4)
    assert pulled["plies"][1]["top"]["ply_stress"]["22"] == pytest.approx(5.472, rel=1e-3)  # as in Kaw
    assert bent["curvature"][0] == pytest.approx(2000 * np.linalg.inv(document["laminate"]["D"])[0, 0])
    assert document["calculator"]["envelopes"][0]["points"][0] == pytest.approx([7277, 0], rel=1e-4)
    constants = document["laminate"]["engineering_constants"]
    assert polar["Ex"][::18] == pytest.approx([constants["Ex"], constants["Ey"]])

    code, shown = run(text + "limits.strength = 7", "--report", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert code == 0 and page.count("<img") == 4
    for words in ("Ply stresses (MPa): load 2", "The last ply fails at 15 times", "Every limit is met"):
        assert words in shown and words in page


def test_what_a_laminate_alone_cannot_show_is_named(run):
    code, document = run(
        CASE + 'analysis.criteria = "tsai-wu"\nload_cases = [{ Nx = -1, Qx = 1 }]', "--json", "--strict"
    )
    assert code == 1 and [line.split(":")[0] for line in document["unchecked"]] == [
        "interlaminar shear of 'T300/5208'",
        "buckling",
    ]
    weak = (
        CASE.replace('"T300/5208"', '"m"')
        + "materials.m = { E = 70000, nu = 0.3 }\nload_cases = [{ Mx = 1 }]"
    )
    code, document = run(weak, "--json")
    assert code == 0 and document["calculator"]["load_cases"][0]["first_ply"] is None
    assert document["unchecked"][0].startswith("strength")


@pytest.mark.parametrize(
    ("more", "command", "cause"),
    [
        ("load_cases = [{ pressure = 1 }]", "analyze", "needs a plate"),
        ("load_cases = [{ Nx = -1 }]\nlimits.buckling = 1", "analyze", "this limit needs a [plate]"),
        ("limits.mass = 1", "analyze", "this limit needs a [plate]"),
        ("sweep.grid.angle_1 = [0, 1]", "sweep", "plate: missing"),
        ('optimize = { minimize = "thickness", plies = [{ thickness = 1 }] }', "optimize", "plate: missing"),
    ],
)
def test_what_needs_a_plate_is_refused(run, more, command, cause):
    code, shown = run(CASE + more, command=command)
    assert code == 2 and cause in shown

"""The verdict names what it did not check."""

import jaxplate as jp

CARBON, PLATE = jp.material("T300/5208"), jp.Plate(0.3, 0.3)
STRETCH, SQUEEZE = jp.EdgeLoad(Nx=1e4), jp.EdgeLoad(Nx=-1e3)
CROSS_PLY = jp.Laminate(CARBON, [0, 90, 90, 0], 5e-4)


def unchecked(responses, laminate=CROSS_PLY, plate=PLATE, **method):
    found = jp.assess(laminate, plate, responses, **method)
    assert all(text in found.verdict for text in found.unchecked)
    return " ".join(found.unchecked)


def test_nothing_is_named_when_all_is_checked():
    assert unchecked(jp.StrengthRatio(edge_load=STRETCH) >= 1) == ""


def test_compression_without_a_buckling_factor():
    assert "buckling" in unchecked(jp.StrengthRatio(edge_load=SQUEEZE))
    assert "stability = false" in unchecked(jp.StrengthRatio(edge_load=SQUEEZE, stability=False) >= 1)
    assert unchecked(jp.StrengthRatio(edge_load=SQUEEZE) >= 1) == ""


def test_free_edges_of_unlike_plies():
    coupon, strength = jp.Plate(0.2, 0.04, "CFCF"), jp.StrengthRatio(edge_load=STRETCH)
    assert "'delamination'" in unchecked(strength, plate=coupon)
    assert unchecked(strength, jp.Laminate(CARBON, [0] * 4, 5e-4), coupon) == ""


def test_a_honeycomb_without_a_cell_size():
    core = jp.Material.honeycomb(5e8, 3e8, 1.5e8, 50.0)
    sandwich = jp.Laminate([CARBON, core, CARBON], [0, 0, 0], [5e-4, 0.01, 5e-4])
    assert "`cell_size`" in unchecked(jp.StrengthRatio(edge_load=SQUEEZE), sandwich)


def test_a_deflection_that_leaves_out_the_compression_beside_it():
    pressure, method = jp.SineLoad(100.0), {"model": "clt", "solver": jp.Navier()}
    others = [jp.StrengthRatio(pressure, SQUEEZE), jp.BucklingFactor(SQUEEZE)]
    assert "prestress" in unchecked([jp.Deflection(pressure), *others], **method)
    assert unchecked([jp.Deflection(pressure, prestress=SQUEEZE), *others], **method) == ""

import json

import numpy as np
import pytest
from specimens import approx

import jaxplate as jp
from jaxplate._app.main import main
from jaxplate._validation.comparisons import CASES, paper_quantities


def test_validate_reproduces_the_paper_and_pagano(capsys):
    assert main(["validate", "--json", "--no-cache"]) == 0
    rows = json.loads(capsys.readouterr().out)["comparisons"]
    paper = [row for row in rows if row["source"] == "Loredo and Castel"]
    assert (len(paper), len(rows)) == (768, 777)
    for row in paper:
        is_thick_shear = row["a_over_h"] == 2 and row["quantity"].startswith("s")
        assert row["computed"] == approx(row["published"], rel=2e-3 if is_thick_shear else 1e-4), row
    assert all(row["passed"] for row in rows)


def test_validate_prints_computed_beside_published_and_fails_on_a_mismatch(capsys, monkeypatch):
    assert main(["validate", "--model", "fosdt", "--no-cache"]) == 0
    assert any("6.6164" in line and "cross_ply" in line for line in capsys.readouterr().out.splitlines())
    monkeypatch.setitem(CASES, "general", CASES["general"]._replace(angles=(0, 31, 0)))
    assert main(["validate", "--model", "fosdt", "--no-cache"]) == 1


@pytest.mark.parametrize(("a_over_h", "w"), [(2, 6.6519), (4, 2.7567), (10, 0.91965)])
def test_tozz4_with_continuous_shear_stress(a_over_h, w):
    assert paper_quantities(CASES["cross_ply"], a_over_h, "tozz4")["w"] == approx(w, rel=5e-5)


def test_the_papers_core_is_accepted_with_a_warning():
    with pytest.warns(UserWarning, match="nu31"):
        core = jp.Material(4e4, 4e4, 5e5, 1.6e4, 6e4, 6e4, 0.25, 0.25, 0.25, 100.0)
    assert np.isfinite(jp.section(jp.Laminate(core, [0, 0, 0], 1.0)).D).all()

"""The audit's stored answers pass, and a sample of its panels still gives them."""

import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def with_the_benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])


def test_the_stored_answers_pass():
    from benchmarks.audit import report

    assert len({own.panel.name for own in report.comparisons()}) == 450
    assert report.main() == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "035",  # core shear at a support, under angled faces
        "108",  # core shear just off a clamp, with two cores
        "109",  # a foam crushed by a small patch, under compression
        "144",  # a honeycomb crushed over a foam
        "300",  # wrinkling at a free corner, with cure and a moment
        "392",  # wrinkling where cure bends unlike faces against a clamp
        *(f"{number:03}" for number in range(305, 450, 12)),
    ],
)
def test_todays_answers_are_the_stored_ones_and_pass(name):
    from benchmarks.audit import report
    from benchmarks.audit.panels import read_panels
    from benchmarks.audit.run_product import PRODUCT_FILE, assessed

    live, stored = assessed(read_panels()[int(name)]), json.loads(PRODUCT_FILE.read_text())[name]
    assert live.keys() == stored.keys()
    for response, (value, error, _) in live.items():
        assert value == pytest.approx(stored[response][0], rel=1e-3 + error), response
    assert not [each for each in report.comparisons({name: live}) if each.is_unsaid]

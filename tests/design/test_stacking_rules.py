from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLY, QUAD

import jaxplate as jp

ALL = jp.Rules(
    angles=QUAD, symmetric=True, balanced=True, min_share=0.1, max_run=2, max_step=45, outer_45=True
)


def broken(rules, stack):
    return {sentence.split(":")[0] for sentence in rules.check(stack)}


def by_the_book(angles):
    count = Counter(angles)
    holds = {
        "angles": set(angles) <= set(QUAD),
        "symmetric": angles == angles[::-1],
        "balanced": count[45] == count[-45] and count[30] == count[-30],
        "min_share": all(10 * count[angle] >= len(angles) for angle in QUAD),
        "max_run": all(len(list(run)) <= 2 for _, run in groupby(angles)),
        "max_step": all(min(abs(a - b), 180 - abs(a - b)) <= 45 for a, b in pairwise(angles)),
        "outer_45": abs(angles[0]) == abs(angles[-1]) == 45,
    }
    return {rule for rule, ok in holds.items() if not ok}


def test_checker_agrees_with_a_plain_reading_of_the_rules():
    rng = np.random.default_rng(0)
    seen = Counter()
    for _ in range(600):
        angles = rng.choice([*QUAD, 30, -30], rng.integers(1, 8), p=[0.23] * 4 + [0.04] * 2).tolist()
        angles += angles[::-1][rng.integers(2) :] if rng.random() < 0.6 else []
        assert broken(ALL, angles) == by_the_book(angles), angles
        seen.update(by_the_book(angles))
    assert len(seen) == 7 and max(seen.values()) < 600


def test_a_good_stack_passes_however_its_angles_are_written():
    assert ALL.check(jp.parse_layup("[45/0/-45/90]s")) == ()
    assert ALL.check([225, 180, 135, -90, 90, -45, 0, 45]) == ()


def test_sentences_name_the_ply():
    assert jp.Rules(max_step=45).check([45, 0, 90]) == (
        "max_step: ply 3 at 90° turns 90° from the ply below, more than 45°.",
    )
    assert "25.0% of the ply thickness lies at 90°" in jp.Rules(min_share={90: 0.3}).check([0, 0, 0, 90])[0]


def test_a_core_is_exempt_and_parts_its_neighbours():
    materials = [CARBON, CARBON, FOAM, CARBON, CARBON]
    laminate = jp.Laminate(materials, [90, 90, 0, 90, 90], [PLY, PLY, 0.01, PLY, PLY])
    assert jp.Rules(angles=[90], max_run=2, max_step=0, min_share=1.0, symmetric=True).check(laminate) == ()


def test_balance_needs_the_same_material_and_thickness():
    glass = jp.Material.transversely_isotropic(40e9, 8e9, 4e9, 0.26)
    rules = jp.Rules(balanced=True)
    assert rules.check(jp.Laminate([CARBON, glass], [45, -45], PLY))
    assert rules.check(jp.Laminate(CARBON, [45, -45], [PLY, 2 * PLY]))
    assert not rules.check(jp.Laminate(CARBON, [45, -45, 45], [PLY, 2 * PLY, PLY]))


@pytest.mark.parametrize(
    "options", [{"min_share": 10}, {"min_share": 0.3}, {"max_run": 0}, {"max_step": 120}, {"angles": []}]
)
def test_impossible_rules_are_refused(options):
    with pytest.raises(jp.InputError, match=next(iter(options))):
        jp.Rules(**options)

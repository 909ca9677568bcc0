import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplate import InputError, format_layup, parse_layers, parse_layup
from jaxplate._formats.limits import MAX_CODE_CHARACTERS, MAX_NESTING, MAX_PLIES

QUICK = settings(max_examples=120, derandomize=True, deadline=None, database=None)
QUASI = [0, 45, -45, 90, 90, -45, 45, 0]
ODD = [0, 45, 90, 45, 0]

SPELLINGS = [
    (QUASI, ["[0/±45/90]s", "[0/+-45/90]S", "[0/+/-45/90]_s", "[0, 45, −45, 90]s", "(0 45 –45 90) sym"]),
    (
        QUASI,
        ["[0°/±45°/90°]ₛ", "[0º/+45º/-45º/90º]s", "[ 0 deg ; ± 45 deg ; 90 deg ] s", "［０/±４５/９０］ｓ"],
    ),
    (
        QUASI,
        [r"$[0^\circ/\pm45^{\circ}/90^\circ]_{\mathrm{s}}$", r"[0/$\pm$45/90]$_s$", "[0/±45/90]<sub>s</sub>"],
    ),
    (
        QUASI,
        [r"\left[0/\pm 45/90\right]_S", "0/45/-45/90/90/-45/45/0", str(np.array(QUASI, float)), str(QUASI)],
    ),
    (
        [0, 90, 0, 90, 90, 0, 90, 0],
        ["[0/90]2s", "[0/90]_2s", "[0/90]_{2S}", "[0/90]₂ₛ", "[0/90] 2s", "[0/90]₂s"],
    ),
    ([0, 90, 0, 90], ["[0/90]2", "[0/90]_2T", "[0/90]x2", "[0/90] × 2", "[(0/90)₂]T", "[0/90]²"]),
    ([0, 90, 0, 90, 45, 45, 90, 0, 90, 0], ["[(0/90)2/45]s", "[[0/90]_2/45]s", "[{0,90}2,45]s"]),
    ([0, 0, 90], ["[0_2/90]", "[0₂/90]T", "[0_{2}/90]_T", "[0°2/90°]", "[0°_2/90°]", "[0₂°/90°]"]),
    ([45, -45, 45, -45], ["[±45_2]", "±45₂", "(±45)2", "[45/∓45/-45]", r"[45/\mp45/-45]", "[45/-+45/-45]"]),
    (ODD, ["[0/45/9̅0̅]s", "[0/45/90̄]s", r"[0/45/\overline{90}]_s", "[0/45/90\\]s", "[0/45/90¯]s"]),
    (ODD, ["[0/45/90½]s", "[0/45/90_0.5]s", "[0/45/90_{1/2}]s", r"[0/45/\bar{90}^\circ]s"]),
    ([0, 90, 90, 90, 0], ["[0/90_1.5]s"]),
    ([30, 60, -60, -30], ["[30/60]as", "[30/60]_AS"]),
    ([22.5, -22.5, 0.5, 135, 152, 152, 902], ["[±22.5/.5/135/152°/152.0/902.0]"]),
    ([0, 0, 45, 0, 0, 45, 90, 90, 90, 90], ["[(0_2/45)2/((90)s)2]"]),
    ([0, 5, 10], ["0,5,10", "0 5 10"]),
]


@pytest.mark.parametrize(("angles", "code"), [(a, code) for a, codes in SPELLINGS for code in codes])
def test_spellings(angles, code):
    assert parse_layup(code) == angles


def test_named_layers():
    assert parse_layers("[45/core_0.5]s") == [(45, None), (0, "core"), (45, None)]
    assert parse_layers("[foam_a]s") == parse_layers("foam_a_2") == [(0, "foam_a")] * 2
    assert parse_layers("glass@(±45)/'T300/5208'@90") == [(45, "glass"), (-45, "glass"), (90, "T300/5208")]
    assert parse_layers("[0]s/PVC-H80/[0]s")[2].name == "PVC-H80"


@pytest.mark.parametrize(
    ("code", "readings"),
    [
        ("[02/90]s", ["0_2", "2"]),
        ("[0/902]s", ["90_2", "902.0"]),
        ("[±452]s", ["45_2", "452.0"]),
        ("[302]", ["30_2", "302.0"]),
        ("[0 2/90]s", ["0_2", "0/2"]),
        ("[0/90] 2", ["[0/90]_2", "[0/90]/2"]),
        ("[0/22,5]", ["22.5", "22/5"]),
        ("[±22,5]s", ["±22.5", "±22/5"]),
        ("[0, 7,5, 90]", ["7.5", "7/5"]),
        ("0-45-90", ["0/45", "0/-45"]),
        ("0 - 45", ["0/45", "0/-45"]),
        ("[0/90]s2", ["[...]2s", "[[...]s]2"]),
        ("[0/90_1/2]s", ["90_0.5", "90/2"]),
    ],
)
def test_ambiguous_codes_are_refused_with_both_readings(code, readings):
    with pytest.raises(InputError) as refusal:
        parse_layup(code)
    assert re.findall(r"\(write (.*?)\)", str(refusal.value)) == readings


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("", "found nothing"),
        ("[]s", "expected an angle"),
        ("[0//90]", "expected an angle"),
        ("[0/90", "not closed"),
        ("[0/90)", "not closed"),
        ("0/90]", "closes nothing"),
        ("0/90s", "follows a closing bracket"),
        ("[0/90]ns", "in place of n"),
        ("[0/90]$", "found '\\$'"),
        ("[0_0]", "from 1 up"),
        ("[0/90]1.5", "whole number"),
        ("[45x2]", "which is the angle"),
        ("±(30/60)", "not to a group"),
        ("[0/90]as", "swap 0 and 90"),
        ("[0/90¯]", "centre ply"),
        ("[0¯/90]s", "centre ply"),
        ("[0/90¯]2s", "centre ply"),
        ("[0/±45¯]s", "centre ply"),
        ("[45f/0]", "f@45"),
        ("[0/core]s", "parse_layers"),
        ("[nan]", "not an angle"),
        ("9" * 400 + ".0", "not an angle"),
        ([0, 90], "is text"),
        ("[0_999999999]s", "limit"),
        ("0_" + "9" * 5000, "limit"),
        ("[[[0_9999]9999]9999]", "limit"),
        (f"[0_{MAX_PLIES}]s", "limit"),
        ("[" * (MAX_NESTING + 1) + "0" + "]" * (MAX_NESTING + 1), "limit"),
        ("0" * (MAX_CODE_CHARACTERS + 1), "at most"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_codes_name_the_cause(code, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_layup(code)
    assert len(str(refusal.value)) < 300


def test_the_limits_themselves_are_allowed():
    assert len(parse_layup(f"[0_{MAX_PLIES // 2}]s")) == MAX_PLIES
    assert parse_layup("[" * MAX_NESTING + "0" + "]" * MAX_NESTING) == [0]


@pytest.mark.parametrize(
    "code",
    [
        "[0/±45/90]s",
        "[±45/0/90]2s",
        "[45/-45_3]s",
        "[(0/90)2/45]s",
        "[0_2]",
        "[0/90/core/90/0]",
        "[0/±45/90_0.5]s",
        "[∓30_2/core]",
    ],
)
def test_written_codes_are_the_usual_ones(code):
    assert format_layup(parse_layers(code)) == code


def test_writing_arrays_and_rounding():
    assert format_layup(np.array([44.9996, -45.0004, -1e-9]), decimals=1) == "[±45/0]"
    for bad in ([], [np.nan], "0/90", 45.0, np.zeros((2, 2))):
        with pytest.raises(InputError):
            format_layup(bad)


angles = st.sampled_from([0, 45, -45, 90]) | st.integers(-999, 999) | st.floats(-1e20, 1e20)
names = (
    st.none() | st.sampled_from(["core", "s", "core_2", "a b", "45"]) | st.text("aé₂_-/2o'$\\", min_size=1)
)


@st.composite
def stacks(draw, layers):
    """Few distinct layers, repeated and mirrored, so that the writer has something to shorten."""
    palette = draw(st.lists(layers, min_size=1, max_size=3))
    stack = draw(st.lists(st.sampled_from(palette), min_size=1, max_size=12)) * draw(st.integers(1, 3))
    return stack + draw(st.sampled_from([[], stack[::-1], stack[-2::-1], [(-a, n) for a, n in stack]]))


@QUICK
@given(stacks(st.tuples(angles, names)))
def test_writing_then_reading_returns_the_stack(stack):
    assert parse_layers(format_layup(stack)) == stack


def _group(members, count, mirrored):
    plies = [angle for _, member in members for angle in member] * count
    code = f"({'/'.join(code for code, _ in members)}){count}{'s' * mirrored}"
    return code, plies + plies[::-1] * mirrored


coded_stacks = st.recursive(
    st.builds(lambda a, n: (f"{a}_{n}", [a] * n), st.integers(-90, 90), st.integers(1, 3))
    | st.builds(lambda a, n: (f"±{a}_{n}", [a, -a] * n), st.integers(0, 90), st.integers(1, 2)),
    lambda inner: st.builds(
        _group, st.lists(inner, min_size=1, max_size=3), st.integers(1, 2), st.booleans()
    ),
    max_leaves=5,
).filter(lambda coded: len(coded[1]) <= MAX_PLIES)


@QUICK
@given(coded_stacks)
def test_nested_groups_expand_as_built(coded):
    assert parse_layup(coded[0]) == coded[1]


@settings(QUICK, max_examples=400)
@given(st.text("[]()0459/_±-sT,. ¯₂@c\\{}^") | st.text(max_size=12))
def test_any_text_is_a_stack_or_an_input_error(code):
    try:
        layers = parse_layers(code)
    except InputError:
        return
    assert parse_layers(format_layup(layers)) == layers

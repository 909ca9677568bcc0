import csv
import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jaxplate._app.sweep import results as sweep_results

# Mass needs no solver, so tests of the file handling compile almost nothing.
SAMPLE = """
[sweep]
responses = ["mass"]
samples = {}
[sweep.random]
a = {{ from = 100, to = 900 }}
"""
RESULTS, RECORD = Path("case_results.csv"), Path("case_results.csv.json")


def rows():
    with RESULTS.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_table_matches_the_textbook_and_bad_rows_spoil_no_other(cli, metal):
    Path("table.csv").write_text(
        "id,a,ply_thickness,metal.E (GPa),metal.nu,Nx\n"
        "square,400,1,70,0.3,-5\n"
        "flat,400,0,70,0.3,-5\n"
        "=rubber,400,1,70,0.6,-5\n"
        "typo,4OO,1,70,0.3,-5\n"
        "long,800,0.5,210,0.25,-4\n"
        "pulled,400,1,70,0.3,5\n"
    )
    case = metal(
        ('sine = { pressure = "1 kPa" }', "Nx = -1"),
        extra='[limits]\nbuckling = 2\n[sweep]\nresponses = ["mass"]',
    )
    run = cli("sweep", case, "--table", "table.csv", "--json")
    square, flat, rubber, typo, long, pulled = rows()

    def factor(E, nu, h, load):
        return 4 * math.pi**2 * E * h**3 / (12 * (1 - nu**2)) / 400**2 / load

    assert float(square["buckling"]) == pytest.approx(factor(70e3, 0.3, 2, 5), rel=1e-8)
    assert float(long["buckling"]) == pytest.approx(factor(210e3, 0.25, 1, 4), rel=1e-8)
    assert (long["mass (kg)"], long["metal.E (MPa)"]) == ("0.864", "210000")
    assert [(row["limits_met"], row["status"]) for row in (square, long, pulled)] == [
        ("true", "ok"),
        ("false", "ok"),
        ("true", "ok"),
    ]
    assert pulled["buckling"] == "inf"
    assert flat["status"] == "error: ply_thickness: must be greater than zero"
    assert rubber["status"] == "error: metal: these constants are not positive definite"
    assert typo["status"].startswith("error: a: ")
    assert (rubber["id"], rubber["buckling"], rubber["limits_met"]) == ("'=rubber", "", "")
    assert (run.code, run.json["rows"], run.json["bad_rows"], run.json["rows_within_limits"]) == (1, 6, 3, 2)


def test_a_column_in_the_wrong_unit_gets_a_warning(cli, metal):
    Path("table.csv").write_text("a,ply_thickness,metal.E\n300,0.001,70\n")
    run = cli("sweep", metal(extra='[sweep]\nresponses = ["mass"]'), "--table", "table.csv", "--json")
    assert [warning for warning in run.json["warnings"] if "is not used" not in warning] == [
        "ply_thickness is around 0.001 mm, but 1 mm in the case file: check its unit",
        "metal.E is around 70 MPa, but 70000 MPa in the case file: check its unit",
    ]


def test_layups_and_linked_angles_agree_with_analyze(cli, metal):
    carbon = ('E = "70 GPa"\nnu = 0.3', 'base = "T300/5208"')
    Path("table.csv").write_text("layup\n[30/-30/30]\n[30/-30]s\n[0/90]902x\n")
    only_deflection = '[sweep]\nresponses = ["deflection"]\n'
    assert cli("sweep", metal(carbon, extra=only_deflection), "--table", "table.csv").code == 1
    three, four, bad = rows()
    assert bad["status"].startswith("error: layup: ")

    linked = only_deflection + "mirror = true\nangles = { theta = [1, -2] }\n[sweep.grid]\ntheta = [30]"
    cli("sweep", metal(carbon, ("[0/0]", "[0_4]"), extra=linked), "--restart")
    assert rows()[0]["deflection (mm)"] == four["deflection (mm)"]
    assert rows()[0]["coupling"] == four["coupling"]

    # The classical deflection under a sine load, from the D of the same three plies.
    laminate = cli(
        "analyze",
        metal(
            carbon,
            ("[0/0]", "[30/-30/30]"),
            ('[[load_cases]]\nname = "wind"\nsine = { pressure = "1 kPa" }', ""),
            ('"clt"', '"clt"\nmodes = 0'),
        ),
        "--json",
    ).json["laminate"]
    (D11, D12, _), (_, D22, _), (_, _, D66) = laminate["D"]
    expected = 1e-3 * (400 / math.pi) ** 4 / (D11 + 2 * D12 + 4 * D66 + D22)
    assert float(three["deflection (mm)"]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_sweep_resumes_with_no_row_lost_or_doubled(cli, metal):
    metal(extra=SAMPLE.format(150_000))
    script = (
        "import sys; from jaxplate._app import main; "
        "from jaxplate._app.sweep import command as sweep, results as sweep_results; "
        "sweep_results._SAVE_SECONDS = 0.02; sweep._LARGEST_BATCH = 64; "
        "sys.exit(main.main(['sweep', 'case.toml']))"
    )

    def recorded():
        return json.loads(RECORD.read_text())["tally"]["rows"] if RECORD.exists() else 0

    for number, code in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 130)):
        before, deadline = recorded(), time.monotonic() + 300
        with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as process:
            while recorded() == before and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.005)
            process.send_signal(signal.SIGSTOP)
            second = cli("sweep", "case.toml")
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
            errors = process.stderr.read()
        assert process.returncode == code
        assert "Traceback" not in errors
        assert "another sweep is writing" in second.err
        assert before < recorded() < 150_000
        with RESULTS.open("a") as stream:
            stream.write("999,half a ro")
    assert f"{recorded():,} rows are saved" in errors

    done = recorded()
    resumed = cli("sweep", "case.toml", "--json").json
    whole = cli("sweep", "case.toml", "-o", "whole.csv", "--json").json
    assert (resumed["resumed_rows"], resumed["rows"]) == (done, 150_000)
    assert resumed["least"] == whole["least"]
    assert RESULTS.read_bytes() == Path("whole.csv").read_bytes()
    assert [row["row"] for row in rows()] == [str(number) for number in range(1, 150_001)]


def test_a_table_resumes_from_every_state_that_a_kill_can_leave(cli, metal, monkeypatch):
    """The two files as they stand before and after each replacement of the record."""
    Path("table.csv").write_text("a\n" + "".join(f"{a}\n\n" for a in range(-1, 150)))
    metal(extra='[sweep]\ntable = "table.csv"\nresponses = ["mass"]')
    states, write = [], sweep_results.write_atomically

    def watched(path, text):
        states.append((RESULTS.read_bytes(), RECORD.read_text() if RECORD.exists() else None))
        write(path, text)
        states.append((RESULTS.read_bytes(), text))

    with monkeypatch.context() as patch:
        patch.setattr(sweep_results, "write_atomically", watched)
        patch.setattr(sweep_results, "_SAVE_SECONDS", -1)
        cli("sweep", "case.toml")
    whole = RESULTS.read_bytes()
    assert len(states) >= 10
    for results, record in states:
        RESULTS.write_bytes(results)
        RECORD.unlink() if record is None else RECORD.write_text(record)
        summary = cli("sweep", "case.toml", "--json").json
        assert (summary["rows"], summary["bad_rows"]) == (151, 2)
        assert RESULTS.read_bytes() == whole


def test_a_sweep_refuses_to_resume_what_has_changed(cli, metal):
    table = '[sweep]\ntable = "table.csv"\nresponses = ["mass"]'
    Path("table.csv").write_text("a\n100\n200\n")
    assert cli("sweep", metal(extra=table)).code == 0
    assert cli("sweep", metal(extra=f"# a remark\n{table}"), "--json").json["resumed_rows"] == 2

    for path, old, new, cause in [
        (Path("case.toml"), "2700", "2800", "the case file changed"),
        (Path("table.csv"), "200", "201", "the table changed"),
        (RESULTS, "100", "101", "it was edited"),
        (RESULTS, "0.432,0,ok\n", "0.432,0,ok\nmy own note\n", "it was edited"),
        (RECORD, '"format_version": 2', '"format_version": 3', "version 3"),
        (RECORD, '"size"', "size", "damaged"),
    ]:
        text = path.read_text()
        path.write_text(text.replace(old, new))
        kept = RESULTS.read_bytes()
        run = cli("sweep", "case.toml")
        assert (run.code, RESULTS.read_bytes()) == (2, kept)
        assert cause in run.err
        path.write_text(text)

    RECORD.unlink()
    assert "--restart" in cli("sweep", "case.toml").err
    assert "an input of this run" in cli("sweep", "case.toml", "-o", "table.csv", "--restart").err
    assert cli("sweep", "case.toml", "--restart").code == 0

"""Every shipped example runs with every flag of its command."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from jaxplate._app.main import main

ROOT = Path(__file__).resolve().parents[2]
CARDS = "--nastran a.bdf --abaqus a.inp --property-id 7 --material-id 11 --wtmass 1 --element-set SKIN"
SHELLS = "--shell-model model.inp --shell-format calculix --fineness 0.4"
COMMON = "--strict --json --quiet --no-cache"
FLAGS = {
    "analyze": f"--compare --sensitivity --plies --details --report a.html {CARDS} {SHELLS} {COMMON}",
    "sweep": "--table {table} -o rows.csv --restart --json --quiet --no-cache",
    "optimize": f"--seed 1 --starts 2 --details --output a.json --write-case a.toml --report a.html "
    f"{CARDS} {SHELLS} {COMMON}",
    "fit": f"--constants E1,E2,G12 --uncertainty 1% --decimal . --encoding utf-8 "
    f"--ignore note --sheet taps {COMMON}",
}


def runs():
    for path in sorted([*ROOT.glob("examples/*.toml"), *ROOT.glob("optimize/*.toml")]):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        command = next((name for name in ("optimize", "sweep") if name in tables), "analyze")
        command = "fit" if path.stem == "tap_test" else command
        marks = pytest.mark.slow if path.stem in ("laminate", "candidates") else pytest.mark.exhaustive
        yield pytest.param(command, path, tables, id=path.stem, marks=marks)


@pytest.mark.parametrize("command", FLAGS)
def test_no_flag_is_missing_here(capsys, command):
    main([command, "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]
    assert set(re.findall(r"\[(--?[a-z-]+)", usage)) - {"-h"} <= set(FLAGS[command].split())


@pytest.mark.parametrize(("command", "path", "tables"), list(runs()))
def test_an_example_runs_with_every_flag(capsys, tmp_path, monkeypatch, command, path, tables):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    table, flags = tables.get("sweep", {}).get("table"), FLAGS[command]
    # These are refused, with the reason, where the case has no use for them.
    flags = flags.format(table=table) if table else flags.replace("--table {table}", "")
    flags = flags if "plate" in tables else flags.replace("--compare", "").replace(SHELLS, "")
    flags = flags.replace("--sensitivity", "") if tables.keys() & {"zones", "stiffeners"} else flags
    flags = re.sub(r"--ignore \S+|--sheet \S+", "", flags)
    if "panels" in tables:
        flags = re.sub(r"--starts 2|--write-case \S+|--abaqus \S+|--element-set \S+", "", flags)
    files = [path.name, *["tap_test.csv"] * (command == "fit")]
    code = main([command, *files, *flags.split()])
    out, err = capsys.readouterr()
    assert code in (0, 1) and "error" not in json.loads(out), err
    # The tables for people are made from the same document, and the report has all of them.
    assert "--report" not in flags or "<table" in Path("a.html").read_text(encoding="utf-8")

"""Runs the command-line pages: a block that starts with `# NAME` is a file, and `$ ` starts a command.

The lines shown under a command must be in its output, spacing apart.
"""

import re
import shlex
from pathlib import Path

import pytest

from jaxplate._case.case import Case, load_case
from jaxplate._case.requests import requests_of
from jaxplate._case.sweep.schema import SweepTable
from jaxplate._case.tables.details import HoleTable, SupportTable, ZoneTable
from jaxplate._case.tables.grids import SteeringTable, TaperTable
from jaxplate._case.tables.laminate import LaminateTable
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.materials import MaterialTable
from jaxplate._case.tables.settings import AnalysisTable, LimitsTable, PlateTable, ScatterTable, UnitsTable
from jaxplate._case.tables.stiffeners import StiffenerTable

DOCS = Path(__file__).resolve().parents[2] / "docs"


def squeezed(text):
    return " ".join(text.replace("\\", "/").split())


@pytest.mark.parametrize("page", ["getting-started", "case-files", "command-line", "report", "sweeps"])
@pytest.mark.slow
def test_the_examples_of_a_page_run(cli, cli_process, page):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (DOCS / f"{page}.md").read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    for language, text in blocks:
        if language != "console":
            path = Path(re.match(r"# (\S+)", text)[1])
            path.write_text(text, encoding="utf-8")
            if language == "toml":
                case = load_case(path)
                assert requests_of(case)
                assert case.warnings == []
            continue
        for step in text.split("$ jaxplate ")[1:]:
            command, *shown = step.splitlines()
            run = (cli_process if command.startswith("analyze") else cli)(*shlex.split(command))
            assert run.code == (1 if " bad (" in step else 0), run.err
            for line in shown:
                assert line == "..." or squeezed(line) in squeezed(run.out)


def test_every_key_of_a_case_file_is_documented():
    text = "".join((DOCS / page).read_text(encoding="utf-8") for page in ("case-files.md", "sweeps.md"))
    in_code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", text.replace("```", "`")))))
    tables = (
        Case,
        UnitsTable,
        MaterialTable,
        LaminateTable,
        PlateTable,
        ZoneTable,
        HoleTable,
        StiffenerTable,
        SupportTable,
        SteeringTable,
        TaperTable,
        LoadCase,
        AnalysisTable,
        LimitsTable,
        ScatterTable,
        SweepTable,
    )
    assert {field.alias or name for table in tables for name, field in table.model_fields.items()} <= in_code

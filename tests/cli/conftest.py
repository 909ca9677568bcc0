import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from jaxplate._app.main import main

ROOT = Path(__file__).resolve().parents[2]

# A square aluminium plate: textbook formulas give its answers, and it compiles quickly.
METAL = """\
version = 1

[units]
length = "mm"
pressure = "kPa"

[materials.metal]
E = "70 GPa"
nu = 0.3
rho = "2700 kg/m^3"

[laminate]
layup = "[0/0]"
ply_thickness = "1 mm"

[plate]
a = "400 mm"
b = "400 mm"

[[load_cases]]
name = "wind"
sine = { pressure = "1 kPa" }

[analysis]
model = "clt"
solver = "navier"
"""


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def cli_process():
    """As `cli`, in a process of its own, where the command also sets JAX up."""

    def run(*arguments):
        command = [sys.executable, "-X", "utf8", "-m", "jaxplate", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8")
        return Run(done.returncode, done.stdout, done.stderr)

    return run


def _writer(template):
    def write(*replacements, extra="", name="case.toml"):
        text = template
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        Path(name).write_text(f"{text}\n{extra}", encoding="utf-8")
        return Path(name)

    return write


@pytest.fixture
def panel():
    """Writes examples/panel.toml with (old, new) replacements."""
    return _writer((ROOT / "examples" / "panel.toml").read_text(encoding="utf-8"))


@pytest.fixture
def metal():
    return _writer(METAL)

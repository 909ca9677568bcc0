"""Writes what this release makes of the case files in a folder: python record_release.py released/N"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path
from shutil import copytree
from unittest.mock import patch

from surface import surface

from jaxplate._app.main import main
from jaxplate._app.sweep.results import Results

# The name of each stored document, and the command behind it.
COMMANDS = {
    "analyze": "analyze analyze.toml --compare --sensitivity --nastran cards.bdf",
    "calculator": "analyze calculator.toml",
    "damping": "analyze damping.toml",
    "heat": "analyze heat.toml",
    "table": "analyze table.toml",
    "optimize": "optimize optimize.toml",
    "pareto": "optimize pareto.toml",
    "part": "optimize part.toml",
    "fit": "fit fit.toml fit.csv",
    "sweep": "sweep sweep.toml",
    "example": "example",
    "error": "analyze none.toml",
    "validate": "validate --model fosdt",
}
few_models = patch("jaxplate._app.analyze.studies.ALL_MODELS", ("clt", "exact", "refined"))


def interrupted_sweep():
    append = Results.append

    def append_one_batch(self, text, tally):
        append(self, text, tally)
        if tally.rows:
            raise KeyboardInterrupt

    with patch.object(Results, "append", append_one_batch):
        main(["sweep", "sweep.toml", "-o", "unfinished.csv"])


def record(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), few_models:
        copytree(folder, ".", dirs_exist_ok=True)
        names = json.dumps(surface(), separators=(",", ":")).replace('},"', '},\n"')
        Path("surface.json").write_text(names + "\n", encoding="utf-8")
        for name, command in COMMANDS.items():
            with open(f"{name}.json", "w", encoding="utf-8") as out, contextlib.redirect_stdout(out):
                main([*command.split(), "--json", "--quiet"])
        interrupted_sweep()
        copytree(
            ".", folder, dirs_exist_ok=True, ignore=lambda _, names: [n for n in names if "_results" in n]
        )


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())

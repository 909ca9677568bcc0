"""Solves the panels that reference.json lacks: python -m benchmarks.audit.run_reference

The file is one JSON object from a panel's name to its `Reference`, a panel a line. Delete it to start afresh.
"""

import json
from dataclasses import asdict
from pathlib import Path

from benchmarks.audit.panels import Panel, read_panels
from benchmarks.audit.reference import Reference, Resolution, solve
from benchmarks.audit.reference_combined import solve_combined

RESULTS_FILE = Path(__file__).with_name("reference.json")


def solved(panel: Panel, resolution: Resolution | None = None) -> Reference:
    return (solve_combined if panel.features else solve)(panel, resolution)


def main() -> None:
    results = json.loads(RESULTS_FILE.read_text()) if RESULTS_FILE.exists() else {}
    for panel in read_panels():
        if panel.name not in results:
            results[panel.name] = _rounded(asdict(solved(panel)))
            _write(results)
            print(panel.name, results[panel.name]["mode"], flush=True)


def _rounded(record: dict) -> dict:
    return json.loads(json.dumps(record), parse_float=lambda text: float(f"{float(text):.5g}"))


def _write(results: dict[str, dict]) -> None:
    lines = ",\n".join(f'"{name}": {json.dumps(results[name], allow_nan=False)}' for name in sorted(results))
    partial = RESULTS_FILE.with_suffix(".partial")
    partial.write_text(f"{{\n{lines}\n}}\n")
    partial.replace(RESULTS_FILE)


if __name__ == "__main__":
    main()

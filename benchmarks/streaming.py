"""Time and peak memory of `jaxplate sweep` on N and 10 N random 16-ply designs.

    python benchmarks/streaming.py --rows 100000

Each run is a fresh process with a warm compilation cache. The rows come first from a seeded sample and
then from a CSV table. Needs a Unix, for the peak memory of a child process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CASE = Path(__file__).resolve().parents[1] / "examples" / "random_stacks.toml"
PLIES = 16
WARM_UP_ROWS = 20_000


def write_table(path: Path, rows: int) -> None:
    """In pieces, because a child's peak memory starts from its parent's."""
    random = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write(",".join(f"angle_{ply}" for ply in range(1, PLIES + 1)) + "\n")
        for start in range(0, rows, 10_000):
            np.savetxt(stream, random.uniform(-90, 90, (min(10_000, rows - start), PLIES)), "%.2f", ",")


def measure(folder: Path, source: str, rows: int) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak MiB of one sweep."""
    case, table = folder / "case.toml", folder / "table.csv"
    case.write_text(CASE.read_text("utf-8").replace("samples = 100_000", f"samples = {rows}"), "utf-8")
    command = [sys.executable, "-m", "jaxplate", "sweep", str(case), "-o", str(folder / "results.csv")]
    command += ["--restart", "--quiet", "--json"]
    if source == "table":
        write_table(table, rows)
        command += ["--table", str(table)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        summary = json.load(process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if summary.get("rows") != rows or summary["bad_rows"]:
        sys.exit(f"The sweep failed: {summary}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=100_000, help="N (default: 100000)")
    parser.add_argument("--source", choices=("random", "table"), help="only one of the two")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(folder, "random", WARM_UP_ROWS)
        print(f"{'source':8}{'rows':>12}{'wall s':>9}{'CPU s':>9}{'peak MiB':>10}")
        for source in [args.source] if args.source else ["random", "table"]:
            runs = []
            for rows in (args.rows, 10 * args.rows):
                runs.append(measure(folder, source, rows))
                print(
                    f"{source:8}{rows:12,}{runs[-1][0]:9.1f}{runs[-1][1]:9.1f}{runs[-1][2]:10.0f}", flush=True
                )
            (short, _, small), (long, _, large) = runs
            per_row = (long - short) / (9 * args.rows)
            print(
                f"  start-up {short - per_row * args.rows:.1f} s, then {per_row * 1e6:.1f} us a row; "
                f"10 N takes {long / short:.1f} times the time and {large / small:.2f} times the memory"
            )


if __name__ == "__main__":
    main()

"""How long the commands take in a new process, in units of the time to import JAX."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

ROOT = Path(__file__).parents[2]
PANEL = (ROOT / "examples" / "panel.toml").read_text(encoding="utf-8")
FIRST_CALL = """
import sys
sys.path.insert(0, sys.argv[1])
import jax, measure, workloads
call = jax.jit(jax.value_and_grad(workloads.ritz("frequency")))
print(measure.seconds(lambda: call(workloads.QUASI_ISOTROPIC)))
"""


def seconds(cache: str, *arguments: object) -> float:
    start, environment = time.perf_counter(), os.environ | {"XDG_CACHE_HOME": cache}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True
    )
    if done.returncode > 1:  # 1 is a limit that is not met
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def under_a_table(case: Path, count: int) -> tuple[object, ...]:
    """The panel under so many random in-plane load cases."""
    random = Random(0)
    rows = (",".join(f"{random.gauss(0, 10):.3f}" for _ in range(3)) for _ in range(count))
    case.with_name("loads.csv").write_text("\n".join(["Nx,Ny,Nxy", *rows]))
    unloaded = PANEL.split("[[load_cases]]")[0]
    case.write_text(
        f'{unloaded}[limits]\nbuckling = 1.5\nstrength = 1.5\n[load_table]\nfile = "loads.csv"\n', "utf-8"
    )
    return "analyze", case


def timings() -> Iterator[tuple[str, float, float, float | None]]:
    """The work, its seconds, those of importing JAX just before and after, and the target for their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        case, cache = Path(folder, "panel.toml"), str(Path(folder, "first"))

        def analyze(old: str = "", new: str = "") -> tuple[object, ...]:
            assert old in PANEL
            case.write_text(PANEL.replace(old, new), encoding="utf-8")
            return "analyze", case

        def timed(
            name: str, target: float | None, *command: object
        ) -> tuple[str, float, float, float | None]:
            before, own, after = (
                seconds(cache, *arguments)
                for arguments in (("-c", "import jax"), ("-m", "jaxplate", *command), ("-c", "import jax"))
            )
            return name, own, (before + after) / 2, target

        yield timed("`analyze examples/panel.toml`, empty cache", None, *analyze())
        yield timed("again, with other numbers", 2, *analyze("0.125 mm", "0.14 mm"))
        yield timed("then with another ply count", 3, *analyze("]2s", "]3s"))
        yield timed("then with other edges", 3, *analyze('"SSSS"', '"CCCC"'))
        before = seconds(cache, "-c", "import jax")
        own = float(subprocess.check_output([sys.executable, "-c", FIRST_CALL, Path(__file__).parent]))
        unit = (before + seconds(cache, "-c", "import jax")) / 2
        yield "the first jitted call of a CCCC frequency with its gradient", own, unit, 6
        few, many = (seconds(cache, "-m", "jaxplate", *under_a_table(case, count)) for count in (10, 1000))
        print(
            f"\n1,000 load cases take {many / few:.1f} times as long as 10: {many:.1f} s.\n", file=sys.stderr
        )
        main_job = "optimize", ROOT / "optimize" / "sandwich_panel.toml"
        cache = str(Path(folder, "second"))
        yield timed("`optimize optimize/sandwich_panel.toml`, empty cache", 15, *main_job)
        yield timed("again", 6, *main_job)
        for path in sorted(Path(__file__).with_name("cases").glob("*.toml")):
            cache = str(Path(folder, path.stem))
            yield timed(f"`optimize {path.relative_to(ROOT)}`, empty cache", 25, "optimize", path)

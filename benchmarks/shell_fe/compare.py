"""Prints jaxplate's answers for the panels, with default settings, against those stored from CalculiX.

    python -m benchmarks.shell_fe.compare [--shells] [NUMBER ...]

Each figure has its difference in percent, then the error that `assess` states, then CalculiX's own change
import jax
from the coarse mesh to the fine one.
"""

import json

import jax

import jaxplate as jp
from benchmarks.shell_fe.panels import PRESSURE, Panel
from benchmarks.shell_fe.run_calculix import PanelSet, chosen_panels

# The shell model is linear, so the heat is made too slight for its in-plane forces to act on the bending.
_SLIGHT = 1e-3


def assessed(own: Panel) -> dict[str, tuple[float, float]]:
    """Return each figure and its stated error."""
    responses = [jp.Frequency(), jp.Deflection(PRESSURE), jp.BucklingFactor(own.edge_load)]
    responses += [jp.Deflection(environment=own.heat * _SLIGHT, name="heat")] if own.heat else []
    if own.outer_pressure is not None:
        responses.append(jp.BucklingFactor(pressure=own.outer_pressure, name="pressure buckling"))
    verdicts = [jp.assess(own.laminate, own.plate, responses)]
    if framed := own.framed:
        hot = jp.Frequency(environment=framed[1], name="hot frequency")
        verdicts.append(jp.assess(own.laminate, framed[0], hot))
    return {
        name: (float(one.values[name]) / (_SLIGHT if name == "heat" else 1), float(one.errors[name]))
        for one in verdicts
        for name in one.names
    }


def main(chosen: PanelSet, numbers: list[int]) -> None:
    stored, differences = json.loads(chosen.results_file.read_text()), {}
    target = chosen.target
    for own in map(chosen.panel, numbers):
        fine, coarse, cells = stored[own.name]["fine"], stored[own.name]["coarse"], []
        for name, (value, error) in assessed(own).items():
            differences.setdefault(name, []).append(abs(difference := value / fine[name] - 1))
            change, mark = fine[name] / coarse[name] - 1, " " if abs(difference) <= target else "!"
            cells.append(f"{name} {100 * difference:+6.2f}{mark}({100 * error:.2f}, {100 * change:+.2f})")
        print(f"{own.name:28.28}{own.plate.edges}", *cells, sep="  ", flush=True)
    for name, sizes in differences.items():
        within = sum(size <= target for size in sizes)
        print(f"{name}: {within} of {len(sizes)} within {target:.0%}, and at worst {max(sizes):.2%}")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main(*chosen_panels())

"""Compare jaxplate's answers with the 3D reference. Exits with 1 if the audit fails.

python -m benchmarks.audit.report
"""

import json
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.audit.panels import PANELS_FILE, Panel, read_panels
from benchmarks.audit.reference_stack import Stack

MOST_UNSAFE = {"frequency": 0.03, "deflection": 0.03, "buckling": 0.03, "strength": 0.05}
FLAT = 1e-4  # a deflection below this share of the thickness is none
TOO_SAFE, SHARE_TOO_SAFE = 0.10, 0.10


class Comparison(NamedTuple):
    panel: Panel
    response: str
    unsafe: float  # by how much the value is more favourable than the reference, relative
    stated: float  # the error that the assessment gives, and that a limit allows for
    method: str
    mode: str  # of failure, in the reference

    @property
    def is_unsafe(self) -> bool:
        return not self.unsafe <= MOST_UNSAFE[self.response]

    @property
    def is_unsaid(self) -> bool:
        """Whether it is too unsafe even with its stated error taken off."""
        return not (1 + self.unsafe) / (1 + self.stated) - 1 <= MOST_UNSAFE[self.response]

    def __str__(self) -> str:
        panel = self.panel
        return (
            f"{panel.name} {self.response} {self.unsafe:+.1%}, stated {self.stated:.1%}: {panel.family}, "
            f"{panel.edges}, a/b = {panel.a / panel.b:.0f}, b/h = {panel.b / panel.thickness:.0f}, "
            f"{panel.loading}, {self.method}, {self.mode}"
        )


def right_value(panel: Panel, reference: dict, response: str) -> float | None:
    """Return the reference's value of a response, or None if the panel has no such value."""
    value = reference[response]
    if response == "deflection":
        # Beyond buckling a deflection is infinite, and that of a flat plate is no test.
        bends = reference["bends"] and (value or np.inf) > FLAT * panel.thickness
        return (value or np.inf) if bends else None
    if response == "strength" and not panel.features:
        # The first panels list the short waves of a flat sandwich under buckling alone.
        return min(value, reference["short_wave_buckling"] or np.inf)
    if response == "strength" and _has_soft_springs(panel) and _is_at_a_spring(panel, reference):
        # The reference reads a spring as it does a clamp. At a soft one that is inside the layer of a simple
        # support, where it does not converge.
        return reference["strength_off_clamp"]
    return value


def _has_soft_springs(panel: Panel) -> bool:
    """Whether a strip between the springs would have under half the moment of a clamped one."""
    rigidity = np.diag(Stack(panel.layers).abd())[3:5].min()
    return "R" in panel.edges and (panel.rotational_stiffness or 0) * min(panel.a, panel.b) < 2 * rigidity


def _is_at_a_spring(panel: Panel, reference: dict) -> bool:
    x, y = reference["place"] or (panel.a / 2, panel.b / 2)
    distances = x, y, panel.a - x, panel.b - y
    return any(
        edge == "R" and distance < panel.thickness
        for edge, distance in zip(panel.edges, distances, strict=True)
    )


def comparisons(product: dict | None = None) -> Iterator[Comparison]:
    """Compare the answers of `product` by panel, or else the stored ones."""
    product = product or json.loads(PANELS_FILE.with_name("product.json").read_text())
    reference = json.loads(PANELS_FILE.with_name("reference.json").read_text())
    for panel in read_panels():
        for response, (value, stated, method) in product.get(panel.name, {}).items():
            if (right := right_value(panel, reference[panel.name], response)) is None:
                continue
            ratio = 1.0 if value == right else right / value if response == "deflection" else value / right
            mode = reference[panel.name]["mode"] if response == "strength" else ""
            yield Comparison(panel, response, ratio - 1, stated, method, mode)


def main() -> int:
    found = list(comparisons())
    columns = "median error", "worst unsafe", "too unsafe", "of them unsaid", "over 10 % safe", "worst safe"
    print("| response | panels |", " | ".join(columns), "|")
    print("|---" * 8 + "|")
    for response in MOST_UNSAFE:
        own = [c for c in found if c.response == response]
        errors = np.array([c.unsafe for c in own])
        counts = sum(c.is_unsafe for c in own), sum(c.is_unsaid for c in own), (errors < -TOO_SAFE).sum()
        cells = response, len(own), f"{np.median(abs(errors)):.2%}", f"{errors.max():.1%}", *counts
        print("|", " | ".join(map(str, cells)), f"| {-errors.min():.1%} |")
    too_safe = [c for c in found if c.unsafe < -TOO_SAFE]
    for title, listed in (("Too unsafe", [c for c in found if c.is_unsafe]), ("Too safe", too_safe)):
        print(f"\n{title}:", *sorted(listed, key=lambda c: -abs(c.unsafe)), sep="\n")
    panels, cautious = ({c.panel.name for c in own} for own in (found, too_safe))
    print(f"\n{len(cautious)} of {len(panels)} panels have a response more than 10 % on the safe side.")
    clamped = {c.panel.name for c in too_safe if c.response == "strength" and "C" in c.panel.edges}
    print(f"In {len(clamped)} of them it is the strength of a plate with a clamp.")
    return int(any(c.is_unsaid for c in found) or len(cautious) > SHARE_TOO_SAFE * len(panels))


if __name__ == "__main__":
    sys.exit(main())

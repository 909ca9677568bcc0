"""The reference solver against values known from elsewhere: python -m benchmarks.audit.check_known_values

Pagano's, Noor's and Meyer-Piening's values are from public transcriptions. The others come from separate 3D
solutions, closed forms or handbook formulas.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from benchmarks.audit.calculix_cantilever import CANTILEVERS
from benchmarks.audit.panels import MATERIALS, Layer, Load, Material, Panel, Patch
from benchmarks.audit.reference import degrees_for, largest_w, solve
from benchmarks.audit.reference_combined import solve_combined
from benchmarks.audit.reference_mesh import mesh
from benchmarks.audit.reference_section import Degrees, Section
from benchmarks.audit.reference_stack import Stack
from benchmarks.audit.reference_system import System

Comparison = tuple[str, float, float]  # what, computed, known
STRONG = (1e9,) * 5
MATERIALS.update(
    pagano=Material((25, 1, 1), (0.5, 0.5, 0.2), (0.25,) * 3, 1, STRONG),
    noor=Material((40, 1, 1), (0.6, 0.6, 0.5), (0.25,) * 3, 1, STRONG),
    piening_face=Material((70e9, 71e9, 69e9), (26e9,) * 3, (0.3,) * 3, 1, STRONG),
    piening_core=Material((3e6, 3e6, 2.8e6), (1e6,) * 3, (0.25,) * 3, 1, core_strength=STRONG[:3]),
    fabric=Material(
        (60e9, 60e9, 10e9), (4e9, 3.5e9, 3.5e9), (0.05, 0.4, 0.4), 1550, (7e8, 6e8, 7e8, 6e8, 9e7)
    ),
    strip_face=Material((70e9,) * 3, (35e9,) * 3, (0, 0, 0), 2700, STRONG),
    strip_light=Material((30e6,) * 3, (15e6,) * 3, (0, 0, 0), 48, core_strength=STRONG[:3]),
    strip_dense=Material((146e6,) * 3, (73e6,) * 3, (0, 0, 0), 200, core_strength=STRONG[:3]),
    thin=Material((1e9,) * 3, (1e9 / 2.6,) * 3, (0.3,) * 3, 1, STRONG),
    wide_cells=replace(MATERIALS["honeycomb-5052"], cell_size=9.525e-3),
    inert=replace(MATERIALS["aluminium"], alpha=(0, 0, 0)),
    bars=Material(
        (100e9, 10e9, 10e9),
        (5e9,) * 3,
        (0, 0, 0),
        1600,
        (1e12, 1e12, 60e6, 60e6, 1e9),
        alpha=(0, 30e-6, 30e-6),
    ),
    soft_cells=replace(MATERIALS["honeycomb-5052"], core_strength=(1e6,) * 3),
    strip_warm=Material((70e9,) * 3, (35e9,) * 3, (0, 0, 0), 2700, STRONG, alpha=(20e-6,) * 3),
)


def plies(material: str, angles: list[float], thickness: float) -> tuple[Layer, ...]:
    return tuple(Layer(material, angle, thickness) for angle in angles)


def sandwich(face: tuple[Layer, ...], core: str, thickness: float) -> tuple[Layer, ...]:
    return (*face, Layer(core, 0, thickness), *face[::-1])


def whole_system(panel: Panel, refinement: float = 1.0) -> System:
    stack = Stack(panel.layers)
    return System(
        panel, Section(stack, degrees_for(panel, enriched=False)), mesh(panel, stack, refinement), 1e-4
    )


def pagano() -> Iterator[Comparison]:
    """Each third of [0/90/0] is cut in three, so that the plies are about as thin as the audit's."""
    for span, known in ((4, 0.801), (10, 0.5906), (100, 0.539)):
        layers = plies("pagano", [0] * 3 + [90] * 3 + [0] * 3, 1 / 9)
        system = whole_system(Panel("", layers, span, span, "SSSS", Load()))
        at = system.x.points(8)
        sine = system.x.gram[0, 0] @ np.linalg.lstsq(system.x.splines(at), np.sin(np.pi * at / span))[0]
        section = system.section
        force = system.free * np.outer(sine, sine)[..., None] * section.w_at(0.5)
        jet = system.sampler([span / 2], [span / 2])(system.response(force, 1)(1))[0, 0]
        top = section.fit(section.plane_stress, section.order - 1, [1])[-1, 0, 0]
        yield f"Pagano sigma_xx, a/h = {span}", top @ jet / span**2, known


def noor() -> Iterator[Comparison]:
    for angles, known in (
        ([0] * 4 + [90] * 4, 10.8167),
        ([0, 0, 90, 90] * 2, 21.2796),
        ([0, 90] * 5, 24.9636),
    ):
        panel = Panel("", plies("noor", angles, 1 / len(angles)), 10, 10, "SSSS", Load(Nx=-0.01))
        yield f"Noor buckling, {known}", whole_system(panel).buckling(), known


def meyer_piening() -> Iterator[Comparison]:
    layers = Layer("piening_face", 0, 5e-4), Layer("piening_core", 0, 0.0114), Layer("piening_face", 0, 1e-4)
    load = Load(patch=Patch(-1e6, (0.0475, 0.0525), (0.09, 0.11)))
    for refinement in (1.0, 1.7):
        system = whole_system(Panel("", layers, 0.1, 0.2, "SSSS", load), refinement)
        solution = system.response(system.pressure_force(), 1)(1)
        yield (
            f"Meyer-Piening top w, refinement {refinement}",
            largest_w([system], [solution], 0.006),
            3.789e-3,
        )


def thin_plates() -> Iterator[Comparison]:
    """Classical theory: Leissa's frequencies and shear buckling of a square plate, at a / h = 1000.

    That is far thinner than any of the audit's panels, and the standard mesh locks in shear buckling.
    """
    layers, D = plies("thin", [0, 0], 5e-4), 1e9 * 1e-9 / (12 * 0.91)
    for edges, known in (("CCCC", 35.985), ("CFFF", 3.4710)):
        hertz = solve(Panel("", layers, 1, 1, edges, Load(Nx=-1))).frequency
        yield f"thin {edges} frequency", 2 * np.pi * hertz * np.sqrt(1e-3 / D), known
    for edges, known in (("SSSS", 9.3245), ("CCCC", 14.642)):
        factor = solve(Panel("", layers, 1, 1, edges, Load(Nxy=1))).buckling
        yield f"thin {edges} shear buckling", factor / (np.pi**2 * D), known


def free_curl() -> Iterator[Comparison]:
    """Far from its clamp, an unsymmetric cantilever curls as lamination theory says."""
    panel = Panel("", plies("T300/5208", [0] * 4 + [90] * 4, 0.25e-3), 0.4, 0.1, "CFFF", Load(Nx=1e-3))
    system = whole_system(panel)
    slope = system.sampler([0.25, 0.35], [0.05])(system.response(system.curling_force(), 1)(1))
    slope = slope[:, 0, : system.section.size] @ system.section.w_at(0)
    known = np.linalg.solve(system.section.stack.abd(), [1e-3, 0, 0, 0, 0, 0])[3]
    yield "free curl", (slope[0] - slope[1]) / 0.1, known


def heel_by_series() -> Iterator[Comparison]:
    """Core shear round a small patch, against a double Fourier series that needs no mesh.

    The 1.30 of `design_cases` lies between the values of the series for 10 and 20 terms.
    """
    layers = sandwich(plies("T300/5208", [0, 90, 90, 0], 0.125e-3), "honeycomb-5052", 0.012)
    side, patch = 0.2, Patch(-1.6e6, (0.0875, 0.1125), (0.0875, 0.1125))
    computed = solve(Panel("", layers, side, side, "SSSS", Load(patch=patch))).by_mode["core_shear"]
    section = Section(Stack(layers), Degrees(face=(2, 2), core=(3, 2)))
    sign = np.ones((3, section.size))
    sign[:2, section.component == 2] = -1  # w is a cosine about the centre, and u and v are sines
    for terms in (10, 20, 80):
        k = np.arange(1, 2 * terms, 2) * np.pi / side
        jet = np.stack([*np.meshgrid(k, k, indexing="ij"), np.ones((terms, terms))], axis=-1)
        signed = section.stiffness * sign[:, None, :, None] * sign[None, :, None, :]
        stiffness = np.tensordot(jet[..., :, None] * jet[..., None, :], signed, 2)
        pulse = 4 / side * np.sin(k * 0.0125) / k
        fields = np.linalg.solve(stiffness, section.w_at(0.0065)) * 1.6e6 * np.outer(pulse, pulse)[..., None]
        rows = section.fit(section.shear_stress, 0, [0])[4, 0].reshape(2, 3, -1) * sign
        t13, t23 = np.einsum("saf,mna,mnf->smn", rows, jet, fields)
        phase = np.outer(np.linspace(0, 0.02, 161), k)
        sin, cos = np.sin(phase), np.cos(phase)
        exposure = np.hypot(sin @ t13 @ cos.T / 1.448e6, cos @ t23 @ sin.T / 0.8963e6)
        yield f"heel, series of {terms} terms a side", computed, 1 / exposure.max()


def design_cases() -> Iterator[Comparison]:
    face = plies("T300/5208", [0, 90, 90, 0], 0.125e-3)
    floor = sandwich(face, "honeycomb-5052", 0.012)
    nine = plies("T300/5208", [0, 90] * 4 + [0], 0.5e-3)
    designed = sandwich(plies("T300/5208", [45, 90, -45, -45, 90, 45, 0], 0.125e-3), "PVC-H80", 0.03)
    fabric = sandwich(plies("fabric", [0] * 4, 1e-4), "PVC-H80", 0.04)
    foil = sandwich(plies("aluminium", [0], 0.25e-3), "wide_cells", 0.015)
    strip = tuple(
        Layer(f"strip_{name}", 0, 1e-3 * mm)
        for name, mm in (("face", 1), ("light", 25), ("face", 0.5), ("dense", 10), ("face", 1))
    )
    heel = Load(patch=Patch(-1.6e6, (0.4875, 0.5125), (0.4875, 0.5125)))
    beside = Load(patch=Patch(-0.3e6, (0, 0.1), (0.45, 0.55)))
    corner = Load(patch=Patch(-0.3e6, (0.1, 0.2), (0.1, 0.2)))
    cases = [
        (Panel("heel on a floor", floor, 1, 1, "SSSS", heel), {"core_shear": 1.30}),
        (Panel("patch beside a support", floor, 1, 1, "SSSS", beside), {"core_shear": 1.08}),
        (Panel("patch near a corner", floor, 1, 1, "SSSS", corner), {"strength": 1.40}),
        (
            Panel("wrinkling", sandwich(face, "PVC-H80", 0.04), 0.4, 0.4, "SSSS", Load(Nx=-3e5)),
            {"buckling": 2.05},
        ),
        (
            Panel("pressure with compression", nine, 0.3, 0.2, "SSSS", Load(4e4, Nx=-281.1e3)),
            {"strength": 1.22, "deflection": 3.47e-3},
        ),
        (
            Panel("designed sandwich", designed, 0.9, 0.6, "SSSS", Load(4e4, Nx=-220e3)),
            {"deflection": 3.21e-3},
        ),
        (Panel("wrinkling under pressure", fabric, 1.5, 1, "SSSS", Load(21e3)), {"wrinkling": 3.05}),
        (Panel("dimpling", foil, 0.3, 0.3, "SSSS", Load(Nx=-70e3)), {"strength": 0.76}),
        (
            Panel("long plate", plies("aluminium", [0] * 9, 2e-4), 2, 0.1, "SSSS", Load(Nx=-1e5)),
            {"buckling": 1.480},
        ),
        (
            Panel("low in-plane mode", sandwich(face, "honeycomb-5052", 0.015), 3, 0.3, "SSSS", Load(1)),
            {"frequency": 771.4},
        ),
        (
            Panel("two cores", strip, 0.6, 0.075, "SFSF", Load(1e4)),
            {"deflection": 0.965e-3, "frequency": 181.5},
        ),
        (
            Panel(
                "unsymmetric", plies("T300/5208", [0] * 4 + [90] * 5, 0.25e-3), 0.2, 0.2, "CCCC", Load(Nx=1e5)
            ),
            {"strength": 7.57},
        ),
    ]
    for panel, known in cases:
        reference = solve(panel)
        for name, value in known.items():
            yield f"{panel.name}: {name}", (vars(reference) | reference.by_mode)[name], value


def heat() -> Iterator[Comparison]:
    """Closed forms for thin plates, and for a bimetal whose layers have one modulus."""
    h, side, alpha = 2e-3, 0.3, 23.6e-6
    metal = Panel(
        "", plies("aluminium", [0, 0], h / 2), side, side, "SSSS", Load(temperature=1), in_plane="held"
    )
    rise = 2 * (np.pi * h / side) ** 2 / (12 * 1.33 * alpha)
    alone = solve_combined(metal)
    yield "held plate: rise that buckles it", alone.buckling, rise
    yield "held plate: rise that yields it", alone.strength, 276e6 * 0.67 / (68.9e9 * alpha)
    D = 68.9e9 * h**3 / (12 * (1 - 0.33**2))
    warm = solve_combined(replace(metal, load=Load(Nx=-1, temperature=0.4 * rise)))
    yield "held plate: Nx at 0.4 of that rise", warm.buckling, 0.6 * 4 * np.pi**2 * D / side**2
    warm = solve_combined(replace(metal, load=Load(1, temperature=0.4 * rise)))
    m, n = np.meshgrid(*[np.arange(1, 60, 2)] * 2)
    terms = (-1) ** ((m + n) // 2 - 1) / (m * n * (m**2 + n**2) * (m**2 + n**2 - 0.8))
    yield "held plate: pressure at 0.4 of it", warm.deflection, 16 * side**4 / (np.pi**6 * D) * terms.sum()

    bimetal = Layer("aluminium", 0, h / 2), Layer("inert", 0, h / 2)
    curvature = 1.5 * alpha * 10 / h
    found = solve_combined(Panel("", bimetal, side, side, "SSSS", Load(temperature=10)))
    yield "bimetal on simple supports: deflection", found.deflection, 0.073671 * 1.33 * curvature * side**2

    # Without Poisson's effect a cross-ply is two bars side by side.
    layers = plies("bars", [0, 90, 90, 0], h / 4)
    residual = 100 * 30e-6 * 100e9 * 10e9 / 110e9
    found = solve_combined(Panel("", layers, side, side, "SSSS", Load(Nx=1e5, temperature=-100)))
    s1, s2 = -residual / 1e12, residual / 60e6
    known = ((np.sqrt(1 - 0.75 * s1**2) + s1 / 2) - s2) * 60e6 / (1e5 / h * 10 / 55)
    yield "cured cross-ply in tension: strength", found.strength, known


def moments() -> Iterator[Comparison]:
    """Thin faces carry M / d, and the core Q / d."""
    solid = Panel("", plies("aluminium", [0] * 4, 1e-3), 0.2, 0.2, "SSSS", Load(Nx=2e5, Mx=-200, Mxy=100))
    von_mises = np.hypot(2e5 / 4e-3 + 6 * 200 / 4e-3**2, 3**0.5 * 6 * 100 / 4e-3**2)
    yield "N, Mx and Mxy on a metal: strength", solve_combined(solid).strength, 276e6 / von_mises
    t, c = 0.3e-3, 0.02
    layers = Layer("aluminium", 0, t), Layer("soft_cells", 0, c), Layer("aluminium", 0, 2 * t)
    panel, d = Panel("", layers, 0.4, 0.4, "CCCC", Load(Qx=6e3, Qy=-8e3)), c + 1.5 * t
    yield "Qx and Qy, unequal faces: strength", solve_combined(panel).strength, 1e6 * d / 1e4
    # On a deep core a face wrinkles as on a half-space, whatever the other face carries.
    t, c, E = 0.2e-3, 0.02, 30e6
    layers = sandwich(plies("strip_face", [0], t), "strip_light", c)
    # The core's own stress is left out. Its surface follows the underside of the face as that turns.
    k = np.linspace(300, 900, 601)
    force = (70e9 * t**3 / 12 * k**2 + E / (3 * k) * (2 + k * t + (k * t) ** 2 / 2)).min()
    found = solve_combined(Panel("", layers, 0.4, 0.4, "CCCC", Load(Mx=1)))
    core_share = E * c**3 / 12 / (70e9 * t * (c + t) ** 2 / 2)
    yield "wrinkling under Mx", found.buckling, force * (c + t) * (1 + core_share)
    # Clamps keep unlike faces flat, so cooling leaves one in tension and the other in compression.
    layers = Layer("strip_warm", 0, t), Layer("strip_light", 0, c), Layer("strip_face", 0, t)
    found = solve_combined(Panel("", layers, 0.2, 0.2, "CCCC", Load(Mx=-1, temperature=-100)))
    residual = 70e9 * t * 100 * 20e-6 * 70e9 * t / (2 * 70e9 * t + E * c)
    yield (
        "wrinkling under Mx, cured unlike faces",
        found.buckling,
        (force - residual) * (c + t) * (1 + core_share),
    )


def springs() -> Iterator[Comparison]:
    """Without Poisson's effect, a plate with two free edges is a beam."""
    span, t, c = 0.5, 0.5e-3, 0.01
    beams = {
        "solid": (plies("strip_face", [0, 0], 2e-3), 70e9 * 4e-3**3 / 12, np.inf),
        "sandwich": (
            sandwich(plies("strip_face", [0], t), "strip_dense", c),
            70e9 * t * (c + t) ** 2 / 2,
            73e6 * (c + t) ** 2 / c,
        ),
    }
    for name, (layers, D, shear) in beams.items():
        for relative in (2, 20, 1e5):
            panel = Panel("", layers, span, 0.1, "RFRF", Load(1), rotational_stiffness=relative * D / span)
            known = span**4 / D * (5 / 384 - 1 / 96 / (1 + 2 / relative)) + span**2 / (8 * shear)
            yield f"{name} beam, k L / D = {relative:g}: deflection", solve_combined(panel).deflection, known
    layers, D, _ = beams["solid"]
    panel = Panel("", layers, 0.1, span, "FRFR", Load(Ny=-1), rotational_stiffness=5 * D / span)
    found, u = solve_combined(panel), brentq(lambda u: np.tan(u) + 2 * u / 5, 1.6, np.pi)
    yield "solid beam, k L / D = 5: buckling", found.buckling, 4 * u**2 * D / span**2
    u = brentq(lambda u: np.tan(u) + np.tanh(u) + 4 * u / 5, 1.6, np.pi)
    yield (
        "solid beam, k L / D = 5: frequency",
        found.frequency,
        2 * (u / span) ** 2 * np.sqrt(D / 10.8) / np.pi,
    )


def tension() -> Iterator[Comparison]:
    """A tie under pressure, with its largest stress at mid-span."""
    span, h, N, q = 0.5, 4e-3, 1e5, 2e4
    D = 70e9 * h**3 / 12

    def moment(factor: float) -> float:
        return q * D / N * (1 - 1 / np.cosh(span / 2 * np.sqrt(factor * N / D)))

    found = solve_combined(Panel("", plies("strip_face", [0, 0], h / 2), span, 0.1, "SFSF", Load(q, Nx=N)))
    yield "tie: deflection", found.deflection, (q * span**2 / 8 - moment(1)) / N
    yield "tie: strength", found.strength, brentq(lambda f: f * N / h + 6 * moment(f) / h**2 - 1e9, 1, 100)


def free_edges() -> Iterator[Comparison]:
    """The known values are those that `calculix_cantilever.py` prints."""
    for panel, known in zip(CANTILEVERS, (1.8162, 4.9541, 2.1194), strict=True):
        yield f"loaded free edge, {panel.name}", solve_combined(panel).buckling, known


if __name__ == "__main__":
    single = pagano, noor, meyer_piening, thin_plates, free_curl, heel_by_series, design_cases
    for check in (*single, heat, moments, springs, tension, free_edges):
        for what, computed, known in check():
            print(
                f"{what:46} {computed:10.5g} {known:10.5g} {100 * (computed / known - 1):+6.2f} %", flush=True
            )

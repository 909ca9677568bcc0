"""Each output on each path of the solvers, against differences: forward, reverse and to second order.

The five inputs move the angles, the thicknesses, the material constants, the sides and the loads.
"""

import random
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from specimens import central_differences

import jaxplate as jp

CARBON = replace(jp.material("T300/5208"), strength=replace(jp.material("T300/5208").strength, S23=5e7))
FOAM = replace(jp.material("PVC-H80"), alpha1=4e-5, alpha2=4e-5, alpha3=4e-5)
TABLE = jp.LossTable([10.0, 1e4], [0.1, 0.5], [0.8, 1.5])
SOLVERS = {
    "polynomials": {"solver": jp.Ritz(7)},
    "many polynomials": {"solver": jp.Ritz((24, 5))},
    "first order": {"model": "fosdt", "solver": jp.Ritz(5)},
    "refined": {"model": "refined", "solver": jp.Ritz(4)},
    "solid": {"model": jp.Solid(1), "solver": jp.Ritz(4)},
    "splines": {"solver": jp.Ritz(4)},
    "navier": {"solver": jp.Navier(5)},
    "exact": {"model": "exact", "solver": jp.Navier(3)},
}
PLACES = np.array([0.07, 0.12]), np.array([0.05, 0.1])


class Design(NamedTuple):
    x: object
    edges: str
    how: dict

    def material(self, base, **changes):
        more = {
            name: getattr(base, name) * (1 + share * self.x[2]) for name, share in [("E1", 0.5), ("G13", -1)]
        }
        return replace(base, **more, rho=base.rho * (1 + self.x[2] / 3), **changes)

    def laminate(self, core=None, **changes):
        face = self.material(CARBON, **changes)
        angles = np.array([30.0, -20.0, 60.0]) + self.x[0] * np.array([30.0, -20.0, 10.0])
        thicknesses = np.array([1e-3, 1e-3 if core is None else 8e-3, 0.8e-3])
        thicknesses = thicknesses * (1 + self.x[1] * np.array([1.0, -0.5, 0.3]))
        return jp.Laminate([face, core or face, face], angles, thicknesses)

    def plate(self, **options):
        if "R" in self.edges:
            options["rotational_stiffness"] = 400.0 * self.load
        return jp.Plate(0.2 * (1 + self.x[3]), 0.15 * (1 - 0.4 * self.x[3]), self.edges, **options)

    @property
    def load(self):
        return 1 + self.x[4]

    def edge_load(self, size):
        if isinstance(self.how["solver"], jp.Navier):
            return jp.EdgeLoad(-size * self.load, -0.2 * size)
        return jp.EdgeLoad(
            -size * self.load, -0.2 * size, 0.3 * size, Nx_end=size / 2 if "R" in self.edges else None
        )


def shape_ratios(modes):
    first, second = modes.mode_shape(*PLACES)
    return [first, first / second]


def bending(d):
    bent = jp.bend(
        d.laminate(), d.plate(), jp.UniformLoad(1e3 * d.load), prestress=d.edge_load(500.0), **d.how
    )
    stress, strain = (f(0.07, 0.05, 1e-3, axes="ply") for f in (bent.stress, bent.strain))
    return [bent.deflection(*PLACES), bent.max_deflection(), stress.xx, stress.xz, stress.zz, strain.xy]


def local_load(d):
    patch = jp.PatchLoad(1e4, (0.05 * d.load, 0.1), (0.04, 0.08))
    bent = jp.bend(d.laminate(), d.plate(), patch, face="top", **d.how)
    return [bent.max_deflection(), bent.stress(0.07, 0.05, 1e-3).xx]


def heat(d):
    bent = jp.bend(d.laminate(), d.plate(), environment=jp.Environment(20.0 * d.load, None, 5.0), **d.how)
    return [bent.deflection(*PLACES), bent.stress(0.07, 0.05, 1e-3).yy]


def vibration(d):
    masses = [jp.PointMass(0.02 * d.load, 0.06, 0.05)] * (d.edges == "SFFF")
    prestress = None if d.edges in ("FFFF", "SFFF") else d.edge_load(500.0)
    plate = d.plate(added_mass=d.load, point_masses=masses)
    modes = jp.vibrate(d.laminate(), plate, 2, prestress=prestress, **d.how)
    return [modes.hertz, modes.smooth_lowest(3.0), modes.transverse_share, *shape_ratios(modes)]


def buckling(d):
    modes = jp.buckle(d.laminate(), d.plate(), d.edge_load(1e3), 2, **d.how)
    return [modes.factors, *shape_ratios(modes)]


def damping(d, loss_factor=0.3):
    laminate = d.laminate(replace(FOAM, loss_factor=loss_factor), loss_factor=0.01 * d.load)
    modes = jp.vibrate(laminate, d.plate(), 2, **d.how)
    return [modes.hertz, modes.loss_factors, modes.transverse_share, *shape_ratios(modes)]


def tabulated_damping(d):
    return damping(d, TABLE)


def strength(d):
    laminate = d.laminate()
    bent = jp.bend(laminate, d.plate(), jp.UniformLoad(1e4 * d.load), **d.how)
    failure = jp.strength(laminate, bent, criteria=["tsai-wu", "hashin", "puck", "delamination"], points=5)
    return [failure.ratio, failure.ply_ratios, failure.smooth_ratio()]


def strength_in_compression(d):
    laminate = d.laminate()
    bent = jp.bend(laminate, d.plate(), jp.UniformLoad(1e4), prestress=d.edge_load(2e3), **d.how)
    return [jp.strength(laminate, bent, points=5).ratio]


def strength_with_cure(d):
    return [jp.strength(d.laminate(), d.edge_load(1e4), environment=jp.Environment(-40.0)).ratio]


def wrinkling(d):
    asked = jp.BucklingFactor(d.edge_load(1e4)), jp.StrengthRatio(edge_load=jp.Resultants(Mx=-100.0 * d.load))
    laminate = d.laminate(FOAM)
    thin_faces = jp.Laminate(
        laminate.materials, laminate.angles, laminate.thicknesses * np.array([0.3, 3, 0.3])
    )
    return list(jp.assess(thin_faces, d.plate(), asked, **d.how).values.values())


def large_deflection(d):
    laminate, how = d.laminate(), d.how | {"prestress": d.edge_load(2e3), "large_deflection": True}
    bent = jp.bend(laminate, d.plate(imperfection=1e-3 * d.load), jp.UniformLoad(1e5), **how)
    return [bent.max_deflection(), bent.stress(0.07, 0.05, 1e-3).xx]


def large_strength(d):
    laminate = d.laminate()
    bent = jp.bend(laminate, d.plate(), jp.UniformLoad(1e5 * d.load), large_deflection=True, **d.how)
    return [jp.strength(laminate, bent, points=5).ratio]


def band(d):
    laminate, plate = d.laminate(loss_factor=0.05), d.plate()
    sine = jp.harmonic_response(laminate, plate, jp.UniformLoad(d.load), (50, 900), **d.how)
    shaken = jp.random_response(laminate, plate, jnp.array([[50, d.load], [900 * d.load, 1]]), **d.how)
    return [sine.peak, shaken.rms_deflection, shaken.rms_acceleration]


def inertia(d):
    wet = d.material(replace(CARBON, E2=7e9 * d.load))
    laminate = d.laminate(conditions={"wet": wet})
    plate = d.plate(added_mass=d.load, point_masses=[jp.PointMass(0.2 * d.load, 0.08, 0.06, 0.04 * d.load)])
    load = jp.Acceleration(100 * d.load)
    return [jp.Deflection(load, per="b", condition="wet")(laminate, plate, **d.how)]


def fibre_strain(d):
    return [jp.FibreStrain(jp.UniformLoad(1e3 * d.load))(d.laminate(), d.plate(), **d.how)]


def nominal(d):
    ratio = jp.StrengthRatio(jp.UniformLoad(1e4 * d.load), nominal=True)
    return [
        replace(ratio, only=[way])(d.laminate(FOAM), d.plate(), **d.how) for way in ("plies", "core-shear")
    ]


def held_one_way(d):
    plate, heat = d.plate(in_plane=("free", "held")), jp.Environment(temperature=20 * d.load)
    return [jp.buckle(d.laminate(), plate, heat, **d.how).factors[0]]


def vibration_stress(d):
    laminate, spectrum = d.laminate(loss_factor=0.05), jnp.array([[50, d.load], [900 * d.load, 1]])
    sine = jp.StrengthRatio(jp.Acceleration(d.load), band=(50, 900))
    # The derivative holds the projection fixed, which costs 0.16 % here with the default of 12 modes.
    responses = sine, jp.StrengthRatio(spectrum=spectrum, band_modes=20)
    return [response(laminate, d.plate(), **d.how) for response in responses]


def with_details(d, kind, core=None):
    """The sides move the details too. The zone's border passes through the hole."""
    laminate, shift = d.laminate(core, loss_factor=0.01), 0.1 * d.x[3]
    grid = np.arange(18.0).reshape(3, 2, 3) % 5 / 5
    if kind == "supports":
        places = [(0.0, 0.0), (0.15 + shift, 0.03), (0.09, 0.11 - shift)]
        springs = [None, 1e5 * d.load, None]
        supports = [jp.Support(*at, 0.02 + shift / 3, k) for at, k in zip(places, springs, strict=True)]
        return laminate, d.plate(supports=supports)
    if kind == "fields":
        steering = jp.Steering(40 * grid * (1 + d.x[0]), mirrored=True)
        return laminate, d.plate(steering=steering, taper=jp.Taper(1 + grid[:2, :1] * (0.5 + d.x[1])))
    layers = [
        *laminate.materials,
        replace(FOAM, loss_factor=0.4) if core is None else laminate.materials[0],
        d.material(CARBON),
    ]
    stack = jp.Laminate(
        layers,
        jnp.append(laminate.angles, jnp.array([0, 45 + 20 * d.x[0]])),
        jnp.append(laminate.thicknesses, jnp.full(2, 5e-4 * d.load)),
    )
    zone = jp.Zone(stack, (0.04 - shift, 0.11 + shift), (0.03 + shift / 2, 0.12))
    holes = [jp.Hole(0.1 - shift, 0.07 + shift / 2, (0.05 + shift, 0.03), average_distance=3e-3 * d.load)]
    return laminate, d.plate(zones=[zone], holes=holes * (kind == "hole"))


def of_a_detailed_plate(d, laminate, plate):
    heat, pressure = jp.Environment(20.0 * d.load), jp.UniformLoad(1e3) + jp.Acceleration(100 * d.load)
    bent = jp.bend(laminate, plate, pressure, environment=heat, **d.how)
    ratio = jp.strength(laminate, bent, points=5).ratio
    stress = bent.stress(np.array([0.06, 0.15]), 0.1, 1e-3, axes="ply").xx
    factors = jp.buckle(laminate, plate, d.edge_load(1e3), **d.how).factors
    return [jp.Mass()(laminate, plate), bent.max_deflection(), bent.reactions, stress, ratio, factors]


def hole_in_a_zone(d):
    return of_a_detailed_plate(d, *with_details(d, "hole"))


def inserts(d):
    laminate, plate = with_details(d, "supports", FOAM)
    return [*of_a_detailed_plate(d, laminate, plate), jp.vibrate(laminate, plate, **d.how).hertz]


def steering_and_taper(d):
    return of_a_detailed_plate(d, *with_details(d, "fields"))


def damping_patch(d):
    modes = jp.vibrate(*with_details(d, "zone"), **d.how)
    return [modes.hertz, modes.loss_factors]


def wrinkling_in_a_zone(d):
    return [jp.BucklingFactor(d.edge_load(1e4))(*with_details(d, "zone", FOAM), **d.how)]


def curved(d):
    laminate, plate = d.laminate(), d.plate(radius=0.3 * (1 + d.x[3] + d.x[4]))
    found = [jp.vibrate(laminate, plate, 2, **d.how).hertz]
    if d.edges != "FFFF":
        found.append(jp.buckle(laminate, plate, jp.EdgeLoad(-1e4 * d.load, 0.0, 3e3), **d.how).factors)
    return found


def curved_under_pressure(d):
    laminate, plate = d.laminate(), d.plate(radius=0.3 * (1 + d.x[4]), in_plane=("free", "held"))
    pressure, heat = jp.UniformLoad(-2e4 * d.load) + jp.Acceleration(500.0), jp.Environment(10.0 * d.load)
    bent = jp.bend(laminate, plate, pressure, prestress=d.edge_load(1e4), environment=heat, **d.how)
    modes = jp.buckle(laminate, plate, d.edge_load(1e4), pressure=pressure, environment=heat, **d.how)
    return [bent.max_deflection(), bent.stress(0.1, 0.05, 3e-4).zz, modes.factors]


def stiffened_plate(d):
    wall = jp.Laminate(d.material(CARBON), np.array([20.0, -40.0]) * (1 + d.x[0]), 5e-4 * (1 + d.x[1]))
    is_curved = d.edges == "SSSS"
    hat = jp.Stiffener(wall, 0.06 * (1 + d.x[4]), 0.015 * (1 - d.x[3]), type="hat", base=0.03 * (1 + d.x[1]))
    frame = jp.Stiffener(wall, 0.12 * (1 + d.x[0]), 0.01, along="y", side="bottom")
    return d.plate(stiffeners=[hat] if is_curved else [frame], radius=0.4 * d.load if is_curved else None)


def stiffened(d):
    laminate, plate = d.laminate(), stiffened_plate(d)
    bent = jp.bend(laminate, plate, jp.Acceleration(5e3 * d.load), **d.how)
    return [bent.max_deflection(), jp.strength(laminate, bent).ratio, jp.Mass()(laminate, plate)]


def stiffened_buckling(d):
    pressure = jp.UniformLoad(-2e4 * d.load) if d.edges == "CSSF" else None
    return [jp.buckle(d.laminate(), stiffened_plate(d), d.edge_load(1e4), pressure=pressure, **d.how).factors]


def sound(d):
    return [jp.transmission_loss(d.laminate(loss_factor=0.05 * d.load), [500.0, 4e3])]


def calculator(d):
    laminate, loads = d.laminate(), jp.Resultants(-1e4 * d.load, 2e3, 3e3, Mx=5.0, Qx=100.0)
    section, stresses = jp.section(laminate, d.plate()), jp.ply_stresses(laminate, loads)
    last = jp.last_ply_failure(laminate, loads)
    return [section.D, section.H, stresses.curvature, jp.ply_failure(laminate, loads).ratio, last.ratio]


def hole(d):
    """The metal has a double root, which the carbon face splits as it grows from almost nothing."""
    angles = np.array([30.0, -20.0, 30.0]) + d.x[0] * np.array([30.0, -20.0, 30.0])
    carbon, metal = d.material(CARBON), jp.material("aluminium")
    laminates = (
        jp.Laminate(carbon, angles, 1e-3 * (1 + d.x[1] * np.array([1.0, -0.5, 1.0]))),
        jp.Laminate([carbon, metal, carbon], angles, np.array([1e-7, 2e-3, 1e-7]) * (1 + d.x[1])),
    )
    loads, size = jp.EdgeLoad(1e5 * d.load, 2e4, 3e4), 6e-3 * (1 + d.x[3])
    options = {"bearing": jnp.stack([900.0, 400 * d.load]), "average_distance": 2e-3 * d.load, "width": 0.03}
    failures = [jp.hole_failure(laminate, loads, size, **options) for laminate in laminates]
    return [part for failure in failures for part in (failure.ratio, failure.forces[70])]


def larc03(d):
    return [
        jp.ply_failure(d.laminate(), jp.Resultants(-1e4 * d.load, 2e3, 3e3), criteria="larc03").ply_ratios
    ]


# Between them these edges give halves, whole matrices, bands, springs, a varying load and rigid motion.
LINEAR = [
    ("polynomials", "CCCC"),
    ("polynomials", "RSCF"),
    ("many polynomials", "CSCS"),
    ("first order", "CFFF"),
    ("refined", "CFFF"),
    ("refined", "SSSS"),
    ("solid", "SSFF"),
    ("navier", "SSSS"),
    ("exact", "SSSS"),
]
FREE = [("polynomials", "FFFF"), ("refined", "SFFF")]
FEW = [("polynomials", "CSSS"), ("refined", "CFFF")]
PATHS = {
    bending: LINEAR,
    local_load: [("first order", "CSSS"), ("refined", "SSSS")],
    heat: [*FEW, ("navier", "SSSS")],
    vibration: LINEAR + FREE,
    buckling: LINEAR,
    damping: [*FEW, ("polynomials", "FFFF"), ("navier", "SSSS")],
    tabulated_damping: [("first order", "CSSS")],
    strength: FEW,
    strength_in_compression: [("polynomials", "RSCS")],
    strength_with_cure: FEW[:1],
    wrinkling: [("polynomials", "CCCC"), ("polynomials", "FCCC")],
    large_deflection: [("polynomials", "RSCS"), ("refined", "SSSS")],
    large_strength: [("first order", "SSSS")],
    band: [("polynomials", "SFSF")],
    inertia: [("first order", "CSSS")],
    fibre_strain: FEW[:1],
    nominal: FEW[:1],
    held_one_way: FEW[:1],
    vibration_stress: [("polynomials", "SFSF")],
    sound: FEW[:1],
    calculator: FEW[:1],
    hole: FEW[:1],
    larc03: FEW[:1],
}
FIRST_ORDER_ONLY = {
    tabulated_damping,
    strength_in_compression,
    strength_with_cure,
    wrinkling,
    large_deflection,
    large_strength,
    band,
    vibration_stress,
    larc03,
}
# A band's projection and frequencies are held fixed. The others search until they are this close.
TOLERANCES = {
    band: 1e-3,
    vibration_stress: 1e-3,
    large_strength: 1e-3,
    wrinkling: 1e-3,
    strength_in_compression: 1e-4,
}
CASES = [(outputs, *path) for outputs, paths in PATHS.items() for path in paths]
# The step and the tolerance of differences. Straight edges beside a border leave rounding errors of 5e-8 in
# the first, whose curvature jumps as the hole crosses knots, and of 2e-6 in the second. The ties of a
# stiffener leave 3e-7.
NOISY = {hole_in_a_zone: (1e-4, 2e-3), wrinkling_in_a_zone: (4e-3, 1e-3), stiffened_buckling: (2e-3, 1e-4)}
DETAILED_CASES = [
    (hole_in_a_zone, "splines", "SSCF"),
    (inserts, "splines", "FFFF"),
    (steering_and_taper, "splines", "SSSS"),
    (damping_patch, "splines", "SSSS"),
    (wrinkling_in_a_zone, "splines", "SSSS"),
    (curved, "polynomials", "CSSF"),
    (curved, "polynomials", "FFFF"),
    (curved, "refined", "SSSS"),
    (curved_under_pressure, "splines", "SCSR"),
    (stiffened, "splines", "SSSS"),
    (stiffened, "splines", "CSSF"),
    (stiffened_buckling, "splines", "SSSS"),
    (stiffened_buckling, "splines", "CSSF"),
]


def cases(always, sampled):
    """Those of `always`, and a seeded sample of the others, run in CI."""
    in_ci = {*always, *random.Random(sampled).sample(CASES, sampled)}
    marks = {True: pytest.mark.slow, False: pytest.mark.exhaustive}
    listed = [pytest.param(c, id=f"{c[0].__name__}-{c[1]}-{c[2]}", marks=marks[c in in_ci]) for c in CASES]
    return pytest.mark.parametrize("case", listed)


def function_of(case):
    outputs, solver, edges = case
    return lambda x: jnp.concatenate(
        [jnp.ravel(value) for value in outputs(Design(x, edges, SOLVERS[solver]))]
    )


def assert_close(found, expected, values, tolerance):
    """Each output is judged on its largest derivative, or on a hundredth of its value if that is more."""
    sizes = np.maximum(np.abs(expected).max(-1), 0.01 * np.abs(values))[:, None]
    assert np.all(np.isfinite(expected))
    np.testing.assert_allclose(found / sizes, expected / sizes, rtol=0, atol=tolerance)


@cases([(vibration, "refined", "CFFF"), (damping, "polynomials", "CSSS")], sampled=2)
def test_forward_and_reverse(case):
    function, origin = function_of(case), np.zeros(5)

    @jax.jit
    def derivatives(x, weights):
        values, linear = jax.linearize(function, x)
        return values, jax.lax.map(linear, jnp.eye(5)).T, jax.linear_transpose(linear, x)(weights)[0]

    plain = np.asarray(function(origin))
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(plain)) / plain
    values, forward, reverse = derivatives(origin, weights)
    # The basis of a band has a trace of noise, which leaves its stresses rough by a millionth.
    step = 3e-3 if case[0] is vibration_stress else 1e-4
    expected = central_differences(lambda x: derivatives(x, weights)[0], origin, np.full(5, step))
    assert_close(forward, expected, values, TOLERANCES.get(case[0], 2e-5))
    np.testing.assert_allclose(reverse, weights @ forward, rtol=0, atol=1e-6 * np.abs(reverse).max())


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            case,
            id=f"{case[0].__name__}-{case[1]}-{case[2]}",
            marks=pytest.mark.slow if case == (curved, "polynomials", "CSSF") else pytest.mark.exhaustive,
        )
        for case in DETAILED_CASES
    ],
)
def test_the_gradients_of_details(case):
    """Stage by stage, as XLA's time to fuse one program grows with the square of its length."""
    function, origin = function_of(case), np.zeros(5)
    step, tolerance = NOISY.get(case[0], (1e-4, 1e-4))
    expected = central_differences(function, origin, np.full(5, step))
    values, transposed = jax.vjp(function, origin)
    found = np.stack([transposed(row)[0] for row in np.eye(len(values))])
    assert_close(found, expected, values, tolerance)


@cases([(buckling, "refined", "SSSS"), (strength_with_cure, "polynomials", "CSSS")], sampled=1)
def test_second_derivatives_are_right_or_raise(case):
    function, origin = function_of(case), np.zeros(5)
    plain, random = np.asarray(function(origin)), np.random.default_rng(0)
    weights, direction = random.uniform(0.5, 1.5, len(plain)) / plain, random.uniform(0.5, 1.5, 5)
    gradient = jax.grad(lambda x: weights @ function(x))
    along = jax.jit(lambda x: jax.jvp(gradient, (x,), (direction,)))
    if case[0] in FIRST_ORDER_ONLY or case[:2] == (damping, "navier"):
        with pytest.raises(jp.InputError, match="no second derivatives"):
            along.trace(origin)
        return
    # A ratio of two points of a shape curves so sharply that plain differences are 1e-4 out.
    near, far = ((along(h * direction)[0] - along(-h * direction)[0]) / (2 * h) for h in (1e-4, 2e-4))
    expected = (4 * near - far) / 3
    assert_close(along(origin)[1][None], expected[None], 1.0, 1e-4)

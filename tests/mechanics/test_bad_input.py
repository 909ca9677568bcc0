import subprocess
import sys
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from specimens import CARBON, CROSS_PLY, GENERAL, NAVIER, PLATE, RUBBER, SINE, homogeneous

import jaxplate as jp

UNIFORM, FREE = jp.UniformLoad(1.0), jp.Plate(1, 1, "FFFF")


def bent():
    return jp.bend(CROSS_PLY, PLATE, SINE, model="clt", solver=NAVIER)


REFUSALS = {
    r"thicknesses\[1\] is 0.0": lambda: jp.Laminate(CARBON, [0, 0], [1.0, 0.0]),
    r"thicknesses\[0\] is -1.0": lambda: jp.Laminate(CARBON, [0, 0], jnp.array([-1.0, 1.0])),
    r"angles\[2\] is nan": lambda: jp.Laminate(CARBON, [0, 0, np.nan], 1.0),
    "differ in length: 2 angles": lambda: jp.Laminate(CARBON, [0, 0], [1.0]),
    "3 materials, 2 angles": lambda: jp.Laminate([CARBON] * 3, [0, 0], 1.0),
    "at least one ply": lambda: jp.Laminate(CARBON, [], 1.0),
    "parse_layup": lambda: jp.Laminate(CARBON, "[0/90]s", 1.0),
    "must be a real number": lambda: jp.Laminate(CARBON, [0, "core"], 1.0),
    "ply 1 must be a jaxplate.Material": lambda: jp.Laminate([CARBON, "foam"], [0, 0], 1.0),
    "G23 must be above zero": lambda: replace(CARBON, G23=0.0),
    "E1 must be a finite number": lambda: replace(CARBON, E1=np.nan),
    "not positive definite: nu12 = 5": lambda: replace(CARBON, nu12=5.0),
    "not positive definite: nu12 = 0.28, nu13 = 0.28, nu23 = 1.2": lambda: replace(CARBON, nu23=1.2),
    "nu must lie between": lambda: jp.Material.isotropic(1.0, 0.5),
    "Xc must be above zero": lambda: jp.Strength(Xc=-1.0),
    "Plate b must be above zero": lambda: jp.Plate(1, 0),
    "four of the letters": lambda: jp.Plate(1, 1, "SSXS"),
    "Did you mean 'ite-wf'": lambda: jp.bend(CROSS_PLY, PLATE, SINE, model="itewf"),
    "Ritz terms must be a whole number": lambda: jp.Ritz(10**6),
    "too few terms for 5 modes": lambda: jp.vibrate(CROSS_PLY, PLATE, 5, solver=jp.Ritz(2)),
    "FFFF is free to move": lambda: jp.bend(CROSS_PLY, FREE, UNIFORM),
    "SFFF is free to move": lambda: jp.buckle(CROSS_PLY, jp.Plate(1, 1, "SFFF"), jp.EdgeLoad(-1)),
    "Navier solver cannot take edges other than": lambda: jp.bend(
        CROSS_PLY, jp.Plate(1, 1, "CSSS"), SINE, solver=NAVIER
    ),
    "cannot take the models exact": lambda: jp.vibrate(CROSS_PLY, PLATE, model="exact", solver=jp.Ritz()),
    "cannot take shear load": lambda: jp.buckle(CROSS_PLY, PLATE, jp.EdgeLoad(-1, 0, 1), solver=NAVIER),
    "compresses in no direction": lambda: jp.buckle(CROSS_PLY, PLATE, jp.EdgeLoad(1, 4, 2)),
    "tension outweighs": lambda: jp.buckle(
        CROSS_PLY, PLATE, jp.EdgeLoad(-1, 1e4), model="clt", solver=jp.Ritz(3)
    ),
    "above the buckling load": lambda: jp.vibrate(
        CROSS_PLY, PLATE, model="clt", solver=jp.Ritz(3), prestress=jp.EdgeLoad(-1e12)
    ),
    "PointLoad y = 0.5 lies outside": lambda: jp.bend(CROSS_PLY, PLATE, jp.PointLoad(1, 0.1, 0.5)),
    "x = 150.0 lies outside": lambda: bent().deflection(150, 0.1),
    "z = 0.5 lies outside": lambda: bent().stress(0.1, 0.1, 0.5),
    "is not in ply 0": lambda: bent().stress(0.1, 0.1, 0.0, ply=0),
    "ply 0 has no density": lambda: jp.vibrate(homogeneous(replace(CARBON, rho=None), 1.0), PLATE),
    r"needs Strength\(Xt=...\) for the material of ply 0": lambda: jp.strength(
        homogeneous(RUBBER, 1), edge_load=jp.EdgeLoad(1)
    ),
    "None of the criteria": lambda: jp.strength(CROSS_PLY, edge_load=jp.EdgeLoad(1), criteria="core-shear"),
    "another laminate": lambda: jp.strength(GENERAL, bent()),
    "depend on the plate": lambda: jp.section(GENERAL, model="ite-wf"),
    "first axes have one length": lambda: jp.sweep(sum, (np.zeros(3), np.zeros(4))),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_concrete_input_is_refused_with_its_cause(message):
    with pytest.raises(jp.InputError, match=message):
        REFUSALS[message]()


@pytest.mark.parametrize("model", ["ite-wf", "exact"])
@pytest.mark.slow
def test_traced_input_fails_as_data_for_that_design_alone(model):
    def response(x):
        laminate = jp.Laminate(replace(CARBON, nu23=x[2]), jnp.array([0.0, x[0]]), jnp.array([0.01, x[1]]))
        result = jp.bend(laminate, jp.Plate(x[3], 0.2), SINE, model=model, solver=NAVIER)
        return result.deflection(0.1, 0.1), result.converged

    good = np.array([30.0, 0.01, 0.4, 0.3])
    faults = [(0, np.nan), (1, 0.0), (1, -1e-3), (1, np.inf), (2, 1.5), (3, -0.3)]
    batch = np.array([good] + [np.where(np.arange(4) == place, value, good) for place, value in faults])
    run = jax.jit(jax.vmap(jax.value_and_grad(response, has_aux=True)))
    (values, converged), gradients = run(batch)
    assert converged.tolist() == [True] + [False] * len(faults)
    assert np.isnan(values[1:]).all() and np.isnan(gradients[1:, :2]).all()
    (alone, _), its_gradient = run(np.tile(good, (len(batch), 1)))
    assert values[0] == alone[0] > 0 and np.array_equal(gradients[0], its_gradient[0])


def test_traced_loads_that_cannot_be_solved_fail_as_data():
    def factor(N):
        result = jp.buckle(CROSS_PLY, PLATE, jp.EdgeLoad(*N), model="clt", solver=NAVIER)
        return result.factors[0], result.converged

    factors, converged = jax.jit(jax.vmap(factor))(np.array([[-1.0, 0, 0], [1, 0, 0], [0, 0, 0], [-1, 0, 1]]))
    assert converged.tolist() == np.isfinite(factors).tolist() == [True, False, False, False]


def test_importing_changes_nothing_and_float32_is_refused():
    program = """
import sys, jaxplate as jp
assert not {"jax", "matplotlib", "rich", "pydantic", "pint"} & set(sys.modules)
jp.bend, jp.optimize, jp.sweep
assert not {"matplotlib", "rich", "pydantic", "pint"} & set(sys.modules)
jp.Laminate(jp.Material.isotropic(1.0, 0.3), [0], [1.0])
"""
    error = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert 'InputError: jaxplate needs float64. Run jax.config.update("jax_enable_x64", True)' in error

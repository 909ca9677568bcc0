"""Every operation of the NumPy interpreter gives what `jax.jit` gives, at the edges of its domain too."""

import pickle
from functools import cache, partial
from itertools import product
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from jaxplate._core.staging import script
from jaxplate._core.staging.operations import OPERATIONS
from jaxplate._core.staging.script import script_of

NAN, INF = np.nan, np.inf
RANDOM = np.random.default_rng(0)
HERMITIAN = np.array([[4, 1 + 1j, 0.5], [1 - 1j, 3, 2j], [0.5, -2j, 5]])
# These are arguments of every case, so that XLA folds none of them as constants.
INPUTS = {
    "reals": np.array(
        [
            NAN,
            -INF,
            -1e30,
            -2.5,
            -1,
            -0.5,
            -0.0,
            0,
            np.nextafter(0.5, 0),
            1,
            1.5,
            300,
            2.0**52 + 1,
            2.0**63,
            INF,
        ]
    ),
    "singles": np.array([-2.5, 0, 0.5, 3, 2.0**31, NAN], np.float32),
    "complexes": np.array([1 + 2j, -0.5 + 0.25j, 3j, -2, 1 - 1j]),
    "integers": np.array([-(2**31), -7, -2, -1, 0, 1, 3, 2**31 - 1], np.int32),
    "bytes": np.array([0, 1, 7, 200, 255], np.uint8),
    "flags": np.array([True, False, True]),
    "rows": RANDOM.standard_normal((4, 5)),
    "ties": np.array([[1, NAN, 3, NAN, 3], [2, -0.0, 0, 2, -INF], [INF, 1, -NAN, 1, INF]]),
    "empty": np.zeros((0, 3)),
    "indices": np.array([3, 0, -9, 7]),
    "large": RANDOM.standard_normal((60, 60)) + 20 * np.eye(60),  # a triangle of it is solved in halves
    "hermitian": np.stack([HERMITIAN, -HERMITIAN]),
    "general": np.array([[[1, -2], [3, 1]], [[2, 1], [0.5, 4]], [[NAN, 1], [1, 1]]]),
    "singular": np.array([[[2.0, 1, 1], [1, pivot, 1], [1, 3, 4]] for pivot in (3, 0, NAN)]),
}
MODES = ("clip", "fill", "promise_in_bounds")


def each(function, *arrays):
    return [function(array) for array in arrays]


def pairs(function, *arrays):
    return [function(*jnp.meshgrid(array, array)) for array in arrays]


def parts(array):
    """NumPy's comparison would take a NaN in one part for a NaN in the other."""
    return array.real, array.imag


def real_functions(x):
    return [each(function, x.reals, x.singles, x.empty) for function in (lax.ceil, lax.floor, lax.is_finite)]


def analytic_functions(x):
    names = "abs acos asinh atan cos cosh exp exp2 expm1 log log1p neg rsqrt sign sin sqrt square tan tanh"
    return [each(getattr(lax, name), x.reals, x.complexes, x.singles[:4]) for name in names.split()]


def logarithm_to_base_two(x):
    return each(jnp.log2, x.reals, x.complexes)


def arithmetic(x):
    return (
        [pairs(f, x.reals, x.complexes, x.integers, x.bytes) for f in (lax.add, lax.sub, lax.mul, lax.div)],
        pairs(lax.rem, x.reals, x.integers, x.bytes),
        pairs(lax.atan2, x.reals),
        lax.div(x.integers[1], x.integers[4]),
        [each(function, x.integers) for function in (lax.abs, lax.neg, lax.sign, lax.square)],
        lax.mul(x.bytes, x.bytes, out_dtype=np.int32),
        jax.grad(lambda row: (row * row).sum())(x.rows),
    )


def powers(x):
    return (
        pairs(lax.pow, x.reals, x.complexes),
        lax.pow(x.singles[:4], x.integers[2:6]),
        [each(partial(lax.integer_pow, y=y), x.reals, x.complexes) for y in (-2, -1, 0, 2, 3)],
        each(partial(lax.integer_pow, y=3), x.integers, x.bytes),
    )


def comparisons(x):
    functions = (lax.eq, lax.ne, lax.lt, lax.le, lax.gt, lax.ge, lax.max, lax.min)
    return (
        [pairs(function, x.reals, x.integers, x.flags) for function in functions],
        pairs(lax.eq, x.complexes),
        pairs(lambda low, value: lax.clamp(low, value, jnp.ones_like(low)), x.reals, x.integers),
        [jnp.searchsorted(jnp.sort(x.reals), x.reals, side) for side in ("left", "right")],
    )


def logic(x):
    return (
        [pairs(function, x.flags, x.integers) for function in (lax.bitwise_and, lax.bitwise_or)],
        each(lax.bitwise_not, x.flags, x.integers),
        lax.select(x.flags, *x.ties.T[:2]),
        lax.select_n(x.flags[1], *x.ties[:2]),
        lax.select_n(x.integers[4:7], *x.ties.T[:4]),
    )


def rounding(x):
    return [each(partial(lax.round, rounding_method=m), x.reals, x.singles) for m in lax.RoundingMethod]


def conversions(x):
    dtypes = (bool, np.uint8, np.int32, np.int64, np.uint64, np.float32, np.complex128)
    arrays = (x.reals, x.singles, x.integers, x.flags, x.reals[0], x.empty)
    return [each(partial(lax.convert_element_type, new_dtype=dtype), *arrays) for dtype in dtypes]


def complex_numbers(x):
    return (
        [parts(number) for number in pairs(lax.complex, x.reals, x.singles)],
        lax.complex(x.reals[-1], x.reals[3]),
        each(lax.conj, x.complexes, x.singles),
        [lax.convert_element_type(x.complexes, dtype) for dtype in (bool, np.float64, np.int32)],
    )


def reductions(x):
    arrays = (x.ties, x.integers[None], x.bytes[None], x.empty, x.empty.astype(int))
    empties = [x.empty.astype(dtype) for dtype in (float, np.float32, int, np.uint8, bool)]
    return (
        [each(partial(f, axes=(1,)), *arrays) for f in (lax.reduce_sum, lax.reduce_prod)],
        [each(partial(f, axes=(1,)), *arrays, x.flags[None]) for f in (lax.reduce_max, lax.reduce_min)],
        [each(partial(f, axes=(0,)), *empties) for f in (lax.reduce_max, lax.reduce_min)],
        [each(partial(f, axes=(0,)), x.empty, x.complexes) for f in (lax.reduce_sum, lax.reduce_prod)],
        [each(partial(f, axes=(0,)), x.flags, x.bytes, x.empty > 0) for f in (lax.reduce_and, lax.reduce_or)],
        [each(partial(f, axis=1, index_dtype=np.int32), *arrays) for f in (lax.argmax, lax.argmin)],
    )


def running_totals(x):
    return [
        (function(x.ties, 1), function(x.ties, 0, reverse=True), function(x.bytes), function(x.empty))
        for function in (lax.cumsum, lax.cumprod, lax.cummax, lax.cummin)
    ]


def sorting(x):
    return (
        each(jnp.argsort, x.ties, x.reals[::-1], x.flags, x.empty, lax.complex(x.ties[1], x.ties[0])),
        lax.sort((x.ties[0], x.ties[1], x.rows[0]), num_keys=2),
        lax.sort(x.ties, 0),
        each(partial(lax.top_k, k=5), x.ties, x.integers, x.bytes),
        lax.top_k(x.rows, 2, axis=0),
        lax.top_k(x.rows, 0),
    )


def shapes(x):
    return (
        lax.broadcast_in_dim(x.rows, (4, 2, 5), (0, 2)),
        lax.broadcast_in_dim(x.rows, (5, 2, 4), (2, 0)),
        lax.broadcasted_iota(np.int32, (2, 3), 0),
        lax.reshape(x.rows, (2, 10), (1, 0)),
        lax.rev(x.rows, (1,)),
        lax.slice(x.rows, (0, 1), (4, 5), (3, 2)),
        lax.squeeze(x.rows[:1], (0,)),
        lax.concatenate([x.empty, x.ties.T], 0),
        lax.split(x.rows, (2, 0, 3), 1),
        jnp.stack([x.rows, -x.rows], 1),
        jnp.unstack(x.rows, axis=1),
        jnp.tile(x.rows, (2, 3)),
        lax.pad(x.rows, 1.0, [(-1, 2, 1), (1, -2, 0)]),
        lax.pad(x.empty, 1.0, [(1, 1, 2), (-4, 2, 0)]),
        jnp.copy(x.rows),
        lax.stop_gradient(x.rows),
    )


def gathers(x):
    windows = lax.GatherDimensionNumbers((1, 2), (), (1,))
    return [
        (
            x.rows.at[x.indices].get(mode=mode),
            x.integers.at[x.indices * 2].get(mode=mode),
            x.rows.at[x.indices, x.indices[::-1]].get(mode=mode),
            x.rows.at[:, x.bytes].get(mode=mode),
            x.rows.at[x.indices].get(mode=mode, fill_value=7),
            jnp.take_along_axis(x.rows, x.indices[:, None], 1, mode=mode),
            lax.gather(x.rows, x.indices[:, None], windows, (2, 3), mode=mode),
            lax.gather(x.rows, x.bytes[:, None].astype(np.uint64), windows, (2, 3), mode=mode),
            lax.gather(x.rows, x.indices[:0, None], windows, (2, 3), mode=mode),
        )
        for mode in MODES
    ]


def scatters(x):
    windows = lax.ScatterDimensionNumbers((1,), (), (0,))
    return [
        (
            x.rows.at[x.indices[2:]].set(x.rows[:2], mode=mode),
            x.rows.at[x.indices % 2 * 3].add(x.rows, mode=mode),
            x.rows.at[x.indices, x.indices[::-1]].add(1.0, mode=mode),
            x.complexes.at[x.bytes].add(1j, mode=mode),
            jax.vmap(lambda row, index, mode=mode: row.at[index].set(7.0, mode=mode))(x.rows, x.indices),
            lax.scatter_add(x.rows[0], x.indices[:, None], x.rows[:, :3], windows, mode=mode),
            lax.scatter_add(x.rows[0], x.indices[:0, None], x.empty, windows, mode=mode),
        )
        for mode in MODES
    ]


def windows(x):
    return [
        (lax.dynamic_slice(x.rows, starts, (2, 3)), lax.dynamic_update_slice(x.rows, x.ties[:2, :2], starts))
        for starts in (tuple(x.indices[:2]), tuple(x.indices[2:]))
    ]


def products(x):
    return (
        jnp.einsum("ij,kj,ik->kji", x.rows, x.rows, x.rows[:, :4]),
        x.rows @ x.complexes,
        x.ties @ x.rows.T,
        x.empty.T @ x.empty,
        x.bytes @ x.bytes,
        x.flags @ x.flags,
        lax.dot(x.rows, x.rows.T, precision="highest"),
        lax.dot(x.bytes, x.bytes, preferred_element_type=np.uint32),
        lax.dot(x.singles[2:5], x.singles[:3], preferred_element_type=np.float64),
    )


def triangular_solves(x):
    solve, right = lax.linalg.triangular_solve, x.hermitian[0, ::-1]
    flags = ("left_side", "lower", "transpose_a", "conjugate_a")
    return (
        [
            solve(x.hermitian[0], right, **dict(zip(flags, on, strict=True)))
            for on in product((False, True), repeat=4)
        ],
        [solve(x.large, x.large[:, :2], left_side=True, lower=lower) for lower in (False, True)],
        [solve(x.singular, jnp.ones((3, 3, 1)), left_side=True, lower=lower) for lower in (False, True)],
        solve(x.singular[0], x.ties.T[:3, :2], left_side=True, lower=True),
        solve(x.empty[:, :0], x.empty, left_side=True),
    )


def factors(x):
    indefinite = x.hermitian.real.astype(np.float32)
    return (
        each(jnp.linalg.cholesky, x.hermitian, indefinite, x.singular[:2], x.empty[:, :0]),
        # Builds of LAPACK differ on whether a NaN also spoils the entries ahead of it.
        jnp.linalg.cholesky(x.singular[2])[1:, 1:],
        [jnp.linalg.qr(x.rows.T, mode) for mode in ("reduced", "complete")],
        jnp.linalg.qr(x.hermitian),
    )


def eigenproblems(x):
    """An eigenvector has no fixed sign or phase, so only its magnitudes are compared."""
    eigh = partial(lax.linalg.eigh, symmetrize_input=False)
    hermitian = [
        eigh(x.hermitian),
        eigh(x.rows[:, :4], lower=False),
        eigh(x.rows[:, :4], sort_eigenvalues=False),
    ]
    general = each(jnp.linalg.eig, x.general, x.general[1], x.hermitian)
    return (
        [(jnp.abs(vectors), values) for vectors, values in hermitian],
        [(jnp.abs(vectors), values) for values, vectors in general],
        jnp.linalg.eigvals(x.general),
        jnp.linalg.eigvalsh(x.general),
    )


def control_flow(x):
    count_up = jax.vmap(lambda row, limit: lax.while_loop(lambda y: y[0] < limit, lambda y: y + 1, row))
    return (
        lax.scan(lambda total, row: (total + row * x.rows[0], total), x.rows[1], x.rows, reverse=True),
        lax.scan(lambda total, row: (total + row, total), x.rows[0, :3], x.empty, unroll=2),
        count_up(x.rows, x.indices),
        lax.while_loop(lambda y: y < x.indices[0], lambda y: y + x.rows[0, 0] ** 2, 0.0),
        [lax.switch(index, [jnp.sin, jnp.cos], x.rows) for index in x.indices],
        lax.platform_dependent(x.rows, cuda=jnp.sin, default=jnp.cos),
        jax.grad(lambda y: lax.cond(y > 0, jnp.sin, lambda y: y**3 / jnp.cos(y), y))(x.rows[0, 0]),
    )


def calls(x):
    with_vjp, with_vmap = jax.custom_vjp(lambda y: 2 * y), jax.custom_batching.custom_vmap(lambda y: 3 * y)
    with_vjp.defvjp(lambda y: (2 * y, None), lambda _, cotangent: (2 * cotangent,))
    with_vmap.def_vmap(lambda size, is_batched, y: (3 * y, is_batched[0]))
    scale, inverse = x.rows[0], 1 / x.rows[0]
    return (
        [
            call(x.rows)
            for call in (with_vjp, with_vmap, jax.nn.relu, jax.checkpoint(jnp.sin), jax.jit(jnp.cos))
        ],
        lax.custom_linear_solve(lambda y: scale * y, x.rows[1], lambda _, y: inverse * y, symmetric=True),
    )


CASES = [
    *(real_functions, analytic_functions, logarithm_to_base_two, arithmetic, powers, comparisons, logic),
    *(rounding, conversions, complex_numbers, reductions, running_totals, sorting, shapes, gathers),
    *(scatters, windows, products, triangular_solves, factors, eigenproblems, control_flow, calls),
]
# jax 0.10 has no primitive for this one.
LATER_PRIMITIVES = {"log2"} if jax.__version_info__ < (0, 11) else set()
# The case `conversions` discards imaginary parts on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:Casting complex values to real")


@cache
def traced(case):
    return jax.jit(lambda inputs: case(SimpleNamespace(**inputs))).trace(INPUTS)


def equations(case, monkeypatch):
    """Return one equation for each primitive that the script of a case is written from."""
    by_name, write = {}, script._Writer._write

    def recording(writer, equation, operands):
        by_name[equation.primitive.name] = equation
        return write(writer, equation, operands)

    with monkeypatch.context() as patch:
        patch.setattr(script._Writer, "_write", recording)
        script_of(traced(case).jaxpr)
    return by_name


@pytest.mark.parametrize("case", CASES)
def test_a_script_equals_jit(case):
    stored = pickle.loads(pickle.dumps(script_of(traced(case).jaxpr)))
    with np.errstate(all="ignore"):
        outputs = stored(*jax.tree.leaves(INPUTS))
    compiled = jax.tree.leaves_with_path(traced(case).lower().compile()(INPUTS))
    for output, (path, expected) in zip(outputs, compiled, strict=True):
        label, expected = jax.tree_util.keystr(path), np.asarray(expected)
        if expected.dtype.kind in "biu" or case in (rounding, conversions):
            np.testing.assert_array_equal(output, expected, label, strict=True)
        else:
            rtol = 1e-6 if np.finfo(expected.dtype).bits == 32 else 1e-10
            np.testing.assert_allclose(output, expected, rtol, 1e-13, err_msg=label, strict=True)


def test_every_operation_has_a_case(monkeypatch):
    covered = {name for case in CASES for name in equations(case, monkeypatch)}
    assert set(OPERATIONS) - covered == LATER_PRIMITIVES


def test_no_primitive_takes_an_unknown_parameter(monkeypatch):
    by_name = {name: equation for case in CASES for name, equation in equations(case, monkeypatch).items()}
    assert {"jit", "scan", "while", "cond", "custom_linear_solve"} <= set(by_name)
    for name, equation in by_name.items():
        later = equation.replace(params={**equation.params, "novelty": None})
        with pytest.raises(NotImplementedError, match=f"{name} with novelty"):
            script._Writer(0)._write(later, ())

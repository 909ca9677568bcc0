"""The nine elastic constants from the few that a data sheet gives, with a note of each assumption.

No assumed value makes a material inadmissible. Like `admissible.py`, this serves floats and JAX arrays alike.
"""

from collections.abc import Callable, Collection, Mapping

from jaxplate._core.admissible import ELASTIC_CONSTANTS, check_constants, compliance_minors, has_major_ratios
from jaxplate._core.plain import Real
from jaxplate._errors import InputError

IN_PLANE_MODULI = ("E1", "E2", "G12")
TYPICAL_NU23 = 0.4  # of polymer-matrix plies

_FOAM_NU = 0.3
_HONEYCOMB_IN_PLANE = 1e-3  # E1, E2 and 2 G12 over E3: almost no in-plane stiffness
_HONEYCOMB_E3 = 2.0  # over the greater shear modulus: 1.7 in aluminium, 3.3 in aramid
# The matrix governs a fabric through its thickness.
_FABRIC_E3 = 2.3  # over G12; the built-in fabrics have 2.1 and 2.5
_FABRIC_SHEAR = 0.8  # G13 and G23 over G12; the built-in fabrics have 0.55 to 0.8
_FABRIC_NU = 0.3  # nu13 and nu23
_WOVEN_BALANCE = 0.6  # in a fabric, the smaller of E1 and E2 is above this share of the larger
_WOVEN_SHEAR = 0.28  # and G12 is below this share of the smaller; an isotropic G is at least E / 3
# The least ratio of the compliance's 3 x 3 minor to its in-plane one. With less, a derived nu23 would make
# the ply all but incompressible.
_MIN_MINOR_RATIO = 0.2

Constants = dict[str, Real]
Filled = tuple[Constants, tuple[str, ...]]  # the nine constants, and the assumptions in words


def _is_number(*values: Real) -> bool:
    """Return whether all values are Python numbers, and not arrays or tracers."""
    return all(isinstance(value, int | float) for value in values)


def _where(condition: Real, chosen: Real, otherwise: Real) -> Real:
    """Return `chosen` where `condition` holds and else `otherwise`, by arithmetic that needs no JAX."""
    return condition * chosen + (1 - condition) * otherwise


def _by_name(*values: Real) -> Constants:
    """Return the nine constants by name, from values in the order of `ELASTIC_CONSTANTS`."""
    return dict(zip(ELASTIC_CONSTANTS, values, strict=True))


def _checked_given(**values: Real) -> Constants:
    """Return the values that are not None.

    Python numbers are checked here, before anything is divided by them. Arrays are checked once the material
    is built.
    """
    check_constants({name: value for name, value in values.items() if _is_number(value)})
    return {name: value for name, value in values.items() if value is not None}


def looks_woven(constants: Mapping[str, Real]) -> bool:
    """Return whether the in-plane moduli are a fabric's: alike along both axes, and far softer in shear."""
    E1, E2, G12 = (constants.get(name, 0.0) for name in IN_PLANE_MODULI)
    if not _is_number(E1, E2, G12):
        return False
    return bool(min(E1, E2) > _WOVEN_BALANCE * max(E1, E2) and 0 < G12 < _WOVEN_SHEAR * min(E1, E2))


def looks_cellular(constants: Mapping[str, Real]) -> bool:
    """Return whether the moduli are a honeycomb's: G13 and G23 are above every in-plane modulus."""
    shear = constants.get("G13") or 0.0, constants.get("G23") or 0.0
    return max(constants.get(name) or 0.0 for name in IN_PLANE_MODULI) < min(shear)


def stabilised(filled: Filled, given: Collection[str]) -> Filled:
    """Return `filled`, with constants that are not `given` changed if it is not positive definite in 3D.

    First nu13 and nu23 become zero. If that is not enough, E3 is lowered, unless the material
    `has_major_ratios`.
    """
    constants, assumed = dict(filled[0]), filled[1]

    def is_unstable() -> Real:
        in_plane, determinant = compliance_minors(constants)
        return (in_plane > 0) & (determinant <= 0)

    if unset := [name for name in ("nu13", "nu23") if name not in given]:
        unstable = is_unstable()
        constants |= {name: _where(unstable, 0.0, constants[name]) for name in unset}
        if unstable is True:
            assumed += (
                f"{' = '.join(unset)} = 0 instead, since no solid has those ratios with these moduli",
            )
    if "E3" not in given:
        unstable = _where(has_major_ratios(constants), 0, is_unstable())
        in_plane, determinant = compliance_minors(constants)
        excess = _where(unstable, 2 * (in_plane - determinant), 1.0) / _where(unstable, in_plane, 1.0)
        constants["E3"] = constants["E3"] / excess
        if _is_number(unstable) and unstable:
            assumed += (f"E3 is {excess:.3g} times lower instead, as the Poisson ratios demand",)
    return constants, assumed


def isotropic(E: Real = None, nu: Real = None, G: Real = None) -> Filled:
    """Return the constants of an isotropic material from two of E, nu and G. All three are kept if given."""
    if len(_checked_given(E=E, nu=nu, G=G)) < 2:
        raise InputError("An isotropic material needs two of E, G and nu.")
    assumed: tuple[str, ...] = ()
    if nu is None:
        nu = E / (2 * G) - 1
        is_possible = nu < 0.5
        nu = _where(is_possible, nu, _FOAM_NU)
        assumed = (f"nu = {_FOAM_NU}, since E and G imply 0.5 or more",) * (is_possible is False)
    elif _is_number(nu) and not -1 < nu < 0.5:
        raise InputError(f"Material is not positive definite: nu must lie between -1 and 0.5, got {nu}.")
    E = 2 * (1 + nu) * G if E is None else E
    G = E / (2 * (1 + nu)) if G is None else G
    return _by_name(E, E, E, G, G, G, nu, nu, nu), assumed


def foam(E: Real = None, G: Real = None, nu: Real = None) -> Filled:
    """Return the constants of a foam.

    Its measured E and G often imply nu above 0.5, so the Poisson ratio is not derived from them.
    """
    if nu is not None or E is None or G is None:
        return isotropic(E, nu, G)
    return isotropic(E, _FOAM_NU, G)[0], ("the same E and G in every direction", f"nu = {_FOAM_NU}")


def transversely_isotropic(
    E1: Real, E2: Real, G12: Real, nu12: Real, G23: Real = None, nu23: Real = None
) -> Filled:
    """Return the constants of a unidirectional ply.

    Timber and many textbook plies have a G23 that isotropy across the fibres cannot give. If it is given
    without nu23, such a ply gets the typical nu23.
    """
    _checked_given(E1=E1, E2=E2, G12=G12, G23=G23, nu12=nu12, nu23=nu23)
    assumed = ["E3 = E2, G13 = G12 and nu13 = nu12 (transverse isotropy)"]
    typical = f"nu23 = {TYPICAL_NU23}, typical of polymer-matrix plies"
    if G23 is None:
        if nu23 is None:
            nu23 = TYPICAL_NU23
            assumed.append(typical)
        if _is_number(nu23) and nu23 <= -1:
            raise InputError(f"Material is not positive definite: nu23 must be above -1, got {nu23}.")
        G23 = E2 / (2 * (1 + nu23))
        assumed.append("G23 = E2 / (2 (1 + nu23))")
    elif nu23 is None:
        derived = E2 / (2 * G23) - 1
        in_plane, determinant = compliance_minors(_by_name(E1, E2, E2, G12, G12, G23, nu12, nu12, derived))
        is_safe = determinant > _MIN_MINOR_RATIO * in_plane
        nu23 = _where(is_safe, derived, TYPICAL_NU23)
        assumed.append(typical if is_safe is False else "nu23 = E2 / (2 G23) - 1")
    return _by_name(E1, E2, E2, G12, G12, G23, nu12, nu12, nu23), tuple(assumed)


def ply(E1: Real, E2: Real, G12: Real, nu12: Real, **others: Real) -> Filled:
    """Return the constants of a unidirectional ply. `others` may give any more of the nine."""
    given = _checked_given(**others)
    constants, (_, *assumed) = transversely_isotropic(E1, E2, G12, nu12, given.get("G23"), given.get("nu23"))
    pairs = {"E3": "E2", "G13": "G12", "nu13": "nu12"}
    equal = ", ".join(f"{name} = {other}" for name, other in pairs.items() if name not in given)
    isotropy = [f"{equal} (transverse isotropy)"] * bool(equal)
    return stabilised((constants | given, (*isotropy, *assumed)), given)


def fabric(E1: Real, E2: Real, G12: Real, nu12: Real, **others: Real) -> Filled:
    """Return the constants of a woven ply. `others` may give any more of the nine.

    If only one of G13 and G23 is given, the other equals it.
    """
    given = _checked_given(E1=E1, E2=E2, G12=G12, nu12=nu12, **others)
    shear = next(((given[name], name) for name in ("G13", "G23") if name in given), None)
    defaults = {
        "E3": (_FABRIC_E3 * G12, f"{_FABRIC_E3} G12"),
        **dict.fromkeys(("G13", "G23"), shear or (_FABRIC_SHEAR * G12, f"{_FABRIC_SHEAR} G12")),
        **dict.fromkeys(("nu13", "nu23"), (_FABRIC_NU, f"{_FABRIC_NU}")),
    }
    texts = ", ".join(f"{name} = {text}" for name, (_, text) in defaults.items() if name not in given)
    constants = {name: given[name] if name in given else defaults[name][0] for name in ELASTIC_CONSTANTS}
    return stabilised((constants, (f"{texts} (typical of a fabric)",) * bool(texts)), given)


def honeycomb(E3: Real = None, G13: Real = None, G23: Real = None, **others: Real) -> Filled:
    """Return the constants of a honeycomb with its ribbon along axis 1.

    An in-plane modulus may be zero or left out.
    """
    others = {k: v for k, v in others.items() if not (k in IN_PLANE_MODULI and _is_number(v) and v == 0)}
    given, assumed = _checked_given(E3=E3, G13=G13, G23=G23, **others), []
    if E3 is None:
        E3 = _HONEYCOMB_E3 * _where(G13 > G23, G13, G23)
        assumed.append(f"E3 = {_HONEYCOMB_E3:g} times the greater of G13 and G23 (typical of a honeycomb)")
    in_plane = _HONEYCOMB_IN_PLANE * E3
    if missing := [name.replace("G", "2 G") for name in IN_PLANE_MODULI if name not in given]:
        assumed.append(f"{' = '.join(missing)} = {_HONEYCOMB_IN_PLANE} E3 (almost no in-plane stiffness)")
    if "E1" not in given or "E2" not in given:  # a ratio means nothing without its modulus
        given = {name: value for name, value in given.items() if not name.startswith("nu")}
    if ratios := [name for name in ELASTIC_CONSTANTS if name.startswith("nu") and name not in given]:
        assumed.append("all nu = 0" if len(ratios) == 3 else f"{' = '.join(ratios)} = 0")
    constants = _by_name(in_plane, in_plane, E3, in_plane / 2, G13, G23, 0.0, 0.0, 0.0) | given
    return stabilised((constants, tuple(assumed)), given)


# By the `type` of a case file. Each takes its constants by name.
FILLERS: dict[str, Callable[..., Filled]] = {
    "ply": ply,
    "fabric": fabric,
    "isotropic": isotropic,
    "foam": foam,
    "honeycomb": honeycomb,
}

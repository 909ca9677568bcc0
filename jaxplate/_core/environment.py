"""Changes of temperature and moisture."""

from dataclasses import KW_ONLY, dataclass, replace

from jaxplate._core.checks import finite
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError

_CHANGES = ("temperature", "moisture", "gradient")


@pytree
@dataclass(frozen=True)
class Environment:
    """Changes from the state in which the laminate is free of stress. Cooling from cure is negative.

    `temperature` is that of the mid-plane, and `gradient` is the top face's less the bottom face's.
    `moisture` is the gain in mass, as a fraction. All are uniform over the plate, unless `sine` makes them
    the peaks of sin(pi x / a) sin(pi y / b), as in published solutions; only Navier's bending takes that.
    """

    temperature: Real = None
    moisture: Real = None
    gradient: Real = None
    _: KW_ONLY
    sine: bool = static(default=False)

    # Makes `array * environment` defer to `__rmul__`.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if not self._given:
            raise InputError("Environment needs a temperature, a moisture or a gradient.")
        set_fields(
            self, **{name: finite(f"Environment {name}", value) for name, value in self._given.items()}
        )

    @property
    def _given(self) -> dict[str, Real]:
        """The changes that are not None, by name."""
        return {name: getattr(self, name) for name in _CHANGES if getattr(self, name) is not None}

    def __mul__(self, factor: Real) -> "Environment":
        return replace(self, **{name: value * factor for name, value in self._given.items()})

    __rmul__ = __mul__

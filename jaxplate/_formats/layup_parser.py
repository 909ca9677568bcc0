"""A recursive-descent reader of layup codes.

sequence = item (separator item)*
item     = name [repeat] | [name "@"] ((angle | steered) [repeat] | group)
steered  = [sign] "<" angle ("|" angle)+ ">"
group    = "[" sequence "]" [repeat] ["s" | "as" | "T"]
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from jaxplate._errors import InputError
from jaxplate._formats import layup_ambiguity as ambiguity
from jaxplate._formats.layup_spelling import QUOTED_NAME, plain_spelling
from jaxplate._formats.limits import (
    MAX_CODE_CHARACTERS,
    MAX_CONTROL_POINTS,
    MAX_NESTING,
    MAX_PLIES,
    MAX_REPEAT,
)


class LayupEntry(NamedTuple):
    """One layer of a layup code: its angle in degrees, and its name if the code gave one."""

    angle: float
    name: str | None = None


class SteeredEntry(NamedTuple):
    """A layer that may be steered. Its `angle` is that in the middle of the plate."""

    angle: float
    name: str | None = None
    turns: tuple[float, ...] = ()  # from that angle, at even steps from the middle to the edges


class _PlyRun(NamedTuple):
    layers: list[SteeredEntry]
    ends_on_centre: bool = False  # the mirror that follows does not repeat the last layer


# In `core_2` the underscore starts a repeat; in `foam_a` it belongs to the name.
_NAME = re.compile(rf"[^\W\d_](?:[^\W_]|-(?=[^\W_])|_(?=[^\W\d_]))*|{QUOTED_NAME}")
_SUFFIX_WORDS = ("s", "sym", "as", "t")
_NUMBER = r"[0-9]+\.?[0-9]*|\.[0-9]+"
_SUFFIX = r" ?_? ?(sym|as|s|t)(?![^\W\d_])"
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_SIGNS = {"": (1,), "+": (1,), "-": (-1,), "±": (1, -1), "∓": (-1, 1)}
# One woven ply as drawings write it: its warp, then its weft. A sign alone is both, as in (±45).
_WEAVE = re.compile(rf"\( ?([-+±∓]?) ?({_NUMBER}) ?°?(?: ?[/,;] ?([-+]?) ?({_NUMBER}) ?°?)? ?\)")
IsWoven = Callable[[str | None], bool]  # of a layer's name, or of None for a bare angle
_CENTRE_RULE = "a centre ply (a bar, or half a ply) must come last, just before ']s'"


def read_layers(code: str, is_woven: IsWoven | None = None) -> list[LayupEntry]:
    """Every layer of a code, bottom first. For a layer that `is_woven`, (0/90) and (±45) are one ply each."""
    layers = read_steered_layers(code, is_woven)
    if any(layer.turns for layer in layers):
        raise InputError(
            f"Layup {shortened(code)!r}: a steered ply has no one angle. Only the plate of a case file takes "
            "such a code; in Python, give the plate a Steering."
        )
    return [LayupEntry(layer.angle, layer.name) for layer in layers]


def read_steered_layers(code: str, is_woven: IsWoven | None = None) -> list[SteeredEntry]:
    """As `read_layers`, for a code that may have steered plies such as ±<70|20>."""
    if not isinstance(code, str):
        raise InputError(f"A layup code is text such as '[0/±45/90]s', got {code!r:.60}.")
    if len(code) > MAX_CODE_CHARACTERS:
        raise InputError(f"A layup code has at most {MAX_CODE_CHARACTERS:,} characters.")
    return _CodeParser(code, is_woven).parse()


def check_code(code: str, may_steer: bool = False) -> None:
    """Refuse a code that is wrong whether or not its materials are woven."""
    read = read_steered_layers if may_steer else read_layers
    try:
        read(code, lambda name: True)
    except InputError:
        read(code)


def shortened(text: str, length: int = 80) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


class _CodeParser:
    def __init__(self, code: str, is_woven: IsWoven | None = None) -> None:
        self.is_woven = is_woven
        self.owner: str | None = None  # the name before the @ of an enclosing group
        self.code = code
        self.text = plain_spelling(code)
        self.at = 0

    def parse(self) -> list[SteeredEntry]:
        run = self.sequence(depth=0)
        if self.at < len(self.text):
            self.refuse(f"'{self.text[self.at]}' closes nothing")
        if run.ends_on_centre:
            self.refuse(_CENTRE_RULE)
        return run.layers

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(f"Layup {shortened(self.code)!r}: {shortened(reason, 400)}.")

    def refuse_if(self, reason: str | None) -> None:
        if reason is not None:
            self.refuse(reason)

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        compiled = re.compile(pattern, re.IGNORECASE) if isinstance(pattern, str) else pattern
        found = compiled.match(self.text, self.at)
        if found:
            self.at = found.end()
        return found

    def ahead(self) -> str:
        return self.text[self.at : self.at + 20]

    def check_size(self, plies: int) -> None:
        if plies > MAX_PLIES:
            self.refuse(f"it has more plies than the limit of {MAX_PLIES:,}")

    def sequence(self, depth: int) -> _PlyRun:
        layers: list[SteeredEntry] = []
        items: list[str] = []
        separators: list[str] = []
        while True:
            self.take(" ")
            start = self.at
            run = self.item(depth)
            layers += run.layers
            self.check_size(len(layers))
            items.append(self.text[start : self.at])
            self.refuse_if(ambiguity.unclear_sequel(items[-1], self.ahead()))
            if self.take(r" ?(?=[\])}]|$)"):
                self.refuse_if(ambiguity.unclear_separator(items, separators))
                return _PlyRun(layers, run.ends_on_centre)
            separator = self.take(" ?[/,;|] ?| ")
            if separator is None:
                self.refuse(self.explain_sequel(items[-1]))
            if run.ends_on_centre:
                self.refuse(_CENTRE_RULE)
            separators.append(separator[0])

    def explain_sequel(self, item: str) -> str:
        ahead = self.ahead()
        if re.match(r"_?n(?:s|t|\b)", ahead, re.IGNORECASE):
            return "put the number of repeats in place of n"
        if item[-1] not in ")]}" and re.match(_SUFFIX, ahead, re.IGNORECASE):
            return "a suffix follows a closing bracket, as in [0/90]s"
        if (label := re.match(r"_?([^\W\d_]+)", ahead)) and item[-1] in "0123456789°":
            return (
                f"{label[1]!r} cannot follow {item}; a ply of another material is written {label[1]}@{item}"
            )
        return f"expected '/' or a closing bracket after {shortened(item, 30)}, found {ahead!r}"

    def item(self, depth: int) -> _PlyRun:
        found = self.take(_NAME)
        if found is None:
            return self.angle_or_group(depth)
        if found[0].lower() in _SUFFIX_WORDS:
            self.refuse(f"the suffix {found[0]!r} follows a closing bracket, as in [0/90]s")
        name = found[0][1:-1] if found[0][0] in "\"'" else found[0]
        if not self.take(" ?@ ?"):
            return self.repeated([SteeredEntry(0.0, name)])
        outer, self.owner = self.owner, name
        run = self.angle_or_group(depth)
        self.owner = outer
        if any(layer.name is not None for layer in run.layers):
            self.refuse(f"a layer inside {name}@(...) has a name of its own")
        return run._replace(layers=[layer._replace(name=name) for layer in run.layers])

    def angle_or_group(self, depth: int) -> _PlyRun:
        if (warp := self.weave()) is not None:
            if re.match(rf"(?: ?[_x×*])? ?[0-9]*{_SUFFIX}|(?: ?[x×*] ?)?[0-9]", self.ahead(), re.IGNORECASE):
                return self.finished_group(_PlyRun([SteeredEntry(warp)]))
            return self.repeated([SteeredEntry(warp)])
        if opener := self.take(r"[\[({]"):
            return self.group(opener[0], depth + 1)
        if opener := self.take("([-+±∓]?) ?< ?"):
            return self.repeated(self.steered(opener[1]))
        found = self.take(f"([-+±∓]?) ?({_NUMBER})( ?°)?")
        if found is None:
            if self.take(r"[-+±∓] ?[\[({]"):
                self.refuse("a sign belongs to one angle, not to a group: write (±30/±60)")
            ahead = repr(self.ahead()) if self.ahead() else "nothing"
            self.refuse(f"expected an angle, a name or a bracket, found {ahead}")
        sign, number, degree_sign = found.groups()
        if not math.isfinite(float(number)):
            self.refuse(f"{shortened(number, 20)} is not an angle")
        self.refuse_if(ambiguity.lost_subscript(number, degree_sign is not None))
        # Adding zero turns -0.0 into 0.0.
        return self.repeated([SteeredEntry(factor * float(number) + 0.0) for factor in _SIGNS[sign]])

    def steered(self, sign: str) -> list[SteeredEntry]:
        """Takes the angles that follow a '<', and gives one ply, or two for a `sign` such as ±."""
        angles: list[float] = []
        while found := self.take(rf"([-+]?) ?({_NUMBER}) ?°? ?(\| ?|>)"):
            angles.append(float(found[1] + found[2]))
            if not abs(angles[-1]) <= 360:
                self.refuse(f"{shortened(found[2], 20)} is not an angle")
            if found[3] == ">":
                break
        if found is None or not 2 <= len(angles) <= MAX_CONTROL_POINTS:
            self.refuse(
                f"a steered ply has 2 to {MAX_CONTROL_POINTS} angles, from the middle of the plate to its "
                "edges, as in <70|20>"
            )
        return [
            SteeredEntry(
                factor * angles[0] + 0.0, None, tuple(factor * (at - angles[0]) + 0.0 for at in angles)
            )
            for factor in _SIGNS[sign]
        ]

    def weave(self) -> float | None:
        """Takes a woven ply in its round brackets, if one comes next, and gives the angle of its warp."""
        found = _WEAVE.match(self.text, self.at)
        if found is None or self.is_woven is None:
            return None
        pairs = [(sign, number) for sign, number in (found.group(1, 2), found.group(3, 4)) if number]
        angles = [factor * float(number) + 0.0 for sign, number in pairs for factor in _SIGNS[sign]]
        if len(angles) != 2 or not math.isclose((angles[0] - angles[1]) % 180, 90):
            return None
        if not self.is_woven(self.owner):
            return None
        self.at = found.end()
        return angles[0]

    def repeated(self, layers: list[SteeredEntry]) -> _PlyRun:
        """An angle, a ± pair or a name, with its subscript and its bar."""
        has_bar = self.take("¯") is not None
        found = self.take(f"(?: ?_ ?|(?<=°))({_NUMBER})")
        count = self.count(found[1], halves=True) if found else 1.0
        self.take("°")
        has_bar |= self.take("¯") is not None
        if has_bar and count != 1:
            self.refuse("a bar marks one ply; for three centre plies write 90_1.5")
        is_centre = has_bar or not count.is_integer()
        if is_centre and len(layers) > 1:
            self.refuse("a ± pair cannot be the centre ply: write 45/-45_0.5")
        return _PlyRun(layers * math.ceil(count), is_centre)

    def count(self, number: str, halves: bool) -> float:
        count = float(number)
        if count > MAX_REPEAT:
            self.refuse(f"{shortened(number, 20)} repeats are over the limit of {MAX_REPEAT:,}")
        if count == 0 or count % (0.5 if halves else 1):
            self.refuse(f"a repeat is a whole number from 1 up, not {number}")
        return count

    def group(self, opener: str, depth: int) -> _PlyRun:
        if depth > MAX_NESTING:
            self.refuse(f"brackets are nested deeper than the limit of {MAX_NESTING}")
        run = self.sequence(depth)
        if not self.take(re.escape(_CLOSERS[opener])):
            self.refuse(f"'{opener}' is not closed by '{_CLOSERS[opener]}'")
        return self.finished_group(run)

    def finished_group(self, run: _PlyRun) -> _PlyRun:
        """With the repeat and the suffix that follow its closing bracket."""
        layers, ends_on_centre = run
        # After a space, a number is a repeat only if a suffix shows that it is no angle.
        found = self.take(f"(?: ?[_x×*] ?| (?=[0-9]+{_SUFFIX}))?(?P<count>{_NUMBER})")
        count = int(self.count(found["count"], halves=False)) if found else 1
        suffix = found[1].lower() if (found := self.take(_SUFFIX)) else "t"
        if found and (late := self.take(r"[_x×*]?([0-9]+)")):
            self.refuse(
                f"'{found[1]}{late[1]}' could repeat and then mirror (write [...]{late[1]}s) "
                f"or mirror and then repeat (write [[...]s]{late[1]})"
            )
        if ends_on_centre and (suffix == "t" or count > 1):
            self.refuse(_CENTRE_RULE)
        self.check_size(len(layers) * count)
        layers = layers * count
        if suffix == "t":
            return _PlyRun(layers)
        mirror = layers[-2::-1] if ends_on_centre else layers[::-1]
        return _PlyRun(layers + (self.negated(mirror) if suffix == "as" else mirror))

    def negated(self, layers: list[SteeredEntry]) -> list[SteeredEntry]:
        if all(layer.angle % 90 == 0 and not layer.turns for layer in layers):
            self.refuse(
                "'as' on a cross-ply could negate the angles (write 's') or swap 0 and 90 (write every ply)"
            )
        return [
            SteeredEntry(0.0 - angle, name, tuple(0.0 - turn for turn in turns))
            for angle, name, turns in layers
        ]


def is_plain_name(name: str) -> bool:
    """Whether a name reads back as itself without quotes."""
    try:
        return _CodeParser(name).parse() == [SteeredEntry(0.0, name)]
    except InputError:
        return False

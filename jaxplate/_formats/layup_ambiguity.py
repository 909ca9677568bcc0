"""What a layup code could mean in two ways. Each check returns the reason to refuse, or None."""

import re

# Angles common enough that a digit after them is more likely a lost subscript than an angle.
_USUAL_ANGLES = ("10", "15", "20", "25", "30", "35")
_SMALLEST_USUAL_ANGLE = 15  # after a group, a smaller number is more likely a repeat


def lost_subscript(number: str, has_degree_sign: bool) -> str | None:
    """Copied out of a PDF, 0₂ arrives as `02` and 90₂ as `902`."""
    if re.match("0[0-9]", number):
        if not number.strip("0."):
            return f"{number} has a zero too many: write 0"
        angle = re.sub("^0+(?=[0-9])", "", number)
        return (
            f"{number} could be {number[1:]} plies at 0° (write 0_{number[1:]}) "
            f"or one ply at {angle}° (write {angle})"
        )
    if "." in number or len(number) < 3:
        return None
    angle, count = number[:2], number[2:]
    if len(number) == 3 and int(number) <= 360:
        is_round = int(number) % (5 if int(number) <= 180 else 15) == 0
        if has_degree_sign or is_round or angle not in _USUAL_ANGLES or int(count) < 2:
            return None
    other = (
        f"{count} plies at {angle}° (write {angle}_{count})"
        if count.strip("0")
        else f"{angle}° with its degree sign turned into a zero (write {angle})"
    )
    return f"{number} could be {other} or one ply at {number}° (write {number}.0)"


def unclear_separator(items: list[str], separators: list[str]) -> str | None:
    """A space or a comma between two numbers, where the code otherwise separates differently."""
    kinds = {separator.strip() or " " for separator in separators}
    has_loose_commas = ", " in separators
    for left, separator, right in zip(items, separators, items[1:], strict=False):
        digits = re.match("[0-9]+", right)
        if digits is None:
            continue
        if separator == " " and right.isdigit() and _could_be_repeat(left, float(right), kinds):
            return (
                f"'{left} {right}' could be {left} repeated (write {left}_{right}) "
                f"or {left} and then a ply at {right}° (write {left}/{right})"
            )
        whole = re.search(r"(?:^|[-+±∓@_ ])([0-9]+)$", left)
        if separator == "," and whole:
            is_half = digits[0] == "5" and (has_loose_commas or whole[1] in ("22", "67"))
            if kinds != {","} or is_half:
                return (
                    f"'{left},{right}' could hold a decimal comma (write {left}.{right}) "
                    f"or be two plies (write {left}/{right})"
                )
    return None


def _could_be_repeat(left: str, number: float, separator_kinds: set[str]) -> bool:
    if separator_kinds != {" "}:
        return number >= 2
    return left[-1] in ")]}" and 2 <= number < _SMALLEST_USUAL_ANGLE


def unclear_sequel(item: str, rest: str) -> str | None:
    """What follows an item with no separator between them."""
    if re.fullmatch(r"[-+]?[0-9.]+°?", item) and (steered := re.match(r" ?[-+±∓]? ?<", rest)):
        return (
            f"'{item}{steered[0]}...>' could be a steered ply turned by {item} "
            "(add that to each of its angles) "
            f"or follow a straight ply (write {item}/{steered[0].strip()}...>)"
        )
    if times := re.match(r" ?[x×*] ?([-+±∓]?[0-9.]+)", rest):
        return (
            f"'{item}{times[0]}' does not say which is the angle: "
            f"write {item}_{times[1]} or {times[1]}_{item}, the angle first"
        )
    if dash := re.match(r"(?:- ?| - )([0-9.]+)", rest):
        return (
            f"the dash in '{item}{dash[0]}' could be a separator (write {item}/{dash[1]}) "
            f"or a minus sign (write {item}/-{dash[1]})"
        )
    if item.endswith("_1") and re.match(r"/2 ?[\])]", rest):
        return (
            f"'{item}/2' could be half a ply (write {item[:-1]}0.5) "
            f"or be followed by a ply at 2° (write {item[:-2]}/2)"
        )
    return None

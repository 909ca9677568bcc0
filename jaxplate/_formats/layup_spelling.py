r"""Brings the many spellings of a layup code (Unicode, LaTeX, HTML) down to one.

In the plain spelling a subscript follows `_`, the signs are `+ - ± ∓`, degrees are `°`, and
`¯` follows the ply that a mirror does not repeat.
"""

import re
import unicodedata

QUOTED_NAME = r""""[^"]+"|'[^']+'"""

_BARS = "\u0304\u0305"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63"

# In order; each rule may rely on those before it.
_RULES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        ("[\u200b-\u200f\u2060\ufeff]", ""),
        (r"\s+", " "),
        (f"[{_DASHES}]", "-"),
        ("[\u2044\u2215]", "/"),
        (r"\\[,;:! ]|~", " "),
        (r"\\(?:left|right|[bB]ig[lr]?|rm)(?![a-zA-Z]) ?", ""),
        (r"\\(?:text|textrm|mathrm|mathit|mbox) ?\{([^{}]*)\}", r"\1"),
        (r"\\textsubscript", "_"),
        (r"\\pm ?|\\textpm ?|&plusmn;|\+ ?/? ?-", "±"),
        (r"\\mp ?|- ?/? ?\+", "∓"),
        (r"([±∓])\{\}", r"\1"),
        (r"\\times", "×"),
        (r"\\langle ?|&lt;|[\u27e8\u2329\u3008\u2039]", "<"),
        (r"\\rangle|&gt;|[\u27e9\u232a\u3009\u203a]", ">"),
        (r"\\(?:mid|vert)(?![a-zA-Z])|\u2223", "|"),
        (r"\^ ?\{ ?(?:\\circ|o|°) ?\}|\^ ?(?:\\circ|o|°)|\\(?:text)?degree|&deg;|[º˚∘]", "°"),
        (r"(?<=[0-9])(?: ?deg(?:rees?)?|o|ᵒ)(?![^\W_])", "°"),
        (r"\\t?frac\{1\}\{2\}", "1/2"),
        (r"_ ?\{ ?1/2 ?\}|<sub>1/2</sub>|₁/₂|_?½", "_0.5"),
        (r"[_^] ?\{ ?([^{}]{0,40}?) ?\}", r"_\1"),
        (r"<sub>([^<]{0,40})</sub>", r"_\1"),
        (r"\^", "_"),
        (r" ?([₀-₉ₐₛₜₙ]+(?:\.₅)?|[⁰¹²³⁴-⁹]+)", r"_\1"),
        (r"\\(?:overline|bar) ?\{([^{}]*)\}", r"\1¯"),
        (r"\\(?:overline|bar) ?([0-9])(?![0-9])", r"\1¯"),
        (r"\\(?= ?[\])])|‾", "¯"),
    )
]
# A combining bar may sit on any or all of a word's characters.
_WORD = re.compile(rf"[\w.°{_BARS}]+")


def plain_spelling(code: str) -> str:
    """The code in the plain spelling. Quoted names are left as they are."""
    parts = re.split(f"({QUOTED_NAME})", code)
    # Dollar signs in pairs are LaTeX's; a lone one is left for the parser to refuse.
    is_latex = sum(part.count("$") for part in parts[::2]) % 2 == 0
    plain = {part: _respell(part.replace("$", "") if is_latex else part) for part in set(parts[::2])}
    parts[::2] = [plain[part] for part in parts[::2]]
    return "".join(parts).strip()


def _respell(text: str) -> str:
    for pattern, replacement in _RULES:
        text = pattern.sub(replacement, text)
    text = _WORD.sub(_move_bar_to_end, text)
    # NFKC turns subscript and full-width characters into plain ones, but would split the bar.
    text = "¯".join(unicodedata.normalize("NFKC", piece) for piece in text.split("¯"))
    return re.sub(" +", " ", text)


def _move_bar_to_end(word: re.Match[str]) -> str:
    bare = re.sub(f"[{_BARS}]", "", word[0])
    return bare if bare == word[0] else bare + "¯"

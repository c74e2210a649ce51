"""The words for lengths that network files use. They are few, so reading a file needs no Pint."""

import re
import unicodedata

_PREFIXES = {"": ("", 1.0), "c": ("centi", 1e-2), "m": ("milli", 1e-3)}
_PREFIXES |= {"u": ("micro", 1e-6), "n": ("nano", 1e-9)}
METRES = {f"{letter}m": size for letter, (_, size) in _PREFIXES.items()}
METRES |= {
    prefix + word: size
    for prefix, size in _PREFIXES.values()
    for word in ("metre", "metres", "meter", "meters")
}
METRES |= {"micron": 1e-6, "microns": 1e-6}
# In a column's title these could be other words, so only an option may use them.
_RARER = dict.fromkeys(("mil", "mils", "thou"), 2.54e-5)
_RARER |= dict.fromkeys(("in", "inch", "inches"), 0.0254)
_RARER |= dict.fromkeys(("å", "angstrom", "angstroms"), 1e-10)


def plain(text: str) -> str:
    """Text in lower case, with one spelling of "micro"."""
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").strip()


def metres_in(length: object) -> float | None:
    """The size of a unit such as "um", or of a length such as "5.3um". None if it is neither."""
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*(\w*)", plain(str(length)))
    if not match or not match[0]:
        return None
    size = float(match[1] or 1) * (METRES | _RARER).get(match[2] or "m", 0)
    return size if 1e-30 < size < 1e30 else None

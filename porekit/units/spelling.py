"""From a unit as people type it to its size. Pint knows the units, but few of their spellings."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import Any

_DEFINITIONS = (
    "LMH = liter / meter ** 2 / hour",
    "ppb = 1e-9",
    # A column of water, at its conventional density. With a prefix, this is also cm and mm.
    "mWater = 9806.65 * pascal",
    "inWater = 0.0254 * mWater",
    "ftWater = 12 * inWater",
)
# In any case, these words mean one thing.
_WORDS = {"lmh": "LMH", "cp": "cP", "kpa": "kPa", "pa": "Pa", "psig": "psi", "barg": "bar"}
_WORDS |= {"psid": "psi", "md": "millidarcy", "bar": "bar", "psi": "psi", "cps": "cP"}
# In another case these mean other things: a day, and a megapascal second.
_EXACT_WORDS = {"D": "darcy", "mPas": "cP"}
# For a second reading, in which case counts only where it tells milli from mega.
_LOOSE_WORDS = {
    word: name
    for name, words in {
        "N": "n",
        "mN": "mn",
        "hPa": "hpa",
        "kPa": "kpag kpad",
        "mbar": "mbarg",
        "thou": "mil mils",
        "liter": "ltr ltrs lit",
        "cc": "ccm",
        "darcy": "darcies",
        "millidarcy": "millidarcies",
        "cP": "cpoise",
        "ppm": "ppmv ppmw",
        "ppb": "ppbv ppbw",
        "(liter/min)": "lpm",
        "(liter/hour)": "lph",
        "(gallon/day)": "gpd",
        "ft2": "sqft",
        "m2": "sqm",
        "cm2": "sqcm",
        "(Pa*s)": "pas",
        **{name: name.lower() for name in ("mmHg", "cmHg", "inHg")},
        **{f"{size}Water": f"{size}water" for size in ("mm", "cm", "m", "in", "ft")},
    }.items()
    for word in words.split()
}
_COUNTED = r"(?:pores?|particles?|cells?|counts?|cfu|pfu|no\.?|#)"
_TIME = r"(?:min|hr?|s|d|day)"
_AS_SHEETS_WRITE = (
    (r"\s*\bper\s+", "/"),
    (rf"^{_COUNTED}\s*/", "/"),
    (r'(?:\bin\.?|\binch(?:es)?|")\s*(?:of )?(?:Hg|mercury)\b', "inHg"),
    (r"\b([cm]m)\s*(?:of )?(?:Hg|mercury)\b", r"\1Hg"),
    (r"/\s*(min|hr?|s)\s*[\s*.]\s*(?=(?:[cm]?m|ft|in)\^?2)", r"/\1/"),
    (r"\bgfd\b", "gallon/ft2/day"),
    (r"\bgpm\b", "gallon/min"),
)
_AS_PEOPLE_WRITE = (
    (r"(?<=bar|psi|kpa|mpa)\s*(?:\(?[gd]\)?|gauge)$", ""),
    (r"\b(?:by )?(?:vol|wt|v/v|w/w|m/m|volume|weight|mass)\b\.?-?", " "),
    (r"\(\s*\)|\.$", ""),
    (r"\b(?:sq\.?|square)\s+([a-z]+)", r"\g<1>2"),
    (r"\b(?:cu\.?|cubic)\s+([a-z]+)", r"\g<1>3"),
    (r"(?<=[a-z\d)])-(?=[a-z])", "*"),
    (rf"/\s*({_TIME})(?=(?:[cm]?m|ft)\^?2)", r"/\1*"),
    (r"(?<=[a-z]\d)(?=[a-z])", "*"),
    (r"^u$", "um"),
    (r'^"$', "inch"),
    (r"^[°˚o]$", "deg"),
)
_TO_ASCII = str.maketrans("μ−–‑·⋅∙•×", "u---*****")
_FACTOR = r"([A-Za-zÅ]+)(?:(?:\^|\*\*)?(-?[1-9]))?"


@cache
def _registry() -> Any:
    import pint  # Slow to import, and most studies have no units.

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def in_ascii(unit: str) -> str:
    """Without superscripts and the like, and with one word for each column of water."""
    text = unicodedata.normalize("NFKC", unit).translate(_TO_ASCII).strip()
    return re.sub(
        r'(?i)(?:\b([cm]?m)|\b(ft|feet)|\bin(?:\.|ch|ches)?|")\s*(?:of )?'
        r"(?:H2[O0]|water|w\.?[cgs]\.?|aq)(?![a-z])",
        lambda match: f"{(match[1] or ('ft' if match[2] else 'in')).lower()}Water",
        text,
    )


@cache
def size_in(unit: str, si_unit: str) -> float | None:
    """None for a unit of another kind. A ValueError for what is no unit at all."""
    is_known = False
    for reading in _readings(unit, si_unit):
        try:
            size = _parsed(reading)
        except Exception:  # Pint's parser raises many kinds.
            continue
        if size.is_compatible_with(si_unit):
            return float(size.to(si_unit).magnitude)
        is_known = True
    if not is_known:
        raise ValueError(unit)
    return None


def _readings(unit: str, si_unit: str) -> Iterator[str]:
    """The strictest first, so that a looser one never changes what a unit rightly means."""
    text = in_ascii(unit).replace("%", " percent ").strip()
    if len(text) > 60:
        return
    # In L/m²·h and L/m2 h bar, engineers mean all that follows to divide.
    text = re.sub(r"/\s*m\^?2\s*[*.]?\s*(h|hr|min|s)\b", r"/m2/\1", text)
    text = re.sub(r"(/m2/\w+)\s*[\s*.]\s*(?=[A-Za-z])", r"\1/", text)
    text = _rewritten(text, _AS_SHEETS_WRITE)
    if si_unit == "Pa":
        text = re.sub(r"(?i)^(kg|lb)s?\s*/", lambda match: f"{match[1].lower()}f/", text)
    yield text
    text = _rewritten(text, _AS_PEOPLE_WRITE)
    yield text
    text = re.sub("[A-Za-z]+", lambda match: _loose_word(match[0], unit.isupper()), text)
    yield text
    above, slash, below = text.partition("/")
    if slash and "(" not in below:
        yield f"{above}/({below.replace('/', ' ').strip()})"


def _rewritten(text: str, rules: tuple[tuple[str, str], ...]) -> str:
    for written, meant in rules:
        text = re.sub(written, meant, text, flags=re.IGNORECASE).strip()
    return text


def _loose_word(word: str, all_in_capitals: bool) -> str:
    # Both mPa and MPa are in use, so their first letter is never changed.
    if pascals := re.fullmatch("(m)pa(s?)g?", word, re.IGNORECASE):
        return f"{pascals[1]}Pa" + "*s" * bool(pascals[2])
    if re.fullmatch("M[mglLs]", word) and not all_in_capitals:
        return word
    return _LOOSE_WORDS.get(word.lower(), word.lower())


def _parsed(text: str) -> Any:
    text, reciprocal = re.subn(r"^1?\s*/", "", text)
    # Pint evaluates what it is given, so it gets only names, small powers, products and ratios.
    if not text or re.search(r"[^\sx*/().]|\*\s*\*", re.sub(_FACTOR, "x", text)):
        raise ValueError(text)
    text = re.sub(r"(?<=[\w)])(?:\s+|\.)(?=[\w(])", "*", re.sub(_FACTOR, _spelt_out, text))
    return _registry().Quantity(1.0, "1/" * reciprocal + text)


def _spelt_out(match: re.Match[str]) -> str:
    name = _EXACT_WORDS.get(match[1]) or _WORDS.get(match[1].lower(), match[1])
    return f"({name}**{match[2]})" if match[2] else name

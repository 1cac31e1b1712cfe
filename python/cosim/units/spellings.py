"""The ways to read a whole name such as KG/H, kJ/kg K or bar(g), each as text for pint."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from cosim.units.symbols import TERMS, includes_digit, meanings

Datum = Literal["", "gauge", "absolute", "difference"]

_SYMBOL = r"(?:[^\W\d]|[°%‰])+(?:2[Oo])?"
# One symbol with its power, as in m3, s-1 or m^3. Anything but these, operators and
# brackets is refused before pint sees it, because pint evaluates arithmetic.
_FACTOR = re.compile(rf"({_SYMBOL})(?:\^|\*\*)?([-+]?\d(?!\d))?")
_OPERATORS = re.compile(r"(?:(?<![\d.])1(?=\s*/)|[\s./*·()])*")
_MOST_FACTORS = 8
_PLAIN = str.maketrans(
    dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₂º˚⋅\u2212", "0123456789-2°°·-", strict=True)) | {"℃": "°C", "℉": "°F"}
)
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"(?:(?<![a-z_])(?:deg(?:rees?)?|grad)[ ._]?|° ?|^o)([cf])(?![a-z])", r" deg\1"),
        (r"(?:(?<![a-z_])deg(?:rees?)?[ ._]|° ?)(celsius|fahrenheit|kelvin|k)\b", r" \1"),
        (r"(?:(?<![a-z_])deg(?:rees?)?[ ._]|° )r\b", "degR"),
        (r'^(?:"|inch(?:es)?) ?(?=h2o|hg|w\.?[cg])', "in"),
        (r"\b([cm]?m|in|ft)\.? ?(?:h2[o0]|w\.?[cgs]\.?|ce|aq)(?![b-fh-z])", r"\1H2O"),
        (r"\b(mm|in)\.? ?hg", r"\1Hg"),
        (r"\bmetric ton(?:ne)?s?\b", "t"),
        (r"\b(short|long) tons?\b", r"\1_ton"),
        (r"^(?:(?:wt|weight|mass|gew)[ .-]*%|% ?\(?(?:wt|w/w|mass)\)?)$", "percent_by_mass"),
        (r"^(?:vol[ .-]*%|% ?\(?(?:vol|v/v)\)?)$", "percent_by_volume"),
        (r"^(?:mole?[ .-]*%|% ?mol)$", "percent_by_moles"),
        (r"^(?:%|pct|percent) ?(?:open|op|out(?:put)?|(?:of )?(?:span|range)|rh|full|load)$", "%"),
        (r"^mg(?=/(?:d?l|kg|nm3)$)|(?-i:^MG(?=/M3$))", "mg"),
        (r"(?-i:^(?:mpa|MPA))[ .*·-]?s$", "mPas"),
        (r"(?-i:^ML(?=/(?:d|day|yr|a)$))", "Ml"),
        (r"\b(?:cubic|cu\.?) ([a-z]+)", r"\g<1>3"),
        (r"\b(?:square|sq\.?) ([a-z]+)|([a-z]+) squared\b", r"\1\g<2>2"),
        (r"([a-z]+) cubed\b", r"\g<1>3"),
        (r" per ", "/"),
        (r"(?<=\w)-(?=[a-z°])", "."),
        (r"^/", "1/"),
    )
]
# What a name may mean if its plain reading has the wrong dimension.
_SECOND_THOUGHTS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^([^/()]+)/([^/()]+)$", r"\1/(\2)"),
        (r"/mK$", "/(m.K)"),
        (r"(?i)^(\(?(?:kg|lb))(?=/(?:cm|in|ft)\^?2)", r"\1f"),
    )
]
_DATUM = re.compile(
    r"(?<![a-z])(m?bar|[hkm]?pa|psi|kgf?/cm\^?2|atm?|torr|(?:mm|in)(?:hg|h2o))[ _-]?(\()?"
    r"(?:(?P<gauge>g|ga|gauge|gage|ü)|(?P<absolute>a|abs|absolute)|(?P<difference>d|diff))"
    r"(?(2)\))(?![a-z])",
    re.IGNORECASE,
)


class Spelling(NamedTuple):
    shown: str
    """In symbols with one meaning each."""
    expression: str
    doubt: int
    datum: Datum
    """What a pressure is measured from, if its name says so."""


def spellings(name: str) -> Iterator[Spelling]:
    text = name.strip().translate(_PLAIN)
    if len(text) > 100:
        return
    shouted = text.isupper()
    for pattern, replacement in _PHRASES:
        text = pattern.sub(replacement, text).strip()
    datum: Datum = ""
    if whole := _DATUM.fullmatch(text):
        datum = "gauge" if whole["gauge"] else "absolute" if whole["absolute"] else "difference"
    text = _DATUM.sub(r"\1", text)
    others = [pattern.sub(replacement, text) for pattern, replacement in _SECOND_THOUGHTS]
    for each in dict.fromkeys([text, *others]):
        for shown, expression, doubt in _with_each_meaning(each, shouted):
            yield Spelling(shown, expression, doubt + (each != text), datum)


def _with_each_meaning(text: str, shouted: bool) -> Iterator[tuple[str, str, int]]:
    factors, frame = _FACTOR.findall(text), _FACTOR.sub("{}", text)
    rest = _FACTOR.sub(" ", text)
    if not 0 < len(factors) <= _MOST_FACTORS or "**" in rest or not _OPERATORS.fullmatch(rest):
        return
    choices = []
    for symbol, power in factors:
        if includes_digit(symbol + power):
            symbol, power = symbol + power, ""
        choices.append([(k + power, v) for k, v in meanings(symbol, shouted=shouted).items()])
    product = re.sub(r"(?<=[})])\s*(?=[{(])|[.·]", "*", frame)
    for chosen in itertools.product(*choices):
        symbols, doubts = zip(*chosen, strict=True)
        yield frame.format(*symbols), product.format(*map(_in_pint, symbols)), sum(doubts)


def _in_pint(factor: str) -> str:
    symbol, power = (factor, "") if factor in TERMS else _FACTOR.findall(factor)[0]
    return f"({TERMS.get(symbol, symbol)})" + (f"**({power})" if power else "")

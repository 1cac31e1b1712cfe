"""What one symbol may stand for at a plant, which is not always what it stands for in pint.

Left alone, pint puts any prefix before any unit: pct is a picocarat, cfm a centifermi, and mt a
millitonne.
"""

from __future__ import annotations

import functools
from typing import Any

GAS_BASES = ("normal_conditions", "standard_conditions", "standard_60F", "standard_of_flow_meters")
"""The states at which a volume of gas is counted. Each is a dimension of its own."""
SHARE_BASES = ("by_mass", "by_volume", "by_moles")

# Before these, M is the Roman thousand to some and mega to others. MM is always a million.
_CUSTOMARY = {
    "lb": "pound",
    "lbs": "pound",
    "gal": "gallon",
    "Btu": "Btu",
    "bbl": "oil_barrel",
    "bbls": "oil_barrel",
    "bpd": "oil_barrel/day",
    "gpd": "gallon/day",
    "pph": "pound/hour",
    "cf": "cubic_foot",
    "scf": "cubic_foot*standard_60F",
    "scfh": "cubic_foot*standard_60F/hour",
    "scfd": "cubic_foot*standard_60F/day",
}
TERMS = {
    **{
        prefix + name: spelled + meaning
        for name, meaning in _CUSTOMARY.items()
        for prefix, spelled in (("", ""), ("k", "kilo"), ("MM", "mega"))
    },
    **{
        name: meaning
        for names, meaning in {
            "barrel barrels": "oil_barrel",
            "bopd": "oil_barrel/day",
            "bph": "oil_barrel/hour",
            "gpm usgpm": "gallon/minute",
            "igpm": "imperial_gallon/minute",
            "gph": "gallon/hour",
            "mgd": "megagallon/day",
            "lps": "liter/second",
            "lpm": "liter/minute",
            "lph": "liter/hour",
            "cfs": "cubic_foot/second",
            "cfm acfm": "cubic_foot/minute",
            "cfh acfh": "cubic_foot/hour",
            "cbm Am3": "meter**3",
            "tph": "tonne/hour",
            "tpd": "tonne/day",
            "lbm": "pound",
            "lbmol": "mole*pound/gram",
            "kgmol": "kilomole",
            "gmol": "mole",
            "Nm3": "meter**3*normal_conditions",
            "kNm3": "decameter**3*normal_conditions",
            "Nl": "liter*normal_conditions",
            "nlpm": "liter*normal_conditions/minute",
            "Sm3": "meter**3*standard_conditions",
            "scfm": "cubic_foot*standard_60F/minute",
            "slpm slm": "liter*standard_of_flow_meters/minute",
            "sccm": "milliliter*standard_of_flow_meters/minute",
            "fpm": "foot/minute",
            "mil": "thou",
            "rev": "turn",
            "°": "degree",
            "amps": "ampere",
            "Nm": "newton*meter",
            "mNm": "millinewton*meter",
            "kNm": "kilonewton*meter",
            "MNm": "meganewton*meter",
            "Pas": "pascal*second",
            "mPas": "millipascal*second",
            "kgK": "kilogram*kelvin",
            "molK": "mole*kelvin",
            "PS": "metric_horsepower",
            "pct": "percent",
            "ppb": "millippm",
            "ppmw": "ppm*by_mass",
            "ppmv": "ppm*by_volume",
            "percent_by_mass": "percent*by_mass",
            "percent_by_volume": "percent*by_volume",
            "percent_by_moles": "percent*by_moles",
        }.items()
        for name in names.split()
    },
}
"""Symbols that pint lacks or reads otherwise, in its words."""

# A key in lower case stands for all other cases too, but for those in `_USUAL`.
_CHOICES = {
    **dict.fromkeys(("ton", "tons"), ("t", "short_ton", "long_ton")),
    **dict.fromkeys(("kton", "ktons"), ("kilotonne", "kiloshort_ton")),
    **{f"m{name}".lower(): (f"k{name}", f"MM{name}") for name in _CUSTOMARY},
    **dict.fromkeys(("Mm3", "MM3"), ("mm3", "hm3", "megameter3")),
    "mt": ("t", "Mt"),
    "kt": ("kilotonne", "knot"),
    "ML": ("ml", "Ml"),
    "km3": ("dam3", "kilometer3"),
    "gr": ("g", "grain"),
    "cwt": ("short_hundredweight", "long_hundredweight"),
    "grad": ("deg", "gon"),
    "MG": ("mg", "Mg", "MMgal"),
    "MA": ("mA", "megaampere"),
    "MV": ("mV", "megavolt"),
    "Mm": ("mm", "megameter"),
    "Mbar": ("mbar", "megabar"),
    "Mmol": ("mmol", "megamole"),
    "c": ("degC",),
    "f": ("degF",),
    "r": ("degR",),
    "b": ("bbl",),
    "cps": ("cP",),
}
# These are known in any letter case.
_USUAL = {
    *TERMS,
    *"""m nm um mm cm dm km in ft s ms us sec min h hr hrs d yr g ug mg kg kgs Mg t Mt oz
    l ul ml hl kl Ml cc Pa hPa kPa MPa bar mbar psi ksi at atm torr mmHg inHg mmH2O cmH2O mH2O
    inH2O ftH2O K degC degF degR J kJ MJ GJ Wh kWh MWh GWh cal kcal Gcal W mW kW MW GW hp VA kVA
    MVA A mA kA V mV kV Hz kHz Ohm kOhm S mS uS N kN kgf lbf mol mmol kmol rpm rps rad deg
    cP cSt ppm
    """.split(),  # noqa: SIM905
}
_TAKE_PREFIXES = """meter gram ampere kelvin mole candela radian steradian hertz newton pascal joule
    watt coulomb volt farad ohm siemens weber tesla henry lumen lux gray sievert katal liter bar
    torr watt_hour ampere_hour volt_ampere electron_volt calorie tonne_of_oil_equivalent poise
    stokes molar dalton darcy enzyme_unit force_gram meter_H2O meter_Hg tex rem strain
    """.split()  # noqa: SIM905
_OTHER_PREFIXES = {
    "second": ("atto", "femto", "pico", "nano", "micro", "milli", "centi"),
    "metric_ton": ("deci", "mega", "giga"),
    "year": ("mega", "giga"),
    "inch": ("micro",),
    **dict.fromkeys(("degree", "standard_atmosphere", "pound_force_per_square_inch"), ("milli",)),
}


def meanings(symbol: str, *, shouted: bool) -> dict[str, int]:
    """Symbols with one meaning each, and 0 for the likely ones or 1 for the others.

    In a name that is `shouted`, all in capitals, the letter case says nothing.
    """
    recased = sorted(each for each in _USUAL if each.lower() == symbol.lower())
    own = [symbol] if _pint_is_right(symbol) else []
    if not (own or recased) and _is_word(symbol.lower()):
        recased = [symbol.lower()]
    if symbol in _USUAL:
        likely = [symbol]
    else:
        choices = _CHOICES.get(symbol) or _CHOICES.get(symbol.lower(), ())
        likely = [*choices] or ((recased or own) if shouted else (own or recased))
    return dict.fromkeys(own + recased, 1) | dict.fromkeys(likely, 0)


def includes_digit(symbol: str) -> bool:
    """The 3 of Nm3 is part of its name, and no power."""
    return symbol in _CHOICES or symbol.lower() in map(str.lower, [*TERMS, "km3"])


def _is_word(symbol: str) -> bool:
    """As volts and kilograms are. Their case is free, unlike that of the prefix in mohm."""
    parts = registry().parse_unit_name(symbol)
    return len(symbol) > 3 and bool(parts) and symbol.startswith(parts[0][0])


def _pint_is_right(symbol: str) -> bool:
    for prefix, unit, _ in registry().parse_unit_name(symbol)[:1]:
        if unit == "number_meter" or (unit == "pascal" and symbol.endswith("as")):
            return False  # the s of kPas and Nms is a second, and no plural
        return (
            symbol.startswith(prefix)
            or unit in _TAKE_PREFIXES
            or prefix in ("kilo", *_OTHER_PREFIXES.get(unit, ()))
        )
    return False


@functools.cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("@alias ohm = Ohm")
    for basis in GAS_BASES + SHARE_BASES:
        units.define(f"{basis} = [{basis}]")
    return units

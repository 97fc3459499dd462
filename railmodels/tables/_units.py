"""Units and currencies as people write them, in a header or beside a number."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from railmodels.tables._schema import Column


@dataclass(frozen=True)
class Unit:
    """`size` times the base unit of its `kind`, or that much `per` another unit."""

    name: str
    kind: str
    size: float = 1.0
    codes: frozenset[str] = frozenset()  # the currencies that a sign such as $ or kr may stand for
    per: "Unit | None" = None

    def __str__(self) -> str:
        return f"{self.name}/{self.per}" if self.per else self.name


_DAY = 86_400.0
YEAR = 365.25 * _DAY
_NONE = frozenset[str]()
# The first spelling is the one shown.
_SIZES = {
    "length": {
        "µm μm um micron microns": 1e-6,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "m metre metres meter meters": 1.0,
        "km kms kilometre kilometres kilometer kilometers": 1e3,
        "inches inch in": 0.0254,
        "feet foot ft": 0.3048,
        "yards yard yd yds": 0.9144,
        "chains chain ch": 20.1168,
        "miles mile mi": 1609.344,
        "kilomiles": 1_609_344.0,
    },
    "time": {
        "seconds second s sec secs sek": 1.0,
        "minutes minute min mins minuten minutter minuter": 60.0,
        "hours hour h hr hrs stunden heures uur timer timmar": 3600.0,
        "days day d tage jours dagen dager dagar": _DAY,
        "weeks week wk wks wochen semaines weken uker": 7 * _DAY,
        "months month mo mth mths monate mois maanden mnd": YEAR / 12,
        "years year y yr yrs a annum jahre jahr ans jaar år": YEAR,
    },
    "mass": {"kg": 1e-3, "tonnes tonne t": 1.0, "kilotonnes kt": 1e3, "MGT mt mbt megatonnes": 1e6},
    "cycles": {"cycles cycle": 1.0, "kilocycles": 1e3, "megacycles": 1e6},
    "percent": {"% percent pct": 0.01},
    "count": {"pcs pieces units unit no number count qty stk stück each 1": 1.0},
}
_SIMPLE = {
    spelling.casefold(): Unit(spellings.split()[0], kind, size)
    for kind, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_CODES = (
    "EUR GBP USD CAD AUD NZD SGD HKD MXN NOK SEK DKK ISK CHF PLN CZK HUF RON BGN RSD UAH RUB TRY JPY CNY KRW INR IDR "
    "MYR THB ZAR BRL ARS CLP AED SAR ILS EGP"
)
_SIGNS = {
    "€ euro euros": "EUR",
    "£ pounds": "GBP",
    "$ dollars": "USD CAD AUD NZD SGD HKD MXN ARS CLP",
    "kr kroner kronor": "NOK SEK DKK ISK",
    "¥": "JPY CNY",
    "fr sfr": "CHF",
    "zł": "PLN",
    "kč": "CZK",
    "₹ rs": "INR",
    "currency money {currency}": _CODES,
}
_MONEY = {code.lower(): frozenset([code]) for code in _CODES.split()}
_MONEY |= {sign: frozenset(codes.split()) for signs, codes in _SIGNS.items() for sign in signs.split()}
_RATES = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "miles/h", "mgtpa": "MGT/year", "m-1": "1/m"}
_THOUSANDS = r"(?:[x×] ?)?1[ ,.']?000s?|'?000s?|thousands?|tsd|k|t(?=[ ]?(?:eur|€|chf|nok|sek|dkk|kr))"
_MILLIONS = r"millions?|mill?|mio|mln|mn|m"
_TIMES = rf"(?:({_THOUSANDS})|{_MILLIONS})\.?"
_MULTIPLE = (re.compile(rf"{_TIMES}(?: of)? ?(?P<unit>.*)"), re.compile(rf"(?P<unit>.+?) ?{_TIMES}"))
_PER = re.compile(r" ?/ ?|(?:^| )(?:per|pro|a) ")
_BRACKETS = str.maketrans("（）{}", "()()")
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_BREAK = re.compile(r",? in |_in_|[ _,/:-]+|(?<=[a-z])(?=[A-Z€£$%])")
_CALENDAR = {"year", "month", "week", "day", "hour", "minute", "yr", "jahr", "jaar"}  # 'Entry year' is no age


@lru_cache(maxsize=2_000)
def parse(text: str) -> Unit | None:
    """The unit that a text such as 'km', 'k€', '1000 hours' or 'mm per MGT' names."""
    text = " ".join(unicodedata.normalize("NFKC", text[:60]).replace("_", " ").split()).removeprefix("in ")
    text = _RATES.get(text.casefold(), text).replace(" p.a.", "/year").removesuffix(".")
    top, *under = _PER.split(text, maxsplit=1)
    unit = _multiple(top or "1") if text else None
    if not unit or not under:
        return unit
    per = _multiple(under[0])
    if per and per.kind != "count":
        return replace(unit, name="1" if unit.kind == "count" else unit.name, per=replace(per, name=under[0]))
    return unit if unit.kind == "money" else None  # € a job is €


def _simple(text: str) -> Unit | None:
    word = text.casefold()
    if word in _MONEY or (re.fullmatch(r"[A-Z]{0,2}.", text) and unicodedata.category(text[-1]) == "Sc"):
        return Unit(text.upper() if text.upper() in _CODES.split() else text, "money", 1.0, _MONEY.get(word, _NONE))
    return _SIMPLE.get(word)


def _multiple(text: str) -> Unit | None:
    if unit := _simple(text):
        return unit
    for pattern in _MULTIPLE:
        if not (match := pattern.fullmatch(text.lower())):
            continue
        size = 1e3 if match[1 if pattern is _MULTIPLE[0] else 2] else 1e6
        unit = _simple(text[slice(*match.span("unit"))]) if match["unit"] else Unit("", "multiple")
        # Not 'ms' or 'Mh': a letter multiplies only a word or a currency.
        if unit and (unit.kind == "money" or len(text) != 2):
            return replace(unit, name=text, size=size * unit.size)
    return None


def alike(one: Unit, other: Unit) -> bool:
    """Whether two units may be the same. Yearly and single sums of one currency are."""
    if (one.kind, one.size) != (other.kind, other.size):
        return False
    if one.kind == "money":
        return bool(one.codes & other.codes) or one.name == other.name
    if one.kind == "unknown":
        return one.name.casefold() == other.name.casefold()
    return alike(one.per, other.per) if one.per and other.per else one.per == other.per


def factor(found: Unit, ours: Unit) -> float | None:
    """What to multiply by to go from `found` to `ours`, or None if they measure different things."""
    if found.name == "m" and ours.name == "minutes":
        return 1.0
    if found.kind == "multiple":
        return 1.0 if ours.kind == "money" else found.size
    money = found.kind == "money" and ours.kind in ("money", "count") and ours.per
    if found.kind != ours.kind and not money:
        return None
    top = 1.0 if found.kind == "money" else found.size / ours.size
    if not found.per:
        return top  # 'Annual MGT' leaves its 'a year' to the name
    return top * ours.per.size / found.per.size if ours.per and ours.per.kind == found.per.kind else None


def name_and_unit(column: Column) -> tuple[str, Unit | None]:
    """A column's name without any unit at its end, and the unit that it fixes: length and km for length_km."""
    stem, _, last = column.name.rpartition("_")
    ending = parse(last) if len(last) > 1 or column.unit == last else None
    if not ending or ending.kind not in ("length", "time", "mass") or last in _CALENDAR:
        stem, ending = "", None
    return stem or column.name, parse(column.unit) if column.unit else ending


@lru_cache(maxsize=2_000)
def split(header: str) -> tuple[str, str, Unit | None]:
    """A header's name, what follows it in brackets or as a unit, and that unit: 'Age', 'km' and km for 'Age (km)'."""
    text = " ".join(header.translate(_BRACKETS).split()).rstrip(" *:?†‡")
    if len(text) > 100:
        return text, "", None
    if unicodedata.category(text[:1] or " ") == "Sc" and text[1:2] == " ":  # '€ Cost'
        return text[2:], text[0], parse(text[0])
    if match := _BRACKETED.fullmatch(text):
        remark = match[2].strip()
        # 'km since new' and '2024 €' hold a unit among other words.
        among = [unit for word in re.findall(r"[^\s,;]+", remark) if (unit := in_a_phrase(word))]
        return match[1], remark, parse(remark) or (among[0] if len(among) == 1 and is_plain(remark) else None)
    for gap in _BREAK.finditer(text):
        rest = text[gap.end() :]
        if gap.start() and rest.casefold() not in {*_CALENDAR, "a", "y", "k"}:
            unit = parse(rest) or parse(re.sub("[ _]", "/", rest))
            if unit and (unit.kind != "count" or unit.per):
                return text[: gap.start()], rest, unit
    return text, "", None


def in_a_phrase(word: str) -> Unit | None:
    """The unit that a word can hardly fail to mean among other words."""
    unit = parse(word)
    if not unit or unit.kind in ("count", "multiple") or word.casefold() in {*_CALENDAR, "in", "min"}:
        return None
    return unit if len(word) > 1 or unit.kind == "money" else None


def is_plain(remark: str) -> bool:
    """Whether no word multiplies or divides the unit, as in '100 km' or 'km per run'."""
    words = re.sub(r"\b(?:(?:19|20)[0-9]{2}|[1-9][A-Z])\b", "", remark).lower()
    return not re.search(rf"[0-9/]|\b(?:per|hundreds?|tens|{_THOUSANDS}|{_MILLIONS})\b", words)

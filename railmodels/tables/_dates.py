"""Dates as people write them, and the evidence that tells day-first from month-first."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables._cells import JOIN, NUMBER, Grid, Values
from railmodels.tables._report import Report

_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# English, French, German, Dutch and Scandinavian, without accents. Any start of three letters or more will do.
_MONTHS = (
    "january janvier januar januari janner",
    "february fevrier februar februari",
    "march mars marz maart marts mrt mrz",
    "april avril",
    "may mai mei maj",
    "june juin juni",
    "july juillet juli",
    "august aout augustus augusti",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre dezember desember",
)
_OFFSET = r"[+-][0-9]{1,2}(?::?[0-9]{2})?"
_NAMED_ZONE = (  # CET, GMT+1, Europe/Oslo, Central European Time
    rf"(?:(?-i:(?![AP]M)[A-Z]{{1,5}})|utc|[a-z]{{1,3}}t|z|uhr|h|hrs)(?: ?{_OFFSET})?"
    r"|[a-z]+(?:/[a-z_-]+){1,2}|[a-z. ]+ time"
)
_ZONE = rf"(?: *{_OFFSET})?(?: *[(\[]?(?:{_NAMED_ZONE})[)\]]?){{0,2}}"
_TIME = re.compile(
    r"(?:T|,? +(?:at |kl\.? )?)([0-9]{1,2})[:h.]([0-9]{2})(?:[:.]([0-9]{2}(?:[.,][0-9]+)?))? *(?:([ap])\.?m\.?)?"
    rf"{_ZONE}(?P<year> [0-9]{{4}})?$",
    re.IGNORECASE,
)
_BARE_ZONE = re.compile(r"(?<=[0-9])(?:Z| UTC| [A-Z]{1,3}T)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/. ]|\. )([0-9]{1,2})\2([0-9]{1,2})\.?|([0-9]{4})()([0-9]{2})([0-9]{2})")
_NUMERIC = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})")
_NUMERIC_CELLS = re.compile(rf"\0'?(?:[A-Za-z]+\.?,? +)?({_NUMERIC.pattern})(?![0-9])")
_SERIAL = re.compile(rf"{NUMBER}?([0-9]{{5}}(?:[.,][0-9]+)?)")
_CONVERTED = re.compile(rf"[0-9]{{4}}-|{_SERIAL.pattern}$")
_ISO = re.compile(rb"(?:9999-99-99(?:[T ]99:99(?::99)?)?)?")
_NINES = bytes.maketrans(b"012345678", b"999999999")


def parse_date_order(order: object) -> str | None:
    if order is None or order == "":
        return None
    word = re.sub(r"[^a-z]", "", str(order).lower())
    for name, words in _ORDERS.items():
        if name == re.sub(r"(.)\1+", r"\1", word) or word in (words.replace(" ", ""), words.split()[0]):
            return name
    raise InputError(f"date_order must be dmy, mdy or ymd, not {order!r}.")


def _day(year: str, month: str | int, day: str) -> datetime.datetime | None:
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return datetime.datetime(full, int(month), int(day)) if _FIRST_YEAR <= full <= _LAST_YEAR else None
    except ValueError:
        return None


def _readings(text: str) -> dict[str, datetime.datetime]:
    """The date that an all-figure text such as 03/04/25 is in each order that fits it."""
    match = _NUMERIC.fullmatch(text)
    if not match:
        return {}
    a, b, c = match.groups()
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c) if len(a) == len(c) == 2 else None}
    return {order: day for order, day in days.items() if day}


def _texts(blocks: Iterable[str]) -> set[str]:
    """The dates that are written in figures with the year last, or in two figures."""
    cells = {cell for block in blocks if not _is_iso(block) for cell in block.split(JOIN)}
    return {found[0] for found in _NUMERIC_CELLS.findall(JOIN + JOIN.join(cells))}


def _fitting(texts: set[str], orders: Sequence[str]) -> tuple[str, ...]:
    """Those of `orders` that fit the most texts."""
    readings = list(map(_readings, texts))
    fits = {order: sum(order in reading for reading in readings) for order in orders}
    return tuple(order for order in orders if fits[order] == max(fits.values()))


def _span(texts: set[str], order: str) -> datetime.timedelta:
    days = [reading[order] for reading in map(_readings, texts) if order in reading]
    monthly = order == "ymd" and all(text.startswith("01") for text in texts)  # the first of each month, not 2001
    return max(days) - min(days) if days and not monthly else datetime.timedelta.max


def check_halves(title: str, blocks: list[str], values: np.ndarray, report: Report) -> None:
    """Warn of dates that a spreadsheet set to the other order converted where it could, and left as text elsewhere."""
    typed = _texts(blocks)
    if not typed or any({"dmy", "mdy"} <= _readings(text).keys() for text in typed):
        return
    cells = (cell for block in blocks for cell in block.split(JOIN))
    converted = pd.DatetimeIndex(values[[bool(_CONVERTED.match(cell)) for cell in cells]]).dropna()
    if len(converted) and converted.day.max() <= 12 and (swapped := converted[converted.day != converted.month]).size:
        report.warn(
            f"In {title}, a spreadsheet seems to have swapped day and month where it could: "
            f"{swapped[0]:%Y-%m-%d} may be {swapped[0]:%Y-%d-%m}. Dates such as {min(typed)} stayed text, and all "
            f"{len(converted):,} others fall on the first 12 days of a month. Import the original dates again as text."
        )


def date_orders(grid: Grid, places: Sequence[int], given: str | None, report: Report) -> tuple[str, ...]:
    """The orders of day, month and year that the file leaves possible."""
    if given:
        return (given,)
    texts = _texts(block for place in places for block in grid.columns[place])
    if not texts:
        return ("dmy", "mdy")
    orders = _fitting(texts, list(_ORDERS))
    for place in places:  # 'Date (dd/mm/yyyy)'
        pattern = re.search(
            r"\b[dmy]{2,4}([-/.])[dmy]{2,4}\1[dmy]{2,4}\b", f"{grid.labels[place]} {grid.under[place]}".lower()
        )
        if pattern and (order := "".join(part[0] for part in pattern[0].split(pattern[1]))) in orders:
            return (order,)
    if not any("-" in text for text in texts):
        # A two-figure year seldom comes first without hyphens. It may where that brings the dates closer together.
        usual = _fitting(texts, ["dmy", "mdy"])
        closer = "ymd" in orders and all(_span(texts, "ymd") < _span(texts, order) for order in usual)
        if closer and all("." in text for text in texts):
            report.warn(
                f"{min(texts)} was not read year first, but the dates suggest so. Set date_order to ymd or dmy."
            )
        orders = (*usual, "ymd") if closer and any("/" in text for text in texts) else usual
    if len(orders) > 1:
        # Another column counts if it is all dates, and not chainages or part numbers that look like them.
        others = [_texts(grid.columns[place]) for place in range(len(grid.columns)) if place not in places]
        orders = _fitting(texts.union(*(other for other in others if all(map(_readings, other)))), orders)
    if len(orders) > 1 and "dmy" in orders and all("." in text for text in texts):
        report.note("Dates such as 03.04.2025 were read day first. If that is wrong, set date_order to mdy.")
        return ("dmy",)
    return orders


def _named_month(text: str) -> datetime.datetime | None:
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\bof\b", "", text)
    words, figures = re.findall(r"[^\W0-9]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(words[0]) < 3 or len(figures) != 2:
        return None
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(words[0]) for name in names.split())]
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return _day(year, months[0], day) if len(months) == 1 and len(year) in (2, 4) and len(day) <= 2 else None


@lru_cache(maxsize=50_000)
def _days(text: str, orders: tuple[str, ...]) -> tuple[datetime.datetime, ...]:
    """Every day that a text with no time of day could be."""
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = match.group(1, 3, 4) if match[1] else match.group(5, 7, 8)
        found = _day(year, month, day)
    elif readings := _readings(text):
        return tuple({readings[order] for order in orders if order in readings})
    else:
        found = _named_month(text)
    return (found,) if found else ()


def has_serial(block: str) -> bool:
    return not _is_iso(block) and bool(re.search(rf"\0{_SERIAL.pattern}\0", f"\0{block}\0"))


def moments(cell: str, orders: tuple[str, ...], epoch: str) -> tuple[datetime.datetime, ...]:
    """Every date and time that a cell could be. The time is the clock's as written: a zone is ignored."""
    if len(cell) > 80:
        return ()
    if serial := _SERIAL.fullmatch(cell):
        seconds = round(float(serial[1].replace(",", ".")) * 86_400)
        return (datetime.datetime.fromisoformat(epoch) + datetime.timedelta(seconds=seconds),)
    cell = cell.lstrip(NUMBER + "'").replace("\u202f", " ").replace("\xa0", " ")
    time = _TIME.search(cell)
    if not time or ("." in time[0] and _days(cell, orders)):  # 'Mon 08.01.24' has no time in it
        return _days(cell, orders) or _days(_BARE_ZONE.sub("", cell), orders)
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if time[4]:
        if hour > 12:
            return ()
        hour = hour % 12 + 12 * (time[4].lower() == "p")
    since_midnight = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or since_midnight > 86_400:
        return ()
    days = _days(cell[: time.start()] + (time["year"] or ""), orders)
    return tuple(day + datetime.timedelta(seconds=since_midnight) for day in days)


def parser(orders: tuple[str, ...], epoch: str) -> Callable[[str], np.ndarray]:
    """What gives a block's dates, with NaT for each cell that is none or is ambiguous."""
    start, tick, missing = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1), np.iinfo(np.int64).min

    def ticks(cell: str) -> int:
        days = moments(cell, orders, epoch)
        return (days[0] - start) // tick if len(days) == 1 else missing

    def parse(block: str) -> np.ndarray:
        if _is_iso(block):
            with suppress(ValueError):
                days = np.array(block.split(JOIN), dtype="datetime64[us]")
                if not ((days < np.datetime64("1900")) | (days >= np.datetime64("2100"))).any():
                    return days
        return each(block).view("datetime64[us]")

    each = Values(ticks, np.int64)
    return parse


def _is_iso(block: str) -> bool:
    """Whether each cell is blank or shaped like 2025-04-03 14:30."""
    shapes = (block + JOIN).encode(errors="replace").translate(_NINES)
    first = shapes[: shapes.index(0) + 1]
    alike = shapes == first * (len(shapes) // len(first))
    return all(map(_ISO.fullmatch, set((first if alike else shapes).split(b"\0"))))

"""The words that people use for yes and no, and for failed and still working."""

import re

import numpy as np

from railmodels.tables._cells import as_text
from railmodels.tables._header import key
from railmodels.tables._report import Report, quoted

# With the spellings that spreadsheets in other languages save for TRUE and FALSE.
_YES = "yes y true t ja oui si wahr vrai waar sant sann verdadero vero"
_NO = "no n false nein nee nei nej non falsch faux onwaar falskt usann falso"
_FAILED = (
    "fail fails failed failure fault faulty defect defective broke broken breakdown fractured dead died death "
    "event uncensored replace replaced replacement repair repaired crack cracked initiated initiation"
)
_WORKING = (
    "censor censored censoring right-censored suspend suspended suspension survive survived survivor surviving "
    "survival end ended end-of-observation end-of-study end-of-test ok alive working running operating in-service "
    "still-working still-running still-in-service unfailed not-failed no-failure s c"
)
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_EVENTS = _FLAGS | dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(map(key, _WORKING.split()), False)
_TICKS = "✓✔√☑"
_LETTER = re.compile(r"\0([TSCtsc])(?=\0)")
_BIT = re.compile(r"([01])(?:[.,]0+)?")


def vocabulary(kind: str, blocks: list[str]) -> dict[str, bool]:
    """The words of a flag or event column. In an event column F is false beside T, and failed beside S or C."""
    if kind == "flag":
        return _FLAGS | {"f": False} | _ticks(blocks)
    lettered = (block for block in blocks if _has_single_letter(block))
    letters = {letter.upper() for block in lettered for letter in _LETTER.findall(f"\0{block}\0")}
    if letters == {"T"}:
        return _EVENTS | {"f": False}
    return _EVENTS | {"f": True} if letters and "T" not in letters else _EVENTS


def _has_single_letter(block: str) -> bool:
    text = np.frombuffer(f"\0{block}\0".encode(errors="replace"), np.uint8)
    return bool(((text[:-2] == 0) & (text[1:-1] > ord("9")) & (text[2:] == 0)).any())


def _ticks(blocks: list[str]) -> dict[str, bool]:
    """A tick is yes. So is an x, except beside ticks, where it may be either."""
    ticked = any(tick in block for block in blocks for tick in _TICKS)
    return dict.fromkeys(_TICKS if ticked else "x", True)


def truth(cell: str, words: dict[str, bool]) -> float:
    """1 or 0, or NaN for a cell that is neither."""
    text = as_text(cell)
    if bit := _BIT.fullmatch(text):
        return float(bit[1])
    return float(words.get(key(text), "nan"))


def check_sense(header: str, report: Report) -> None:
    """Warn if an event column's header, such as 'Censored' or 'Event (0 = failed)', means the opposite of ours."""
    legend = re.findall(r"\b([01]) ?[=:] ?([^\W\d][\w -]*?) *(?=[,;/)\]]|[01] ?[=:]|$)", header)
    opposed = any(_EVENTS.get(key(word), bit == "1") != (bit == "1") for bit, word in legend)
    if opposed or re.match("(is|right)?(cens|susp|surviv)", key(header)):
        report.warn(
            f"In the column {quoted(header)}, 1, yes and true were read as failed, not as censored. "
            "If they mean a unit that still works, write failed and censored in the column."
        )

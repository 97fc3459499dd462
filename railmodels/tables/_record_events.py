"""Which records are failures, from the user's own words for them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from railmodels.errors import InputError
from railmodels.tables import _numbers, _words
from railmodels.tables._cells import JOIN
from railmodels.tables._header import key
from railmodels.tables._report import Report, quoted, quoted_list
from railmodels.words import did_you_mean

_REPLACED = {"replace", "replaced", "replacement"}
_PLANNED = {"planned", "scheduled", "preventive", "preventative", "pm", "overhaul", "plannedreplacement", "retired"}
_TAKEN_OUT = re.compile(r"remov|replac|plan|schedul|prevent|overhaul|scrap|retir|withdr|exchang|renew|sold|^pm$")


def read_events(
    table: pd.DataFrame, header: str | None, failure_values: object, open_ended: np.ndarray, report: Report
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows failed, and which have a word that says that they were taken out while still working."""
    if header is None:
        if failure_values is not None:
            raise InputError('failure_values needs an event column. Name yours with columns, as in "Reason=event".')
        return _without_events(table, open_ended, report), np.zeros(len(table), dtype=bool)
    codes, found = pd.factorize(table["event"])
    values = list(found)
    words = _words.vocabulary("event", [JOIN.join(values)])
    truths = np.array([_words.truth(value, words) for value in values])
    if failure_values is not None:
        failed = _as_listed(values, truths, failure_values, report)
    else:
        failed = _as_usual(values, truths, header, report)
        unknown = np.isnan(failed)[codes] & ~(open_ended & (table["event"] == ""))
        blank = unknown & (table["event"] == "")
        report.fault("event is blank", table.index[blank])
        why = (
            "event must be 1 or 0, yes or no, or a word such as failed or censored; or list your own in failure_values"
        )
        report.fault(
            why, table.index[unknown & ~blank], (v for v, x in zip(values, failed, strict=True) if np.isnan(x))
        )
        report.raise_faults()
    taken_out = np.array([bool(_TAKEN_OUT.search(key(value))) for value in values]) & (failed != 1)
    if taken_out.any():
        gone = quoted_list([value for value, out in zip(values, taken_out, strict=True) if out], 10)
        report.note(f"A unit marked {gone} was taken out while still working, and is not a failure.")
    return (failed == 1)[codes], taken_out[codes]


def _as_usual(values: list[str], truths: np.ndarray, header: str, report: Report) -> np.ndarray:
    """1 for each value that means a failure, 0 for each that does not, and NaN for one that we do not know."""
    keys = [key(value) for value in values]
    plain = np.array([_words.truth(value, _words.vocabulary("flag", [])) >= 0 for value in values])
    replaced = np.isin(keys, list(_REPLACED))
    failed = np.where(np.isin(keys, list(_PLANNED)), 0.0, truths)
    if (replaced & (failed == 1)).any():
        if ((failed == 1) & ~replaced & ~plain).any():  # beside a word for failure, a replacement is a planned one
            failed[replaced] = 0
        else:
            report.note("Each replacement was read as a failure. Mark one that was planned as planned.")
    known = plain & ~np.isnan(failed)
    if known.any() and re.match("(is|right)?(censored|suspended|survived)$", key(header)):
        failed[known] = 1 - failed[known]
        told = f"In the column {quoted(header)}, 1, yes and true were read as not failed."
        # Statisticians' files also use such a header with 1 for a failure.
        coded = any(value[:1].isdigit() for value in values)
        (report.warn if coded else report.note)(told + " To be sure, set failure_values to 0, or to 1." * coded)
    elif known.any():
        doubts = Report(report.source)
        _words.check_sense(header, doubts)
        for text in doubts.warnings:
            report.warn(f"{text.partition('. If ')[0]}. To be sure, set failure_values to 0, or to 1.")
    return failed


def _as_listed(values: list[str], truths: np.ndarray, failure_values: object, report: Report) -> np.ndarray:
    several = isinstance(failure_values, Iterable) and not isinstance(failure_values, str)
    listed = [str(each) for each in (failure_values if several else [failure_values])]  # type: ignore[attr-defined]
    spelt = [_spelling(value) for value in values]
    if not several and _spelling(listed[0]) not in spelt:  # one value may itself hold a comma
        listed = [part.strip() for part in re.split("[,;]", listed[0]) if part.strip()]
    wanted = {_spelling(each): each for each in listed}
    failed = np.isin(spelt, list(wanted)).astype(float)
    others = [value for value, x in zip(values, failed, strict=True) if value and not x]
    if not failed.any() and not (truths == 0).all():
        hint = did_you_mean(listed[0], values[:1000]) if listed else ""
        raise InputError(
            f"failure_values: no event in {report.source} is {quoted_list(listed)}.{hint} Its events are "
            f"{quoted_list(values)}."
        )
    for absent in (each for spelling, each in wanted.items() if spelling not in spelt):
        if hint := did_you_mean(absent, others[:1000], 0.75):
            report.warn(f"No event is {quoted(absent)}, which failure_values lists.{hint}")
    missed = [
        value
        for value, truth, x in zip(values, truths, failed, strict=True)
        if not x and _spelling(value) != "1" and key(value) not in _REPLACED
        if truth == 1 or re.match("fail|broke|fault", key(value))
    ]
    if missed:
        report.warn(f"{quoted_list(missed, 10)} was not counted as a failure. If it is one, add it to failure_values.")
    elif rest := [value for value in others if not _TAKEN_OUT.search(key(value))]:
        report.note(f"These events were not counted as failures: {quoted_list(rest, 10)}.")
    return failed


def _spelling(value: str) -> str:
    """One spelling for 2 and 2.0, for 1 and True, and for a word in any case."""
    truth, number = _words.truth(value, _words._FLAGS), _numbers.plain(value, ".")
    return f"{truth:.0f}" if truth >= 0 else f"{float(number):.15g}" if number else key(value)


def _without_events(table: pd.DataFrame, open_ended: np.ndarray, report: Report) -> np.ndarray:
    if (table["mode"] != "").any():
        words = _words.vocabulary("event", [])
        modes = table["mode"].unique()
        working = [mode for mode in modes if key(mode) in ("", "none", *_PLANNED) or _words.truth(mode, words) == 0]
        if working:
            report.note("There is no event column, so the rows that name a failure mode are the failures.")
            return ~table["mode"].isin(working).to_numpy()
    failed = ~open_ended & ~table["in_service"].to_numpy()
    if failed.all():
        report.warn(
            "There is no event column, so every row was taken as a failure. If any units have survived, life looks "
            "too short without them: add them, with an event of 0."
        )
    elif "removed" in table:
        report.warn(
            "There is no event column, so every removal was taken as a failure. If some were planned, life looks too "
            "short: add a column event that tells them apart."
        )
    return failed

"""Reading and writing a million rows of five columns.

Seeded records (two columns of distinct six-decimal numbers, an event word, a count, a group) are saved as plain CSV,
as semicolon CSV with decimal commas and thousands points, and as xlsx. Each is read in a fresh process, which reports
the CPU time of `read_table` alone; memory is that process's peak, imports included. The baseline is pandas.read_csv,
which checks nothing, told the file's separator and marks and timed in the same way. For CSV each time is the best of
three processes. Growth is the time for a million rows over the time for a tenth of them. A failure log of a million
rows (a date and time, a code, two counts, a unit) shows the cost of dates.
"""

import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_time, measure, report

from railmodels.tables import read_table, write_table
from railmodels.tables.schemas.lifetimes import RECORDS

READ = """
import pathlib, sys, time
import pandas as pd
from railmodels.tables import read_table
from railmodels.tables.schemas.lifetimes import RECORDS
from railmodels.tables.schemas.risk import LOG
path, start = sys.argv[1], time.process_time()
assert len({call}) == int(sys.argv[2])
pathlib.Path(path + ".seconds").write_text(str(time.process_time() - start))
"""
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN, OFFICE = f"{SCHEMAS}/spreadsheetml/2006/main", f"{SCHEMAS}/officeDocument/2006/relationships"
HEADER = ["time", "event", "entry", "count", "group"]


def records(count):
    generator = np.random.default_rng(1)
    times = np.round(1 + 5000 * generator.weibull(2, count), 6)
    columns = (
        times,
        generator.choice(["Failed", "Censored"], count),
        np.round(times * generator.uniform(0, 0.5, count), 6),
        generator.integers(1, 5, count),
        generator.choice([f"class {number}" for number in range(50)], count),
    )
    return list(zip(*(column.tolist() for column in columns), strict=True))


def save_plain(path, rows):
    path.write_text(",".join(HEADER) + "\n" + "".join(f"{a},{b},{c},{d},{e}\n" for a, b, c, d, e in rows))


def save_european(path, rows, grouping=""):
    lines = "".join(f"{a:{grouping}};{b};{c:{grouping}};{d};{e}\n" for a, b, c, d, e in rows)
    path.write_text(";".join(HEADER) + "\n" + lines.translate(str.maketrans(",.", ".,")))


def save_workbook(path, rows):
    """Shared strings and cell references, as Excel writes them. openpyxl would take minutes."""
    words = {word: at for at, word in enumerate([*HEADER, *sorted({row[i] for row in rows for i in (1, 4)})])}

    def links(*pairs):
        items = "".join(f'<Relationship Id="{kind}" Type="{OFFICE}/{kind}" Target="{to}"/>' for kind, to in pairs)
        return f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{items}</Relationships>'

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        sheets = '<sheets><sheet name="Records" sheetId="1" r:id="worksheet"/></sheets>'
        book.writestr("xl/workbook.xml", f'<workbook xmlns="{MAIN}" xmlns:r="{OFFICE}">{sheets}</workbook>')
        book.writestr("_rels/.rels", links(("officeDocument", "xl/workbook.xml")))
        parts = ("worksheet", "worksheets/sheet1.xml"), ("sharedStrings", "sharedStrings.xml")
        book.writestr("xl/_rels/workbook.xml.rels", links(*parts))
        strings = "".join(f"<si><t>{word}</t></si>" for word in words)
        book.writestr("xl/sharedStrings.xml", f'<sst xmlns="{MAIN}">{strings}</sst>')
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f'<worksheet xmlns="{MAIN}"><sheetData>'.encode())
            for n, row in enumerate([HEADER, *rows], 1):
                cells = "".join(
                    f'<c r="{x}{n}" t="s"><v>{words[v]}</v></c>' if v in words else f'<c r="{x}{n}"><v>{v}</v></c>'
                    for x, v in zip("ABCDE", row, strict=True)
                )
                sheet.write(f'<row r="{n}">{cells}</row>'.encode())
            sheet.write(b"</sheetData></worksheet>")


def save_log(path, rows):
    minutes = np.sort(np.random.default_rng(1).integers(0, 5_000_000, len(rows)))
    dates = np.datetime_as_string(np.datetime64("2015-01-01T00:00") + minutes)
    lines = (
        f"{day},{e},{a % 60:.0f},{d - 1},{b % 400:.0f}\n" for day, (a, _, b, d, e) in zip(dates, rows, strict=True)
    )
    path.write_text("date,code,delay_minutes,full_cancellations,unit\n" + "".join(lines))


def read(path, count, call="read_table(path, RECORDS)", repeats=3):
    """The least CPU seconds of a call in a fresh process, and the process's peak MB."""
    runs = []
    for _ in range(repeats):
        _, megabytes = measure("-c", READ.format(call=call), path, count)
        runs.append((float(Path(f"{path}.seconds").read_text()), megabytes))
    return min(runs)


def main():
    rows = records(1_000_000)
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "records"
        save_plain(path, rows[:100])
        report("100 rows, plain CSV", 1e3 * best_time(lambda: read_table(path, RECORDS)), "ms", at_most=50)
        save_plain(path, rows[:100_000])
        tenth, _ = read(path, 100_000)
        frame = read_table(path, RECORDS)
        report("writing 100,000 rows", best_time(lambda: write_table(frame, f"{path}.out"), 3), "s")
        european = "sep=';', decimal=','"
        for label, save, schema, options, most_seconds, most_times in (
            ("plain CSV", save_plain, "RECORDS", "", 8, 5),
            ("semicolons, decimal commas", save_european, "RECORDS", european, 8, None),
            (
                "the same with thousands points",
                partial(save_european, grouping=","),
                "RECORDS",
                f"{european}, thousands='.'",
                10,
                None,
            ),
            ("a log with dates", save_log, "LOG", "parse_dates=['date']", 8, None),
        ):
            save(path, rows)
            seconds, megabytes = read(path, len(rows), f"read_table(path, {schema})")
            baseline, _ = read(path, len(rows), f"pd.read_csv(path, {options})")
            report(f"a million rows, {label}", seconds, "CPU s", at_most=most_seconds)
            report("  pandas.read_csv", baseline, "CPU s")
            report("  ours over pandas", seconds / baseline, "times", at_most=most_times)
            report("  peak memory", megabytes, "MB", at_most=400)
            if save is save_plain:
                report("  growth from a tenth of the rows", seconds / tenth, "times", at_most=15)
        save_workbook(path, rows)
        seconds, megabytes = read(path, len(rows), repeats=1)
        report("a million rows, xlsx", seconds, "CPU s", at_most=30)
        report("  peak memory", megabytes, "MB", at_most=800)


if __name__ == "__main__":
    main()

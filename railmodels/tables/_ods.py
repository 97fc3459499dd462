"""OpenDocument spreadsheets (.ods).

They are read here and not by calamine, which expands repeated cells without a limit and tells nothing of hidden rows,
merged cells or formulas with no saved value.
"""

import math
import zipfile
from dataclasses import dataclass, field
from functools import partial
from xml.etree import ElementTree

from railmodels.errors import InputError
from railmodels.tables import _limits
from railmodels.tables._cells import ERROR, Layout, Looks, Rows, merged_down, stored

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class _Sheet:
    rows: list[tuple[int, int, list[str]]] = field(default_factory=list)  # the first number, how many, the cells
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    looks: Looks = field(default_factory=Looks)


def ods_layouts(archive: zipfile.ZipFile, source: str) -> list[Layout]:
    """A layout for each sheet."""
    layouts, sheet, number, cells, text, unseen, epoch = [], _Sheet(), 1, 0, 0, set(), "1899-12-30"
    with archive.open("content.xml") as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag == f"{_TABLE}table-row":
                row, count = _row(element, number, sheet), _times(element, "rows-repeated")
                if row:
                    cells, text = cells + count * len(row), text + count * sum(map(len, row))
                    if cells > _limits.SHEET_CELLS or text > _limits.UNPACKED_BYTES or count > _limits.ROWS:
                        raise InputError(
                            f"{source} has more than the limit of {_limits.SHEET_CELLS:,} cells or "
                            f"{_limits.UNPACKED_BYTES / 1e6:,.0f} MB of text. Save the table as CSV."
                        )
                    sheet.rows.append((number, count, row))
                    if element.get(f"{_TABLE}visibility", "visible") != "visible":
                        sheet.looks.hidden.update(range(number, number + count))
                number += count
                element.clear()
            elif element.tag == f"{_TABLE}table":
                name, hidden = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") in unseen
                layouts.append(Layout(partial(_rows, sheet), None, name, hidden, epoch, sheet.looks))
                sheet, number = _Sheet(), 1
                element.clear()
            elif element.tag == f"{_TABLE}null-date":
                epoch = "1904-01-01" if element.get(f"{_TABLE}date-value", "").startswith("1904") else epoch
            elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
                unseen.add(element.get(f"{_STYLE}name"))
    return layouts


def _rows(sheet: _Sheet) -> Rows:
    return merged_down(((first + at, row[:]) for first, count, row in sheet.rows for at in range(count)), sheet.merges)


def _times(element: ElementTree.Element, what: str) -> int:
    count = int(element.get(f"{_TABLE}number-{what}", 1))
    if not 0 < count < 10**9:
        raise ValueError("no such count")
    return count


def _row(element: ElementTree.Element, number: int, sheet: _Sheet) -> list[str]:
    """A row's cells up to the last that is filled."""
    row, column = list[str](), 0
    for part in element:
        count = _times(part, "columns-repeated")
        if part.tag == f"{_TABLE}table-cell" and (cell := _cell(part)):
            if column + count > 16_384:
                raise ValueError("no such cell")
            row += [""] * (column - len(row)) + [cell] * count
            sheet.merges += [(number, number + n - 1, column)] if (n := _times(part, "rows-spanned")) > 1 else []
            if _times(part, "columns-spanned") > 2:
                sheet.looks.banners.add(number)
        column += count
    return row


def _cell(element: ElementTree.Element) -> str:
    kind, paragraphs = element.get(f"{_OFFICE}value-type"), element.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, paragraphs))
    formula = f"{_TABLE}formula" in element.attrib
    if element.get(_LIBREOFFICE_TYPE) == "error" or (formula and text.startswith(("#", "Err:"))):
        return ERROR + stored(text)
    if kind in ("float", "percentage", "currency"):
        value = float(element.get(f"{_OFFICE}value", "nan"))
        return stored(text if math.isnan(value) else value)
    if kind == "date":
        return element.get(f"{_OFFICE}date-value", text).removesuffix("T00:00:00").replace("T", " ")
    if kind == "boolean":
        return element.get(f"{_OFFICE}boolean-value", text).upper()
    if formula and not kind and not paragraphs:
        return ERROR + "a formula with no saved value"
    return stored(text or element.get(f"{_OFFICE}string-value", ""))


def _text(element: ElementTree.Element) -> str:
    spaces = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
    spaces[f"{_TEXT}s"] = " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    inner = (_text(part) + (part.tail or "") for part in element)
    return spaces.get(element.tag, element.text or "") + "".join(inner)

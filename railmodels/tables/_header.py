"""Match the headers of a user's file to our column names, through the renames in `columns`."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from railmodels.errors import InputError
from railmodels.tables._cells import Grid, as_text
from railmodels.tables._report import Report, listed, quoted
from railmodels.tables._schema import Schema

Renames = list[tuple[str, str]]  # (the user's header, our name)

_IGNORED = re.compile(r"[\s_\-\u2010-\u2015\u00ad\u200b-\u200f\u2060\ufeff]+")


@lru_cache(maxsize=2_000)
def key(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", name).casefold())


def labels(header: Sequence[str]) -> list[str]:
    """The headers, with repeated ones told apart as pandas does it: Place, Place.1."""
    names = [as_text(cell.replace("\ufeff", "").strip()) for cell in header]
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        label = name
        while name and seen[name] and label in taken:
            label = f"{name}.{seen[name]}"
            seen[name] += label in taken
        seen[name] += 1
        taken.add(label)
        result.append(label)
    return result


def nearest(name: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    keys = {key(other)[:100]: other for other in names if other}
    close = difflib.get_close_matches(key(name)[:100], keys, 1, cutoff)
    return keys[close[0]] if close else None


def suggestion(name: str, names: Iterable[str]) -> str:
    close = nearest(name, names)
    return f" Did you mean {quoted(close)}?" if close else ""


def parse_renames(columns: str | Mapping[str, str] | None, schemas: Sequence[Schema]) -> Renames:
    """Read 'theirs=ours,theirs=ours'. Their header may itself hold commas."""
    pairs = []
    if isinstance(columns, Mapping):
        pairs = list(columns.items())
    elif columns:
        rest = str(columns)
        while rest := rest.lstrip(",; \t\n"):
            pair = re.match(r"(.+?)=([^=,;]+)(?:[,;]|$)", rest, re.DOTALL)
            if not pair:
                raise InputError(
                    f'columns must look like "your header=our name,other header=name", not {quoted(rest)}.'
                )
            pairs.append((pair[1].strip(), pair[2].strip()))
            rest = rest[pair.end() :]
    ours = {key(column.name): column.name for schema in schemas for column in schema.columns}
    for source, target in pairs:
        if key(target) not in ours:
            hint = suggestion(target, ours.values())
            if key(source) in ours and not hint:
                hint = f" Your header comes first: {quoted(f'{target}={source}')}."
            raise InputError(
                f"columns: {quoted(target)} is not one of our names.{hint} They are {', '.join(ours.values())}."
            )
    return [(source, ours[key(target)]) for source, target in pairs]


def claims(header: Sequence[str], names: Sequence[str], renames: Renames) -> dict[str, list[int]]:
    """For each of our names that the header has, the positions of the columns that claim it."""
    shown = labels(header)
    found: dict[str, list[int]] = {}
    for source, target in renames:
        if target in names and (places := _places(source, shown)):
            found.setdefault(target, []).extend(places)
    renamed = {place for places in found.values() for place in places}
    open_names = {key(name): name for name in names if name not in found}
    for place, cell in enumerate(header):
        if place not in renamed and (name := open_names.get(key(as_text(cell.strip())))):
            found.setdefault(name, []).append(place)
    return found


def _places(source: str, shown: Sequence[str]) -> list[int]:
    if source in shown:
        return [shown.index(source)]
    wanted = {key(source), key(source.strip("\"'"))}
    return [place for place, label in enumerate(shown) if label and key(label) in wanted]


def check_header(
    header: Sequence[str], schema: Schema, renames: Renames, others: Sequence[Schema], report: Report
) -> dict[str, list[int]]:
    """The claims of a header that has all that the schema and `columns` ask for."""
    shown, names = labels(header), [column.name for column in schema.columns]
    found = claims(header, names, renames)
    used = {place for places in found.values() for place in places}
    spare = [label for place, label in enumerate(shown) if label and place not in used]
    missing = [column.name for column in schema.columns if column.required and column.name not in found]
    its_columns = f"Its columns are {listed([label for label in shown if label])}."
    elsewhere = {column.name for other in others for column in other.columns}
    served = {target for source, target in renames if _places(source, shown)}
    for source, target in renames:
        if target not in names or _places(source, shown):
            continue
        # A rename may be meant for the notebook's other file, unless it is a near miss that this file needs.
        near_miss = target not in served and nearest(source, spare, 0.6 if target in missing else 0.8)
        if target not in elsewhere or near_miss:
            hint = suggestion(source, shown)
            raise InputError(f"columns: {report.source} has no column {quoted(source)}.{hint} {its_columns}")
    if missing:
        example = ",".join(f"{(nearest(name, spare) or 'your header')[:50]}={name}" for name in missing)
        raise InputError(
            f"{report.source} lacks the {schema.name} column{'s' * (len(missing) > 1)} {', '.join(missing)}. "
            f'{its_columns} Rename yours with columns, as in "{example}".'
        )
    absent = [name for name in names if name not in found]
    for label in spare:
        if name := nearest(re.split(r"[(\[,]", label)[0], absent, 0.8):  # 'Age (km)' and 'counts' are near misses
            report.note(f'The column {quoted(label)} was not used. If it is {name}, add "{label}={name}" to columns.')
    return found


def settle_claims(found: dict[str, list[int]], header: Sequence[str], grid: Grid, source: str) -> dict[str, int]:
    """One column for each name. Several may claim it only if they hold the same cells, or none."""
    shown, chosen = labels(header), {}
    for name, places in found.items():
        filled = [place for place in places if any(block.strip("\0") for block in grid.columns[place])] or places
        if any(grid.columns[place] != grid.columns[filled[0]] for place in filled[1:]):
            raise InputError(
                f"{source}: the columns {listed([shown[place] for place in filled])} differ, and each could be {name}. "
                f'Choose one with columns, as in "{shown[filled[-1]]}={name}".'
            )
        chosen[name] = filled[0]
    return chosen

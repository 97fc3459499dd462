"""The ledger: what each publication claims, and whether a recomputed value earns the recorded verdict."""

import zlib
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Real
from pathlib import Path
from typing import Any

from railmodels.compendium.parameters import _load_toml
from railmodels.errors import InputError

VERDICTS = {
    "reproduced": "matches from the printed inputs",
    "corrected": "matches after a named correction or reading, and not as printed",
    "calibrated": "matches because unpublished inputs were fitted to it: consistent, not confirmed",
    "differs": "does not match; our value is pinned, so that drift is caught",
    "unavailable": "needs data that was never published",
}

Value = float | bool | str


class ClaimError(Exception):
    """A claim no longer earns its verdict, or was not computed."""

    def _render_traceback_(self) -> list[str]:
        return [f"ClaimError: {self}"]


@dataclass(frozen=True)
class Claim:
    """One published result. `published` and `pinned` are text, which keeps the printed precision, or a truth value."""

    id: str
    document: str
    notebook: str
    where: str
    what: str
    published: str | bool
    verdict: str
    note: str = ""
    pinned: str | bool | None = None
    tolerance: float | None = None
    tolerance_reason: str = ""
    headline: bool = False
    figure: str = ""

    def __post_init__(self) -> None:
        rules = {
            f"verdict must be one of {', '.join(VERDICTS)}": self.verdict in VERDICTS,
            "published must be quoted, to keep its precision": isinstance(self.published, str | bool),
            "pinned must be quoted, to keep its precision": isinstance(self.pinned, str | bool | None),
            "a claim has a pinned value if, and only if, it differs": (self.pinned is not None)
            == (self.verdict == "differs"),
            "a note must say why it is not reproduced": bool(self.note) or self.verdict == "reproduced",
            "a tolerance needs a tolerance_reason": self.tolerance is None or bool(self.tolerance_reason),
        }
        if broken := [rule for rule, kept in rules.items() if not kept]:
            raise InputError(broken[0])

    @property
    def value(self) -> Value:
        """The published value as a number, if it is one."""
        number = _number(self.published)
        return self.published if number is None else float(number)

    @property
    def printed(self) -> str:
        """The published value for a reader: "2.1e6", whose exponent only marks the precision, is 2,100,000."""
        number = _number(self.published)
        return f"{number:,f}" if number is not None and abs(number) >= 10_000 else str(self.published)

    @property
    def _reason(self) -> str:
        """The anchor of the row that explains this claim, and the others with its verdict and note."""
        return f"why-{zlib.crc32((self.verdict + self.note).encode()):08x}"

    def format(self, value: Value | None) -> str:
        """`value` for a reader: one digit finer than the publication, or as fine as the pin."""
        if value is None or isinstance(value, bool | str):
            return "" if value is None else str(value)
        printed, pinned = _number(self.published), _number(self.pinned)
        if printed is None:
            return f"{value:.6g}"
        decimals = max(1 - _exponent(printed), 0, 0 if pinned is None else -_exponent(pinned))
        return f"{value:z{',' if abs(value) >= 10_000 else ''}.{0 if float(value).is_integer() else decimals}f}"


@dataclass(frozen=True)
class Judgement:
    """A claim beside its recomputed value. `problem` is empty if the claim earns its verdict."""

    claim: Claim
    computed: Value | None = None
    as_printed: Value | None = None

    @property
    def problem(self) -> str:
        claim = self.claim
        if claim.verdict == "unavailable":
            return "" if self.computed is None else "it is marked unavailable, but a notebook computed it"
        if self.computed is None:
            return "no notebook computed it"
        matches = _matches(self.computed, claim.published, claim.tolerance)
        if claim.pinned is not None:
            if matches:
                return f"it is marked as differing, but {self.computed} matches"
            return "" if _matches(self.computed, claim.pinned) else f"computed {self.computed}, pinned {claim.pinned}"
        if not matches:
            return f"computed {self.computed}, published {claim.published}"
        if claim.verdict == "corrected":
            if self.as_printed is None:
                return "it is marked corrected, but has no as-printed value"
            if _matches(self.as_printed, claim.published, claim.tolerance):
                return "it is marked corrected, but matches as printed"
        return ""

    @property
    def holds(self) -> bool:
        return not self.problem


def load(data: Path, notebook: str | None = None) -> list[Claim]:
    """The claims under `data`, in notebook order: all of them, or those of one notebook."""
    claims = []
    pattern = f"*/claims_{notebook.split('_')[0] if notebook else '*'}.toml"
    for path in sorted(data.glob(pattern), key=lambda path: path.name):
        ledger = _load_toml(path)
        for entry in ledger.get("claim", []):
            note = entry.pop("note", "")
            try:
                note = " ".join(ledger.get("notes", {}).get(note, note).split())
                claims.append(Claim(document=path.parent.name, notebook=ledger["notebook"], note=note, **entry))
            except (InputError, KeyError, TypeError) as error:
                raise InputError(f"{path}, claim {entry.get('id')}: {error}") from None
    if repeated := [name for name, count in Counter(claim.id for claim in claims).items() if count > 1]:
        raise InputError(f"The ledger under {data} repeats {', '.join(repeated)}")
    return [claim for claim in claims if notebook in (None, claim.notebook)]


def publication(data: Path, document: str) -> dict[str, Any]:
    """The authors, title and source of the publication whose folder is `document`."""
    return _load_toml(data / document / "publication.toml")


def _number(printed: str | bool | None) -> Decimal | None:
    if not isinstance(printed, str):
        return None
    try:
        number = Decimal(printed)
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _exponent(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _matches(value: Value, printed: str | bool, tolerance: float | None = None) -> bool:
    number = _number(printed)
    if number is None:
        return type(value) is type(printed) and value == printed
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    if tolerance is None:
        tolerance = 0.5 * 10.0 ** _exponent(number)
    return abs(value - float(number)) <= tolerance * (1 + 1e-9)  # the factor absorbs binary rounding at the edge

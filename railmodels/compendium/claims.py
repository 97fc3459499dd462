"""The ledger: what each publication claims, and whether a recomputed value earns the recorded verdict."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Real
from pathlib import Path
from typing import Any

from railmodels._files import load_toml
from railmodels.errors import InputError
from railmodels.words import listed

VERDICTS = {  # from the best to the worst
    "reproduced": "recomputed from the printed inputs alone, and matches",
    "consistent": "agrees with the publication's other printed figures, as a sum or a count does",
    "corrected": "matches after a named correction or reading, and not from the printed inputs",
    "calibrated": "matches because unpublished inputs were fitted to the publication, which confirms nothing",
    "differs": "recomputed, and does not match",
    "unavailable": "needs data that was never published",
}
# What a value was computed from, and the best verdict that this can earn.
_BASES = {"printed": "reproduced", "consistency": "consistent", "corrected": "corrected", "calibrated": "calibrated"}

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
    tool: str = ""

    def __post_init__(self) -> None:
        rules = {
            f"verdict must be one of {', '.join(VERDICTS)}": self.verdict in VERDICTS,
            "published must be quoted, to keep its precision": isinstance(self.published, str | bool),
            "pinned must be quoted, to keep its precision": isinstance(self.pinned, str | bool | None),
            "a claim has a pinned value if, and only if, it differs": (self.pinned is not None)
            == (self.verdict == "differs"),
            "a note must say why it is not reproduced": bool(self.note) or self.verdict in ("reproduced", "consistent"),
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
    """A claim beside its recomputed value. `problem` is empty if the claim earns its verdict.

    `as_printed` is the value from the printed inputs. `basis` says what `computed` came from, which caps the verdict.
    """

    claim: Claim
    computed: Value | None = None
    as_printed: Value | None = None
    basis: str = "printed"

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
        ranks = list(VERDICTS)
        if ranks.index(claim.verdict) < ranks.index(self._earned):
            return f"it is marked {claim.verdict}, but its computation earns only {self._earned}"
        return ""

    @property
    def _earned(self) -> str:
        """The best verdict that a matching value allows."""
        if self.as_printed is None:
            return _BASES[self.basis]
        if _matches(self.as_printed, self.claim.published, self.claim.tolerance):
            return "consistent" if self.basis == "consistency" else "reproduced"
        return "calibrated" if self.basis == "calibrated" else "corrected"

    @property
    def holds(self) -> bool:
        return not self.problem


def load(data: Path, notebook: str | None = None) -> list[Claim]:
    """The claims under `data`, in notebook order: all of them, or those of one paper notebook or its tool."""
    claims = []
    for path in sorted(data.glob("*/claims_*.toml"), key=lambda path: path.name):
        if notebook and notebook.encode() not in path.read_bytes():  # quicker than parsing it
            continue
        ledger = load_toml(path)
        for entry in ledger.get("claim", []):
            note = entry.pop("note", "")
            try:
                note = " ".join(ledger.get("notes", {}).get(note, note).split())
                where = {"document": path.parent.name, "notebook": ledger["notebook"], "tool": ledger.get("tool", "")}
                entry["figure"] = entry.get("figure", "").removesuffix(".png")
                claims.append(Claim(note=note, **where, **entry))
            except (InputError, KeyError, TypeError) as error:
                raise InputError(f"{path}, claim {entry.get('id')}: {error}") from None
    if repeated := [name for name, count in Counter(claim.id for claim in claims).items() if count > 1]:
        raise InputError(f"The ledger under {data} repeats {', '.join(repeated)}")
    return [claim for claim in claims if notebook in (None, claim.notebook, claim.tool)]


def _tally(claims: Iterable[Claim]) -> str:
    """How many claims have each verdict, the real recomputations first."""
    count = Counter(claim.verdict for claim in claims)
    order = ("reproduced", "corrected", "calibrated", "differs", "consistent", "unavailable")
    words = {"differs": "that differ" + "s" * (count["differs"] == 1), "consistent": "merely consistent"}
    return listed((f"{count[name]} {words.get(name, name)}" for name in order if count[name]), len(order))


def publication(data: Path, document: str) -> dict[str, Any]:
    """The authors, title and source of the publication whose folder is `document`."""
    return load_toml(data / document / "publication.toml")


def _by_publication(data: Path, judgements: Sequence[Judgement]) -> list[dict[str, Any]]:
    """Each publication's reference, `question`, `finding`, `figure`, `headlines`, `notebooks` and `tally`."""
    found = []
    for document in dict.fromkeys(j.claim.document for j in judgements):
        about, own = publication(data, document), [j for j in judgements if j.claim.document == document]
        headlines = [j for j in own if j.claim.headline]
        figure = next((j.claim.figure for j in headlines), "")
        notebooks = list(dict.fromkeys(j.claim.notebook for j in own))
        summary = {"headlines": headlines, "notebooks": notebooks, "tally": _tally(j.claim for j in own)}
        found.append({"question": about["title"], "finding": "", "doi": "", "figure": figure} | about | summary)
    return found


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

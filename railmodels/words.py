"""Numbers, lists and hints as a reader expects them in a sentence."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral


def number(value: float, digits: int = 3) -> str:
    """`value` to `digits` significant digits, with thousands separators and no exponent. An integer keeps all.

    >>> number(199_690.0), number(0.012345), number(1376)
    ('200,000', '0.0123', '1,376')
    """
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if not math.isfinite(value):
        return "–" if math.isnan(value) else str(float(value)).replace("inf", "∞")
    rounded = float(f"{value:.{digits}g}")
    if not 1e-12 <= abs(rounded) < 1e18:  # nobody reads that many zeros
        return f"{rounded:z.{digits}g}"
    text = f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def per(unit: str) -> str:
    """The denominator of a rate.

    >>> per("hours"), per("million km")
    ('per hour', 'per million km')
    """
    return "per " + " ".join(word.removesuffix("s") if len(word) > 3 else word for word in unit.split())


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first `most` items in a phrase, and how many more there are.

    >>> listed("abcd", most=2)
    'a, b and 2 more'
    """
    every = list(items)
    texts = [*map(str, every[:most]), *([f"{len(every) - most:,} more"] if len(every) > most else [])]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def shortened(lines: Sequence[str], most: int) -> str:
    """The first `most` lines, and a last one that counts the rest."""
    return "\n".join([*lines[:most], *([f"and {len(lines) - most:,} more"] if len(lines) > most else [])])


def nearest(name: str, names: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The one of `names` that is spelt most like `name`, if any is alike enough. Case does not count."""
    known = {each.lower(): each for each in names}
    close = difflib.get_close_matches(name.lower()[:100], known, n=1, cutoff=cutoff)
    return known[close[0]] if close else None


def did_you_mean(name: str, names: Iterable[str], cutoff: float = 0.5) -> str:
    """A hint to put after a sentence, with its leading space, or nothing."""
    close = nearest(name, names, cutoff)
    return "" if close is None else f" Did you mean {close!r}?"


def summary(title: str, values: Mapping[str, object], warnings: Iterable[str] = ()) -> str:
    """A result in a few lines: its title, its main values and its warnings."""
    width = max(map(len, values), default=0)
    texts = {k: number(float(v), 5) if isinstance(v, float) else v for k, v in values.items()}
    lines = [f"  {key:<{width}}  {value}" for key, value in texts.items()]
    return "\n".join([title, *lines, *(f"  Warning: {warning}" for warning in warnings)])

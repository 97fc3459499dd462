"""Split regular stretches of a text file, and read plain numbers, with NumPy: several times quicker than cell by cell.

A stretch is regular if each line has the header's number of cells and is not blank, and quotes at most stand round a
whole cell. Anything else is left to the csv module, so both ways give the same cells.
"""

import numpy as np

from railmodels.tables._cells import JOIN

_QUOTE, _FEED = ord('"'), ord("\n")
_TENS = np.array([float(10**power) for power in range(23)])
_LONGEST = 100_000  # bytes in a line; the csv module's path enforces the limits on longer ones


def split_columns(stretch: bytes, encoding: str, delimiter: str, width: int) -> list[str] | None:
    """A block of stripped cells for each column, or None if the stretch is not regular. It ends with a line feed."""
    if b"\r" in stretch:
        stretch = stretch.replace(b"\r\n", b"\n")
    text = np.frombuffer(stretch, np.uint8)
    feeds = text == _FEED
    ends = np.flatnonzero(feeds | (text == ord(delimiter)))
    if len(ends) != width * np.count_nonzero(feeds) or not feeds[ends[width - 1 :: width]].all():
        return None
    if np.diff(ends[width - 1 :: width], prepend=0).max() > _LONGEST:
        return None
    starts = np.r_[0, ends[:-1] + 1]
    if b'"' in stretch:
        wrapped = (text[starts] == _QUOTE) & (text[ends - 1] == _QUOTE) & (ends - starts > 1)
        if 2 * np.count_nonzero(wrapped) != np.count_nonzero(text == _QUOTE):
            return None
        starts, ends = starts + wrapped, ends - wrapped
    blocks, solid = [], np.zeros(len(ends) // width, bool)
    for place in range(width):
        first, sizes = starts[place::width], ends[place::width] - starts[place::width] + 1
        stops = np.cumsum(sizes)
        column = text.take(np.repeat(first - stops + sizes, sizes) + np.arange(stops[-1]))
        column[stops - 1] = 0
        block, heads, tails = column[:-1].tobytes().decode(encoding), column[stops - sizes], column[stops - 2]
        visible = _is_visible(heads)
        solid |= visible
        if not ((sizes == 1) | (visible & _is_visible(tails))).all():
            block = JOIN.join(map(str.strip, block.split(JOIN)))
        blocks.append(block)
    return blocks if solid.all() else None


def _is_visible(letters: np.ndarray) -> np.ndarray:
    return (letters > 32) & (letters < 127)


def decimals(block: str, mark: str) -> np.ndarray | None:
    """A block of numbers like -12.5 as `float` reads them, with NaN for a blank. None if it holds anything else."""
    data = (block + JOIN).encode()
    if data.translate(None, b"0123456789-\0" + mark.encode()):
        return None
    text = np.frombuffer(data, np.uint8)
    if len(text) % 2 == 0 and not text[1::2].any() and (text[::2] >= ord("0")).all():  # one figure each
        return text[::2] - float(ord("0"))
    ends, marks = np.flatnonzero(text == 0), np.flatnonzero(text == ord(mark))
    starts = np.r_[0, ends[:-1] + 1]
    sizes = ends - starts
    if sizes.max() > 23:
        return None
    negative, places = text[starts] == ord("-"), np.zeros(len(ends), np.int64)
    if np.count_nonzero(negative) != np.count_nonzero(text == ord("-")):
        return None
    if len(marks) == len(ends) and (marks < ends).all() and (marks >= starts).all():
        places = ends - marks - 1
    elif np.diff(owners := np.searchsorted(ends, marks)).all():
        places[owners] = ends[owners] - marks - 1
    else:
        return None
    digits = data.translate(bytes.maketrans(b"\0", b" "), b"-" + mark.encode())
    wholes = np.fromstring(digits, np.int64, sep=" ") if digits.strip() else np.zeros(0, np.int64)
    filled = sizes > 0
    if len(wholes) != np.count_nonzero(filled) or wholes.max(initial=0) >= 2**62:
        return None
    values = np.full(len(ends), np.nan)
    if (quotients := _divided(wholes, _TENS[places[filled]])) is None:
        return None
    values[filled] = quotients
    return np.negative(values, where=negative, out=values)


def _divided(wholes: np.ndarray, tens: np.ndarray) -> np.ndarray | None:
    """The correctly rounded quotients, or None if one is too near a tie to be sure."""
    high = wholes.astype(float)
    quotient = high / tens
    if wholes.max(initial=0) <= 2**53:  # both are exact, so the division rounds only once
        return quotient
    # Dekker's exact product gives the remainder, and with it the quotient's error.
    (a, b), (c, d), product = _halves(quotient), _halves(tens), quotient * tens
    lost = ((a * c - product) + a * d + b * c) + b * d
    error = ((high - product) - lost + (wholes - high.astype(np.int64))) / tens
    rounded = quotient + error * (1 - 1e-9)
    return rounded if (rounded == quotient + error * (1 + 1e-9)).all() else None


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = values * (2**27 + 1)
    high = spread - (spread - values)
    return high, values - high

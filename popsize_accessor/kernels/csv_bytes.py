"""Scan the bytes of delimited text, before it is parsed into cells."""

import numpy as np

_LF, _CR, _QUOTE = b'\n\r"'
_MOST_DIGITS = 15


def lines_in(data: bytes, start: int, stop: int) -> int:
    """The number of line ends in a stretch."""
    codes = np.frombuffer(data, np.uint8)[start:stop]
    ends = codes == _LF
    if data.find(b"\r", start, stop) >= 0:
        returns = codes == _CR
        return int(np.count_nonzero(returns) + np.count_nonzero(ends[1:] > returns[:-1]) + ends[0])
    return int(np.count_nonzero(ends))


def quotes_close_in_each_line(data: bytes, stop: int, delimiter: str) -> bool:
    """Whether all quotation marks before ``stop`` open a field and pair up within their lines."""
    codes = np.frombuffer(data, np.uint8)[:stop]
    marks = np.flatnonzero(codes == _QUOTE)
    ends = np.flatnonzero((codes == _LF) | (codes == _CR))
    may_precede = np.zeros(256, bool)
    may_precede[[_LF, _CR, _QUOTE, delimiter.encode()[-1]]] = True
    are_fields = may_precede[codes[marks[::2] - 1]].all()
    return bool(are_fields and not (marks.searchsorted(ends) & 1).any())


def has_word(data: bytes, word: bytes) -> bool:
    """Whether a lower-case word occurs in any case. One absent letter is far quicker to find."""
    has_letters = all(letter in data or letter - 32 in data for letter in word)
    return has_letters and word in (np.frombuffer(data, np.uint8) | 32).tobytes()


def parse_count_rows(rows: list[bytes], mark: bytes, point: bytes) -> np.ndarray | None:
    """Parse rows of counts, or return None if a cell is no whole number as usually spelled.

    ``mark`` is the delimiter, and ``point`` is ``.0`` if every count ends so. A gap is NaN.
    """
    written = mark.join([b"", *rows, b""])
    text = written.replace(point + mark, mark) if point else written
    points = (len(written) - len(text)) // 2
    if b"N" in text:
        # Twice, as neighbours share a delimiter.
        text = text.replace(mark + b"NA" + mark, 2 * mark).replace(mark + b"NA" + mark, 2 * mark)
    if text.translate(None, b"0123456789" + mark):
        return None
    codes = np.frombuffer(text, np.uint8)
    is_digit = codes != ord(mark)
    if (~is_digit[:-2] & (codes[1:-1] == ord("0")) & is_digit[2:]).any():
        return None
    last = np.flatnonzero(~is_digit[1:])
    numbers = codes[last] - ord("0")
    is_gap = numbers > 9
    if point and points != len(numbers) - np.count_nonzero(is_gap):
        return None
    numbers = np.where(is_gap, np.nan, numbers) if is_gap.any() else numbers.astype(np.int64)
    longer = np.flatnonzero((is_digit & np.roll(is_digit, 1))[last])
    for place in range(1, _MOST_DIGITS):
        numbers[longer] += (codes[last[longer] - place] - ord("0")) * np.int64(10**place)
        longer = longer[is_digit[last[longer] - place - 1]]
    return None if len(longer) else numbers

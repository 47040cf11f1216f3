"""Finding where the rows of data end, from the first and last lines of a text."""

from glmlite.base.errors import DataError
from glmlite.data.cells.layout import SAMPLE_ROWS, Row, without_footnotes
from glmlite.data.cells.summaries import has_summaries, last_summaries, note_summaries, rows_of_data
from glmlite.data.notes import Notes
from glmlite.data.text.quoting import has_open_quote
from glmlite.data.text.rows import split_rows, start_of_line

_LONGEST_CELL = 1 << 17  # that `csv` allows


def end_of_table(data: bytes, sep: str, header: Row, sample: list[Row], notes: Notes) -> int | None:
    """Where the rows of data end, if the first and last lines are enough to tell."""
    if not sample:
        return None
    start, tail = start_of_line(data, sample[0].number), _start_of_last_rows(data)
    if tail <= start_of_line(data, sample[-1].number):  # a short file, in which every row is seen
        try:
            body = list(split_rows(data[start:], sep, Notes(), sample[0].number))
        except DataError:
            return None
        kept = rows_of_data(header, body, notes)
        if kept != body[: len(kept)] or not kept:
            return None
        return _end_above(body[len(kept) :], data, 0, 0)
    try:
        last = list(split_rows(data[tail:], sep, Notes()))
    except DataError:
        return None
    if not last or (not last[-1].is_lone() and not has_summaries(sample + last)):
        return len(data) if last else None
    lines_above = data.count(b"\n", 0, tail)
    seen = [*sample, *(Row(row.number + lines_above, row.cells) for row in last)]
    body = without_footnotes(header, seen, notes)
    count = len(body) - last_summaries(body)
    final = body[count - 1]
    if final.number <= lines_above or final.is_lone() or has_summaries(body[:count]):
        return None
    end = _end_above(seen[count:], data, tail, lines_above)
    if totals := body[count:]:
        note_summaries(totals, notes)
    # Less its first letter, Total is also found in Subtotal.
    labels = (row.filled()[0] for row in totals)
    has_subtotals = any(
        data.find((label[1:] or label).encode(), start, end) >= 0 for label in labels
    )
    return None if has_subtotals else end


def _start_of_last_rows(data: bytes) -> int:
    """Where the last `SAMPLE_ROWS` rows start. A quote with no partner nearby is a stray one."""
    start = len(data)
    for _ in range(SAMPLE_ROWS):
        stop, start = start, data.rfind(b"\n", 0, max(start - 1, 0)) + 1
        top = start
        while has_open_quote(data, top, stop):
            stop = data.rfind(b'"', max(start - _LONGEST_CELL, 0), top)
            if stop < 0:
                break
            top = data.rfind(b"\n", 0, stop) + 1
        else:
            start = top
    return start


def _end_above(footer: list[Row], data: bytes, start: int, lines_above: int) -> int:
    """The end of the last line that is not empty above any footer. That lies beyond byte `start`,
    above which there are so many lines."""
    if not footer:
        return len(data)
    end = start + start_of_line(data[start:], footer[0].number - lines_above)
    while data.endswith(b"\n\n", 0, end):
        end -= 1
    return end

"""CSV and TSV files."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from csl.data.cells import unless_error
from csl.data.supplied import Route, Sheet, Supplied
from csl.model.diagnostics import ModelError
from csl.model.source import Source, Span

_DELIMITERS = (",", ";", "\t", "|")


def read_delimited(source: Source, name: str) -> Supplied:
    declared = re.match(r'"?sep=(.)"?\n', source.text)
    delimiter = declared[1] if declared else _delimiter_of(source.text)
    rows, lines = [], []
    for line, row in _rows(source, delimiter):
        if not (declared and line == 1):
            rows.append(row)
            lines.append(line)

    def locate(route: Route) -> Span:
        if not route or not lines:
            return source.line_span(1)
        whole = source.line_span(lines[int(route[0])])
        return _cell_span(whole, delimiter, int(route[1])) if len(route) > 1 else whole

    sheet = Sheet(rows, ".,", None if delimiter == ";" else ".")
    if "#" in source.text:
        sheet.rows = [[unless_error(x) if "#" in x else x for x in row] for row in rows]
    return Supplied(name, sheet, locate)


def _rows(source: Source, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict mode catches an unclosed quote, which would swallow rows, but allows no padding.
    text = re.sub(rf'(?<=") +(?={re.escape(delimiter)}|$)', "", source.text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        fix = 'close every quote, and write a quote inside a cell as ""'
        raise ModelError(f"cannot read this row: {error}", source.line_span(line), fix) from None


def _delimiter_of(text: str) -> str:
    """The one that splits most of the first rows into the same number of cells."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = islice(csv.reader(io.StringIO(text[:65536]), delimiter=delimiter), 50)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return (0, 0)
        return max(((count, cells) for cells, count in widths.items()), default=(0, 0))

    return max(_DELIMITERS, key=score)


def _cell_span(line: Span, delimiter: str, column: int) -> Span:
    mark = re.escape(delimiter)
    cells = re.finditer(rf'(?:^|{mark})( *"(?:[^"]|"")*" *|[^{mark}]*)', line.text)
    match = next(islice(cells, column, None), None)
    if match is None:
        return Span(line.source, line.end, line.end)
    return Span(line.source, line.start + match.start(1), line.start + match.end(1))

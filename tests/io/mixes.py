"""A table saved in a random mix of the ways that people and programs save one."""

import bz2
import csv
import gzip
import io
import json
import lzma
from dataclasses import dataclass, field
from datetime import date

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
from openpyxl import Workbook

from tests.io.layouts import zipped

DATES = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%Y/%m/%d": "ymd",
    "%Y-%m-%dT00:00:00": "ymd",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%b %d, %Y": "mdy",
    "%d/%m/%Y": "dmy",
    "%d.%m.%Y": "dmy",
    "%d-%b-%y": "dmy",
    "%d %B %Y": "dmy",
}
TITLES = [["Exported from my desk"], ["Source:", "a vendor"], ["Prices; in dollars, mostly"]]


@dataclass
class Saved:
    """``options`` are those that settle whatever the mix left open."""

    source: object
    options: dict = field(default_factory=dict)

    def open(self):
        return io.BytesIO(self.source) if isinstance(self.source, bytes) else self.source


def saved(rows, random):
    """``rows`` are a header and then text, numbers, dates or ``None``."""
    distinct = len(set(rows[0])) == len(rows[0])
    ways = [_text, _text, _text, _workbook, *([_json, _frame] if distinct else [])]
    return random.choice(ways)(rows, random)


def shuffled_columns(rows, random, keep=0):
    order = [*range(keep), *random.sample(range(keep, len(rows[0])), len(rows[0]) - keep)]
    return [[row[j] for j in order] for row in rows]


def _decorated(rows, random):
    """With titles, margins, blank rows, a second header and a footer."""
    header, *body = rows
    if random.random() < 0.2:
        header, body = [None, *header], [[n, *row] for n, row in enumerate(body)]
    elif random.random() < 0.2:
        header, body = [None, *header], [[None, *row] for row in body]
    if random.random() < 0.2:
        header, body = [*header, None], [[*row, None] for row in body]
    for extra in ([], header):
        if random.random() < 0.2:
            body.insert(random.randrange(1, len(body)), extra)
    titles = random.sample(TITLES, random.choice([0, 0, 1, 2]))
    rows = [*titles, *[[]] * random.randrange(2), header, *body]
    rows += random.choice([[], [], [[], ["End of report"]]])
    padded = random.random() < 0.5
    return [[*row, *[None] * (len(header) - len(row)) * padded] for row in rows]


def _text(rows, random):
    separator, dates = random.choice(",,;\t|"), random.choice(list(DATES))
    mark = random.choice(".," if separator != "," else "...,")
    group = random.choice(["", "", ".,"[mark == "."], " "])
    sign, missing = random.choice(["", "", "$"]), random.choice(["", "", "-", "N/A"])
    places = random.choice(["", "", ".4f"])

    def spelled(cell):
        if isinstance(cell, float):
            number = format(cell, f",{places}").translate({44: group, 46: mark})
            return f"-{sign}{number[1:]}" if cell < 0 else sign + number
        if isinstance(cell, date):
            return cell.strftime(dates)
        return missing if cell is Ellipsis else "" if cell is None else cell

    file = io.StringIO()
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ends = random.choice(["\n", "\r\n"])
    writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=ends)
    rows = [rows[0], *([... if cell is None else cell for cell in row] for row in rows[1:])]
    writer.writerows(map(spelled, row) for row in _decorated(rows, random))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1251", "gb18030"]
    text = file.getvalue()
    encoding = random.choice([e for e in encodings if text.encode(e, "ignore").decode(e) == text])
    data = random.choice([bytes, bytes, gzip.compress, zipped, bz2.compress, lzma.compress])(
        text.encode(encoding)
    )
    return Saved(data, {"decimal": mark, "date_order": DATES[dates]})


def _workbook(rows, random):
    book, file = Workbook(), io.BytesIO()
    sheet, rows = book.active, _decorated(rows, random)
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            sheet.cell(line, column, cell)
    column = random.randrange(max(map(len, rows)))  # equal neighbours in it are merged
    cells = [row[column] if column < len(row) else None for row in rows]
    start = 0
    for end in range(1, len(cells) + 1):
        if end == len(cells) or cells[end] != cells[start]:
            if end - start > 1 and cells[start] is not None:
                sheet.merge_cells(None, start + 1, column + 1, end, column + 1)
            start = end
    if random.random() < 0.3:
        book.create_sheet("Read me", 0).append(["These figures are made up."])
    book.save(file)
    return Saved(file.getvalue())


def _json(rows, random):
    header, *body = rows
    records = [dict(zip(header, row, strict=True)) for row in body]
    sparse = [{k: v for k, v in each.items() if v is not None} for each in records]
    columns = dict(zip(header, map(list, zip(*body, strict=True)), strict=True))
    documents = random.choice(
        [
            [records],
            records,
            [rows],
            [{"status": "ok", "count": len(body), "result": {"rows": [records[0], *sparse[1:]]}}],
            [columns],
            [{name: dict(enumerate(cells)) for name, cells in columns.items()}],
            [dict(enumerate(records))],
            [{"columns": header, "index": list(range(len(body))), "data": body}],
        ]
    )
    text = "\n".join(json.dumps(each, default=str) for each in documents)
    return Saved(random.choice([bytes, gzip.compress])(text.encode()))


def _frame(rows, random):
    header, *body = rows
    table = pa.table(dict(zip(header, map(list, zip(*body, strict=True)), strict=True)))
    file = io.BytesIO()
    way = random.randrange(8)
    if way == 0:
        pyarrow.parquet.write_table(table, file)
    elif way == 1:
        pl.from_arrow(table).write_ipc(file)
    labels = [
        name for name, cell in zip(header, body[0], strict=True) if isinstance(cell, str | date)
    ]
    indexed = table.to_pandas().set_index(labels[0])
    frames = [table, pl.from_arrow(table), pl.from_arrow(table).lazy(), table.to_pandas()]
    frames += [table.to_pandas(types_mapper=pd.ArrowDtype), indexed]
    return Saved(file.getvalue() or frames[way - 2])

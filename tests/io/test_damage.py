"""Whatever the file holds, the reader gives a chain or one line that names the file."""

import gzip
import io
import traceback

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qmart.io import read_chain
from qmart.io.tables import _rows
from qmart.io.tables._table import read_tables
from tests.io.layouts import LAYOUTS, SAVINGS, text, workbook, zipped

# Python's own messages are ValueErrors too, so ours are told by where they were raised.
PACKAGE = read_chain.__code__.co_filename.removesuffix("chains/_reader.py")
CELLS = st.sampled_from(
    [
        *("", "-", "0", "-1", "1e999", "1e-320", "1,5", "1.250", "9" * 400, "٣", "²", "$", "€1"),
        *("C", "put", "Calls", "Bid", "Ask", "Strike", "Last", "Symbol", "Date", "DTE", "Total"),
        *("06/07/27", "31 Feb 2027", "0000-00-00", "99999999", "9999999999", "25:61", "9999-12-31"),
        *("SPX270319C00100000", "SPX279999P1", "American", '"', "\x1b[2J", "a\nb", "\ud800"),
    ]
) | st.text(max_size=6)
OPTIONS = st.sampled_from(
    [
        *({}, {}, {}, {"option_type": "call"}, {"decimal": ","}, {"date_order": "ymd"}),
        *({"columns": "strike,price"}, {"columns": "expiry=1"}, {"columns": "call_bid=2,root=1"}),
        *({"quote_date": "2026-12-18 16:00"}, {"strike_scale": 1e12}, {"columns": "symbol=1"}),
    ]
)


def assert_reads_or_explains(file, **options):
    try:
        chain = read_chain(file, **options)
    except ValueError as error:
        failure = error
    else:
        series = [each for each in chain.select() if each.counts.used]
        assert sum(len(each.market().ask) for each in series) == chain.counts.used
        assert all(line.isprintable() for each in series for line in (str(each), *each.warnings))
        return
    assert str(failure).startswith("the input")
    assert str(failure).isprintable()
    while failure.__context__ is not None and failure.__cause__ is None:
        if str(failure.__context__) not in str(failure):
            break
        failure = failure.__context__
    frame = traceback.extract_tb(failure.__traceback__)[-1]
    assert frame.filename.startswith(PACKAGE)
    assert frame.line.startswith("raise")


@settings(max_examples=100)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 15), CELLS), min_size=1, max_size=4),
    st.integers(2, 14),
    OPTIONS,
)
def test_changed_cells(layout, changes, length, options):
    rows = [list(row) for row in LAYOUTS[layout] if row][:length]
    for i, j, cell in changes:
        row = rows[i % len(rows)]
        row[j % len(row)] = cell
    assert_reads_or_explains(io.StringIO(text(rows).replace("\0", "")), **options)


@settings(max_examples=50)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(list(SAVINGS)),
    st.integers(0, 5000),
    st.integers(0, 40),
    st.binary(max_size=4) | st.text(',;"\n\r.-e09', max_size=4).map(str.encode),
)
def test_changed_bytes(layout, saving, start, length, patch):
    data = SAVINGS[saving](LAYOUTS[layout])
    start %= len(data)
    assert_reads_or_explains(io.BytesIO(data[:start] + patch + data[start + length :]))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_the_size_limit_holds_for_what_a_file_unpacks_to(monkeypatch, pack):
    monkeypatch.setattr(_rows, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="larger than the limit of 1 MiB"):
        read_tables(io.BytesIO(pack(b"," * (2**20 + 1))))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS"])
@pytest.mark.parametrize("saving", ["csv", "xlsx"])
def test_the_limits_on_rows_and_cells(monkeypatch, limit, saving):
    monkeypatch.setattr(_rows, limit, 8)
    with pytest.raises(ValueError, match="than the limit of 8"):
        read_tables(io.BytesIO(SAVINGS[saving](LAYOUTS["plain"])))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**40)  # sparse
    with pytest.raises(ValueError, match="larger than the limit of 256 MiB"):
        read_chain(path)


def test_stray_quotation_marks_do_not_swallow_rows():
    content = 'type,strike,bid,ask,note\nC,90,9,11,"a\nC,95,6,7,b\nC,100,4,5,c"\n'
    with pytest.raises(ValueError, match="row 2: not valid CSV"):
        read_chain(io.StringIO(content))


@pytest.mark.parametrize(("name", "encoding"), [("Börse", "cp1252"), ("Цена исполнения", "cp1251")])
def test_names_in_a_code_page(name, encoding):
    data = f"{name};1\n".encode(encoding)
    assert read_tables(io.BytesIO(data), encoding=encoding)[0].rows == [(name, "1")]
    assert read_tables(io.BytesIO(data * 20))[0].rows[0] == (name, "1")


def test_a_workbooks_numbers_are_never_ambiguous():
    book = workbook(Quotes=[["type", "strike", "bid", "ask"], ["C", 1.125, 1, 2]])
    assert read_chain(io.BytesIO(book)).market().strikes.tolist() == [1.125]

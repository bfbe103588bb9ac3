"""The compiled scanner against the same rules in plain Python."""

import math
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from socpcli.formats.containers._scanner import Scanner

NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
LONGEST_NUMBER = 400
ODD_WORDS = [
    *b"+1 -0 1.0 1.5 .5 5. 2e0 1.5D+00 1d-3 1e999 1e-999 nan inf 1,5 1_0 0x1 1e - VER 2147483648".split(),
    b"1\0",
    b"0" * LONGEST_NUMBER,
    b"0" * (LONGEST_NUMBER + 1),
]

indices = st.integers(0, 5).map(b"%d".__mod__)
words = st.one_of(
    st.sampled_from(ODD_WORDS),
    st.integers(0, 10**20).map(b"%d".__mod__),
    st.floats().map(b"%r".__mod__),
)
blanks = st.sampled_from([b" ", b"\t", b" \f\v"])
endings = st.sampled_from([b"", b" ", b"# 1 2", b" #", b"\n", b"\n  # note"])


@st.composite
def texts(draw, fields, valued):
    """Most lines have the right layout, so that a table gets some way before its first bad line."""
    good = st.tuples(*[indices] * fields, *[words] * valued)
    lines = draw(st.lists(st.one_of(good, good, st.lists(indices | words, max_size=4)), max_size=6))
    return b"\n".join(draw(st.just(b"") | blanks) + draw(blanks).join(line) + draw(endings) for line in lines)


def content_lines(text):
    stripped = (line.partition(b"#")[0].strip() for line in text.split(b"\n"))
    return [(number, line) for number, line in enumerate(stripped, start=1) if line]


def rest_of(scanner):
    return [(scanner.line_number, line) for line in iter(scanner.line, None)]


def plain_row(line, bounds, valued):
    """The numbers of a good line, or None."""
    found = line.split()
    if len(found) != len(bounds) + valued:
        return None
    if not all(NUMBER.fullmatch(word) and len(word) <= LONGEST_NUMBER for word in found):
        return None
    row = [float(word.lower().replace(b"d", b"e")) for word in found]
    in_range = all(index.is_integer() and 0 <= index < bound for index, bound in zip(row, bounds))
    return row if in_range and all(map(math.isfinite, row)) else None


def assert_table_agrees(text, bounds, valued, count):
    lines = content_lines(text)
    expected = []
    for _, line in lines[:count]:
        if (row := plain_row(line, bounds, valued)) is None:
            break
        expected.append(row)

    scanner = Scanner(text)
    columns = np.empty((len(bounds), count), np.int32)
    values = np.empty(count if valued else 0)
    found = scanner.table(columns, np.array(bounds, np.int64), values)
    table = np.vstack([columns[:, :found], values[:found]]) if valued else columns[:, :found]
    assert table.T.tolist() == expected
    assert rest_of(scanner) == lines[found:]


@given(texts(fields=2, valued=True))
@example(b"")
def test_lines_come_without_blanks_and_comments(text):
    scanner = Scanner(text)
    assert scanner.remaining() == len(text)
    assert rest_of(scanner) == content_lines(text)
    assert scanner.remaining() == 0


@pytest.mark.parametrize(("bounds", "valued"), [([], True), ([5], False), ([5], True), ([6, 4], True)], ids=str)
@settings(max_examples=150)
@given(data=st.data(), count=st.integers(0, 7))
def test_a_table_stops_at_its_first_bad_line(bounds, valued, data, count):
    assert_table_agrees(data.draw(texts(len(bounds), valued)), bounds, valued, count)


@pytest.mark.parametrize("word", ODD_WORDS, ids=lambda word: repr(word[:12]))
def test_an_odd_word_as_an_index_and_as_a_value(word):
    assert_table_agrees(word + b" 1", [5], valued=True, count=1)
    assert_table_agrees(b"1 " + word, [5], valued=True, count=1)

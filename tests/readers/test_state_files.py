import io
import re

import numpy as np
import pytest

from explicit_drmpc import BadInput
from explicit_drmpc.readers import csv_text, parse_state, read_states

LABELS = ("position", "Höhe €")
STATES = [[1.5, -0.25], [1200.5, 2], [-3, 0.125]]
ROWS = "1.5,-0.25\n1200.5,2\n-3,0.125\n"
CLEAN = "position,Höhe €\n" + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, labels=LABELS, warn=pytest.fail):
    data = content if isinstance(content, bytes) else content.encode()
    return [row for batch in read_states(io.BufferedReader(io.BytesIO(data)), labels, warn) for row in batch.tolist()]


SAVED = {
    "clean": CLEAN,
    "no header": ROWS,
    "no last line end": CLEAN.rstrip(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "mark before a number": ROWS.encode("utf-8-sig"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "decomposed letters": CLEAN.replace("ö", "o\u0308"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.partition("\n")[2],
    "decimal commas, tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "decimal commas, quoted": '"1,5","-0,25"\n"1200,5",2\n-3,"0,125"\n',
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned by spaces": "   1.5e0  -.25\n 1200.5   +2\n  -3.  1.25E-01  \n",
    "spaces around cells": CLEAN.replace(",", " , "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "title": "Run 7, Monday\ndt,0.1\n\n" + CLEAN,
    "title, no header": "Run 7\n" + ROWS,
    "title with a comma, semicolons": "Run 7, Monday;\n" + GERMAN,
    "stated separator": "sep=;\n" + GERMAN,
    "comments": "# made today, by me\n" + ROWS.replace("\n", "\n% 1,2\n"),
    "numpy header": "# Höhe €,position\n-0.25,1.5\n2,1200.5\n0.125,-3\n",
    "other order": "Höhe €,position\n-0.25,1.5\n2,1200.5\n0.125,-3\n",
    "numbered, other order": "x2,X1\n-0.25,1.5\n2,1200.5\n0.125,-3\n",
    "more columns": ',Höhe €,note,position\n0,-0.25,"a,\nb",1.5\n#1,2,,1200.5\n2,0.125,3,-3\n',
    "units in the header": "Position [m],Höhe € (km)\n" + ROWS,
    "repeated header": CLEAN.replace("-3,", "position,Höhe €\n-3,"),
    "typographic signs": CLEAN.replace("-0.25", "−0.25").replace("-3", "(3)").replace("1.5", "１.５"),
    "markdown": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("kind", SAVED)
def test_saved_files_give_the_clean_states(kind):
    assert read(SAVED[kind]) == STATES


REFUSED = [
    ("", "no states were found"),
    ("position,height\n" + ROWS, "header in line 1 has no column of its own named 'Höhe €'"),
    ("v,x\n" + ROWS, "header in line 1 has no column of its own named 'position'"),
    ("position\n1\n2\n", "header in line 1 has no column of its own named 'Höhe €'"),
    ("position,position,Höhe €\n1,2,3\n", "has 2 columns named 'position'"),
    ("1,5,-0,25\n", "line 1 is not a row of 2 numbers"),
    (CLEAN + "1,5,-0,25\n", "line 5 has 4 cells, where 2 are expected. With decimal commas"),
    (CLEAN + "1\n", "line 5, column Höhe €: the cell is empty"),
    (",2\n" + ROWS, "line 1, column position: the cell is empty"),
    ("1.O,2\n" + ROWS, "line 1, column position: '1.O' is not a number"),
    ("position,Höhe €\n1.O,-2.O\n" + ROWS, "line 2, column position: '1.O' is not a number"),
    ("#N/A,#DIV/0!\n" + ROWS, "line 1, column position: '#N/A' is not a number"),
    (CLEAN + "1_0,2\n", "'1_0' is not a number"),
    (CLEAN + "nan,2\n", "line 5: the state [nan, 2.0] is not finite"),
    (CLEAN + "1e999,2\n", "line 5: the state [inf, 2.0] is not finite"),
    ("1.200;3\n", "line 1, column position: '1.200' may mean 1.2 or 1200"),
    ("1,200\t3\n", "line 1, column position: '1,200' may mean 1.2 or 1200"),
    (GERMAN + "1.200;3\n", "line 5, column position: '1.200' may mean 1.2 or 1200"),
    (GERMAN + "1.5;3\n", "line 5, column position: '1.5' has another decimal mark"),
    ('position,Höhe €,note\n1,2,"open\n3,4,\n', "line 2 is not valid CSV"),
    (CLEAN.encode() + b"1,2\xe9\n", "line 5: the file mixes UTF-8 with another encoding"),
    (b"PK\x03\x04", "a workbook"),
    (ROWS + "1" * 1_000_001, "line 4 is longer than 1,000,000 characters"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_unclear_files_are_refused_with_their_line(content, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read(content)


def test_what_is_assumed_is_said():
    warnings = []
    assert read(CLEAN.replace("€\n", "€\nm,m/s\n"), warn=warnings.append) == STATES
    assert read("p,v\n" + ROWS, ("x1", "x2"), warnings.append) == STATES
    assert "Line 2 holds no numbers" in warnings[0] and "taken to be x1, x2" in warnings[1]


def test_three_decimals_follow_the_rest_of_the_file():
    assert read("1.200;3\n0.5;1\n") == read("1,200\t3\n0,5\t1\n") == read("1,200;3\n0,5;1") == [[1.2, 3], [0.5, 1]]


def test_one_column_with_decimal_commas():
    assert read("level\n1,5\n-2\n", ["level"]) == read("1.5\n-2\n", ["level"]) == [[1.5], [-2]]


def test_labels_that_differ_only_in_case_or_look_like_formulas():
    assert read("V,v\n1,2\n", ["v", "V"]) == [[2, 1]]
    assert [csv_text(label) for label in ("=1+1", " @a", "-x", "speed")] == ["'=1+1", "' @a", "'-x", "speed"]
    assert read("'-x,'=1+1\n1,2\n", ["=1+1", "-x"]) == [[2, 1]]


def test_states_arrive_before_the_file_has_been_read():
    raw = io.BytesIO((ROWS * 100_000).encode())
    stream = io.BufferedReader(raw)
    batches = read_states(stream, LABELS, pytest.fail)
    assert next(batches)[:3].tolist() == STATES
    assert raw.tell() < len(raw.getvalue()) / 10


@pytest.mark.parametrize("text", ["-1.5,2", "-1.5, 2", "-1.5 2", "[-1.5; 2]", "(−1.5,2.)", "-3/2,2"])
def test_typed_states(text):
    assert np.array_equal(parse_state(text, LABELS, "--state"), [-1.5, 2])


@pytest.mark.parametrize("text", ["", "1", "1,2,3", "1,,2", "1,nan", "1,5;2,5", "0,05", "a,b"])
def test_mistyped_states(text):
    with pytest.raises(BadInput, match="--state needs 2 finite numbers, in the order position, Höhe €"):
        parse_state(text, LABELS, "--state")

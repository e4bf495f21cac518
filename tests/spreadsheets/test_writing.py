import csv
import io

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from everstate.problem import Problem
from everstate.spreadsheets.formulas import defuse, restore
from everstate.spreadsheets.writing import FORMATS, as_csv, as_xlsx, csv_lines
from tests.spreadsheets.files import table

AWKWARD = ["'", "=", "-", "+", "@", "1", " ", "\t", "\r", "\n", ",", ";", '"', "_x000D_", "_x000D", "\x1a", "#N/A"]
texts = st.lists(st.sampled_from(AWKWARD) | st.characters(codec="utf-8"), max_size=6).map("".join)


@pytest.mark.parametrize(
    "value", ["=1+1", "+SUM(A1)", "-2+3", "-5-3", "@cmd", "\t=1", "\rx", " =1", "＝1", "-1+cmd|' /C calc'!A0", "'=1"]
)
def test_what_would_run_gets_an_apostrophe(value):
    assert defuse(value) == f"'{value}"


@pytest.mark.parametrize(
    "value",
    ["", "-", "a=b", "'t Zand", "'-5", "-12.5", "-1,5", "-1e-5", "-1.2 36.8 0 0;-1.3 -36.9 0 0", "+1 (555) 123-4567"],
)
def test_text_numbers_coordinates_and_phone_numbers_are_left_alone(value):
    assert defuse(value) == value


@given(texts)
def test_restoring_undoes_defusing(value):
    assert restore(defuse(value)) == value


@pytest.mark.parametrize("suffix", FORMATS)
@given(rows=st.lists(st.tuples(texts, texts), min_size=1, max_size=8))
@example(rows=[("a\r\nb", "a\rb"), ("_x005F_x000D_", "_x000D\r"), (" ", "\x1a")])
def test_what_is_written_reads_back_the_same(suffix, rows):
    written = [["__id", "label", "note"], *([str(number), *row] for number, row in enumerate(rows))]
    assert table(FORMATS[suffix].write(written, "wells")) == written


@given(st.lists(texts, max_size=4))
@example([""])
@example(["", ""])
def test_a_line_is_quoted_as_the_csv_module_would(row):
    expected = io.StringIO()
    csv.writer(expected).writerow(row)
    assert list(csv_lines([row])) == [expected.getvalue().removesuffix("\r\n").encode() + b"\n"]


def test_a_csv_has_a_byte_order_mark_and_no_formula():
    assert as_csv([["label", "a"], ["=1+1", "-1.5"]]) == b"\xef\xbb\xbflabel,a\n'=1+1,-1.5\n"


def test_a_workbook_holds_only_text():
    sheet = openpyxl.load_workbook(io.BytesIO(as_xlsx([["=1+1", "007", "#N/A"]], "a/b" * 20))).active
    assert [(cell.value, cell.data_type) for cell in sheet[1]] == [("=1+1", "s"), ("007", "s"), ("#N/A", "s")]


def test_a_value_too_long_for_a_cell_is_refused_and_not_cut():
    with pytest.raises(Problem, match=r"row 2, column A \('label'\).*CSV"):
        as_xlsx([["label"], ["x" * 32_768]], "wells")

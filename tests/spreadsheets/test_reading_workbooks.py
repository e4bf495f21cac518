import re
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from everstate.problem import Problem
from tests.spreadsheets.files import edited, table, workbook

WELLS = [["label", "depth"], ["North", "14"]]


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        ("007", "General", "007"),
        ("'=1", "General", "'=1"),
        (7, "000", "007"),
        (12345, "000", "12345"),
        (612345678, r"00\ 00\ 00\ 00\ 00", "06 12 34 56 78"),
        (14.0, "General", "14"),
        (254712345678, "General", "254712345678"),
        (0.1 + 0.2, "General", "0.3"),
        (1e-7, "General", "0.0000001"),
        (1234.5678, "#,##0.00", "1234.5678"),
        (0.155, "0%", "15.5%"),
        (0.5, "0%", "50%"),
        (58, "[Blue][$-40C]0000_);(0000)", "0058"),
        (58, '"P/"000"-A"', "P/058-A"),
        (1058, r"00\-000", "01-058"),
        (612345678, '0#" "##" "##" "##" "##', "06 12 34 56 78"),
        (712345678, '"0"#', "0712345678"),
        (2134, "[<=99999]00000;00000-0000", "02134"),
        (21340001, "[<=99999]00000;00000-0000", "02134-0001"),
        (7.25, "000.0", "007.25"),
        (1200, '"US$"#,##0" a day"', "1200"),
        (14, '0" m"', "14"),
        (1, "h:mm AM/PM", "24:00:00"),
        (1.25, 'h"時"mm"分"', "30:00:00"),
        (45323.5, "hh:mm", "12:00:00"),
        (45323, '[$-411]ggge"年"m"月"d"日"', "2024-02-01"),
        (True, "General", "TRUE"),
        (date(2024, 2, 1), "dd/mm/yy", "2024-02-01"),
        (datetime.fromisoformat("2024-02-01T08:30:00"), "m/d/yy h:mm", "2024-02-01T08:30:00"),
        (time(8, 30), "h:mm", "08:30:00"),
        (timedelta(hours=26, minutes=5), "[h]:mm", "26:05:00"),
    ],
)
def test_a_cell_reads_as_it_was_typed(value, number_format, text):
    assert table(workbook([["label", "value"], ["x", value]], {"B2": number_format}))[1] == ["x", text]


def test_a_title_and_empty_rows_and_columns_are_skipped():
    rows = [["Wells"], [], [None, " label ", None, "depth"], [], [None, "North", None, 14], [None, " "]]
    assert table(workbook(rows)) == WELLS


def test_a_cell_merged_down_several_rows_belongs_to_each():
    rows = [["Wells"], ["label", "village"], ["North", "Kati"], ["East"], ["South"]]
    filled = table(workbook(rows, merged=["A1:B1", "B3:B4"]))
    assert filled[1:] == [["North", "Kati"], ["East", "Kati"], ["South", ""]]


def test_rows_beyond_the_declared_dimensions_are_read():
    assert table(edited(workbook(WELLS), lambda xml: xml.replace(b'ref="A1:B2"', b'ref="A1"'))) == WELLS


def test_a_formula_gives_its_saved_result():
    def calculate(xml):
        xml = re.sub(rb"<f>7\*2</f><v ?/?>(</v>)?", b"<f>7*2</f><v>14</v>", xml)
        return xml.replace(b'<c r="B4">', b'<c r="B4" t="str">')  # its <v> is there, and empty

    rows = [["label", "depth"], ["North", "=7*2"], ["East", 3], ["South", '=""']]
    assert table(edited(workbook(rows), calculate)) == [*WELLS, ["East", "3"], ["South", ""]]


@pytest.mark.parametrize(("value", "cause"), [("=7*2", "the formula has no saved result"), ("#N/A", "error '#N/A'")])
def test_a_cell_without_a_value_is_refused(value, cause):
    with pytest.raises(Problem, match=rf"row 3, column B \('depth'\): .*{cause}"):
        table(workbook([*WELLS, ["South", value]]))


def test_a_formula_that_is_typed_as_text_needs_a_result_too():
    def type_as_text(xml):
        return re.sub(rb"<v ?/>|<v></v>", b"", xml).replace(b'<c r="B2">', b'<c r="B2" t="str">')

    with pytest.raises(Problem, match=r"row 2, column B .*no saved result"):
        table(edited(workbook([["label", "code"], ["North", "=A2"]]), type_as_text))


@pytest.mark.parametrize(
    ("built_in", "value", "text"),
    [(27, 45323, "2024-02-01"), (58, 45323, "2024-02-01"), (71, 45323, "2024-02-01"), (33, 0.75, "18:00:00")],
)
def test_every_locales_built_in_formats_are_known(built_in, value, text):
    def renumber(xml):
        return xml.replace(b'numFmtId="9"', b'numFmtId="%d"' % built_in)

    data = workbook([["label", "value"], ["x", value]], {"B2": "0%"})
    assert table(edited(data, renumber, "xl/styles.xml"))[1] == ["x", text]


def test_a_workbook_may_count_its_days_from_1904():
    data = workbook([["label", "value"], ["x", 43861]], {"B2": "d.m.y"})
    data = edited(data, lambda xml: re.sub(b"<workbookPr[^/]*", b'<workbookPr date1904="1"', xml), "xl/workbook.xml")
    assert table(data)[1] == ["x", "2024-02-01"]


@pytest.mark.parametrize(
    ("saved", "text"),
    [("a_x0020_b", "a b"), ("a_x005F_x0020_b", "a_x0020_b"), ("x005F_", "x005F_"), ("_xD83D__xDE42_", "🙂")],
)
def test_each_escape_is_decoded_once(saved, text):
    assert table(workbook([["label"], [saved]]))[1] == [text]


def test_a_strict_workbook_reads_like_any_other():
    def strict(xml):
        xml = xml.replace(b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")
        xml = xml.replace(b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument")
        return xml.replace(b't="n"><v>1<', b't="d"><v>2024-02-01T00:00:00Z<')

    assert table(edited(workbook([*WELLS, ["South", 1]]), strict, None)) == [*WELLS, ["South", "2024-02-01"]]


@pytest.mark.parametrize(
    "data",
    [
        workbook([["label", "Flow", None], [None, 2023, 2024], ["North", 1, 2]], merged=["A1:A2", "B1:C1"]),
        "label,Flow,\n,2023,2024\nNorth,1,2\n",
    ],
    ids=["xlsx", "csv"],
)
def test_subheadings_are_joined_to_their_heading(data):
    assert table(data) == [["label", "Flow 2023", "Flow 2024"], ["North", "1", "2"]]


def test_the_row_above_the_header_is_joined_if_it_tells_the_columns_apart():
    rows = [[None, "Men", None, "Women"], ["label", "young", "old", "young", "old"], ["North", 1, 2, 3, 4]]
    joined = table(workbook(rows, merged=["B1:C1", "D1:E1"]))[0]
    assert joined == ["label", "Men young", "Men old", "Women young", "Women old"]


def test_the_only_visible_sheet_with_a_header_is_read():
    data = workbook(hidden=["Old"], Notes=[["Fill in the next sheet"]], Old=[["label"]], Wells=WELLS, Empty=[])
    assert table(data) == WELLS


def test_between_two_lists_the_user_chooses():
    data = workbook(Pumps=[["label"], ["Hand pump"]], Wells=WELLS)
    with pytest.raises(Problem, match=r"'Pumps', 'Wells'.*--sheet"):
        table(data)
    with pytest.raises(Problem, match=r"no sheet 'Taps'.*'Pumps', 'Wells'"):
        table(data, sheet="Taps")
    assert table(data, sheet="wells ") == WELLS


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "unpacks to"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"'), "more than 1,048,576 rows"),
        (lambda xml: b'<!DOCTYPE w [<!ENTITY a "b">]>' + xml.replace(b"North", b"&a;"), "damaged"),
        (lambda xml: xml[:-40], "damaged"),
    ],
)
def test_a_workbook_that_is_broken_or_explodes_is_refused(change, message):
    with pytest.raises(Problem, match=message):
        table(edited(workbook(WELLS), change))


SAMPLE = workbook([*WELLS, ["South", date(2024, 2, 1)], [True, 1.5]])


@given(
    st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml", "[Content_Types].xml"]),
    st.integers(0, 1500),
    st.binary(max_size=3) | st.sampled_from([b"9" * 30, b"-", b"e999"]),
)
def test_a_damaged_workbook_is_read_or_refused(part, at, noise):
    try:
        header, *rows = table(edited(SAMPLE, lambda xml: xml[:at] + noise + xml[at + 1 :], part))
    except Problem as problem:
        assert problem.details["faults"]
    else:
        assert all(len(row) == len(header) for row in rows)


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (45366, "[$-41E]ว ดดด ปปปป", "2024-03-15"),
        (45366, '[$-411]ggge"年"', "2024-03-15"),
        (0.375, "ช:นน:ทท", "09:00:00"),
        (0.375, "hh:mm:ss.00", "09:00:00"),
        (45366, "yyyy-mm-dd 00:00", "2024-03-15"),
        (14, "Standard", "14"),
        (14, "EUR 0.00", "14"),
        (14, "0.0 m", "14"),
        (14, "#,##0 บาท", "14"),
    ],
)
def test_a_formats_letters_make_a_date_only_where_they_stand_for_one(value, code, text):
    assert table(workbook([["label", "n"], ["a", value]], {"B2": code}))[1] == ["a", text]

"""What each check finds in a file, and the odd but good rows that it must let in."""

import re

import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from everstate.problem import Problem
from everstate.spreadsheets.checks import OF_ROWS
from everstate.spreadsheets.reading import Options, read
from tests.spreadsheets.files import edited, old_workbook, open_document, table, workbook


def found(data, **options):
    sheet = read(data.encode() if isinstance(data, str) else data, Options(**options))
    return [(each.check, each.verdict.name, list(each.rows)) for each in sheet.findings]


PUMPS = "label,depth,state\nHill,12,good\nFord,7,dry\n"


@pytest.mark.parametrize(
    ("text", "check", "verdict", "rows"),
    [
        (PUMPS + " Label , DEPTH,State\nMill,3,good\n", "repeated-header", "SKIPPED", [4]),
        (PUMPS + '\ufeff"label","depth","state"\nMill,3,good\n', "repeated-header", "SKIPPED", [4]),
        (PUMPS + "state,label,depth\ngood,Mill,3\n", "repeated-header", "DOUBT", [4]),
        ("label;état\n#loc +name;#status+i_fr\nGao;bon\n", "hxl-tags", "SKIPPED", [2]),
        ("label,depth,flow\n,m,m³/h\nHill,12,4\n", "units", "DOUBT", [2]),
        ("label;Tiefe\nEinheit;cm\nHill;1,5\n", "units", "DOUBT", [2]),
        ("label,глубина\n[текст],[м]\nHill,12\n", "units", "DOUBT", [2]),
        (PUMPS + "† Measured in May,,\n", "footnotes", "DOUBT", [4]),
        (PUMPS + "Quelle: Amt, 2023\nBrunnenbuch\n", "footnotes", "DOUBT", [4, 5]),
        (PUMPS + "\n资料来源：水利局\n", "footnotes", "DOUBT", [5]),
        (PUMPS + "\nAll depths were measured from the rim\n", "footnotes", "DOUBT", [5]),
        (PUMPS + "\nMarch survey\n", "footnotes", "NOTE", [5]),
        (PUMPS + "Итого,19,\n", "totals", "DOUBT", [4]),
        ("label;Kosten\nA;1.200,50 €\nB;300,25 €\nZwischensumme;1.500,75 €\nC;1 €\n", "totals", "DOUBT", [4]),
        ("label,n\nA,١٢\nB,٧\nالمجموع,١٩\n", "totals", "DOUBT", [4]),
        ("label,n\nA,120\nB,(20)\nC,5-\nD,-$3\nE,▲2\nGrand total,90\nF,3\n", "totals", "DOUBT", [7]),
        ("label;n\nA;10\nB;30,5\nSumme;40,5\nMittelwert;20,3\n", "totals", "DOUBT", [4, 5]),
        ("label,深度,流量\n名称,米,升/秒\nA,1,2\n", "units", "DOUBT", [2]),
        ("label,kina,maji\njina,mita,lita kwa saa\nA,1,2\nB,3,5\n", "units", "NOTE", [2]),
        (PUMPS + "All figures may be revised later.\n", "footnotes", "NOTE", [4]),
        ("label,n\nToplam,30\nA,12\nB,18\n", "totals", "DOUBT", [2]),
        ("region,label,n\nN,A,12\nN,B,18\nN total,-,30\nS,C,4\nS total,-,4\n", "totals", "DOUBT", [4, 6]),
        ("label,men,women,town\nA,3,4,Gao\nB,5,2,Gao\nIsamba,8,6,\n", "totals", "DOUBT", [4]),
        ("label,n\nA,14\nB,2\nNord,16\nC,3\nD,5\nSüd,8\nLand,24\n", "totals", "NOTE", [8]),
        ("label,n\nHill,1\nOld\nford,2\n", "broken-rows", "NOTE", [4]),
        ("label,n\nA,14\nB,18\nIsamba,32\n", "totals", "NOTE", [4]),
        ("label,depth,state\nHill,12,\nFord, upper,7,\n", "extra-cells", "DOUBT", [3]),
        ("label,depth,state\nHill,12,good\nFord,7,5,\n", "extra-cells", "DOUBT", [3]),
        ("label,town,state\nHill,Gao,good\nFord,Gao,east,\n", "extra-cells", "NOTE", [3]),
        ("label;note;n;m\nHill;ok;1;2\nFord;Dry\nsince\nMay;3;4\n", "broken-rows", "DOUBT", [3, 4, 5]),
        ("label,n,note\nHill,1,dry in\nsummer\nFord,2,ok\n", "broken-rows", "NOTE", [3]),
        ('label;imei\nHill;3,56938E+14\nFord;"8,9254E+18"\nMill;12\n', "rounded-numbers", "DOUBT", [2, 3]),
    ],
)
def test_a_check_names_its_rows(text, check, verdict, rows):
    assert found(text) == [(check, verdict, rows)]


@pytest.mark.parametrize(
    "text",
    [
        "label,depth\n#3 pump,4\n#4 pump,6\n",
        "label,colour\n#north,#ff0000\n#south,#aa0000\n",
        "label,depth\nLabel,4\ndepth,6\n",
        "label,depth,flow\nHill,n/a,unknown\nFord,7,2\n",
        "label,size\nHill,m\nFord,7\nMill,9\n",
        "label,town\n(unnamed),Gao\nFord,Gao\n",
        PUMPS + "Mill\n",
        PUMPS + "Mill,,\nWell at the end of the old road,,\n",
        PUMPS + "Total Energies,25,good\nMill,3,dry\n",
        PUMPS + "Total,4,good\nMill,3,dry\n",
        PUMPS + "Small summit,19,good\nMill,3,dry\n",
        "label,n\nA,1\nB,2\nC,3\n",
        "label,n\nGood,10\nPoor,30\nAverage,7\n",
        "label,n,m\nHill,n/a,n/a\nFord,7,2\nMill,3,9\n",
        "label,n\nHill,30\nTotal garage,30\nFord,2\n",
        "label,n\nHill,3,\nFord,4,\n",
        "label,depth,state\nHill,12\nFord,7\nMill,3,good\n",
        "label,note,depth\nHill,dry\nFord,wet\nMill,ok,3\n",
        "label,n\nHill,1.5E-07\nFord,2.5E+03\nMill,6.022E+23\n",
        "label\nHill\n\nFord\n",
    ],
)
def test_rows_that_only_look_odd_raise_nothing(text):
    assert found(text) == []


def test_a_fault_in_a_row_that_is_skipped_does_not_count():
    data = workbook([["label", "n", "share"], ["Hill", 12, 0.5], ["Ford", 7, 0.1], ["Total", 19, "#DIV/0!"]])
    with pytest.raises(Problem, match="#DIV/0!"):
        table(data)
    assert [row[0] for row in table(data, skip=["totals"])] == ["label", "Hill", "Ford"]


def test_a_workbooks_number_of_more_than_15_digits_is_doubted():
    rows = [["label", "card"], ["a", 4000123412341230], ["b", 400012341234123], ["c", 6.022e23]]
    assert found(workbook(rows)) == [("rounded-numbers", "DOUBT", [2])]


@pytest.mark.parametrize(
    ("results", "asks", "findings"),
    [
        ((0, 0), True, [("uncalculated", "DOUBT", [2, 3])]),
        ((0, 6), True, [("uncalculated", "NOTE", [2])]),
        ((0, 0), False, []),
    ],
)
def test_a_formulas_zero_is_doubted_if_the_workbook_asks_to_be_calculated(results, asks, findings):
    saved = iter(results)
    data = workbook([["label", "area"], ["a", "=1*0"], ["b", "=2*3"]])
    data = edited(data, lambda xml: re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(saved), xml))
    data = edited(data, lambda xml: xml.replace(b'OnLoad="1"', b'OnLoad="%d"' % asks), "xl/workbook.xml")
    assert found(data) == findings


def test_an_old_workbooks_empty_result_is_doubted_unless_a_spreadsheet_program_saved_it(monkeypatch):
    rows = [["label", "area"], ["a", xlwt.Formula("2*3")], ["b", 0], ["c", ""]]
    assert found(old_workbook(rows)) == [("uncalculated", "DOUBT", [2])]
    signature = bytes.fromhex("c1010800 c1010000 548d0100")  # a RecalcId record
    monkeypatch.setattr(xlwt.BIFFRecords.UseSelfsRecord, "get", lambda _: signature)
    assert found(old_workbook(rows)) == []


@pytest.mark.parametrize(("shown", "findings"), [("", [("uncalculated", "DOUBT", [2])]), ("<text:p>0</text:p>", [])])
def test_an_open_documents_zero_is_doubted_if_it_was_never_shown(shown, findings):
    label = "<table:table-cell><text:p>a</text:p></table:table-cell>"
    formula = 'table:formula="of:=2*3" office:value-type="float" office:value="0"'
    row = f"<table:table-row>{label}<table:table-cell {formula}>{shown}</table:table-cell></table:table-row>"
    assert found(open_document(row)) == findings


def test_a_link_is_noted_unless_its_text_is_its_address():
    rows = [["label", "picture"], ["a", "see"], ["b", "example.org/b"]]
    data = workbook(rows, links={"B2": "https://example.org/a", "B3": "https://example.org/b"})
    assert found(data) == [("links", "NOTE", [2])]


def test_the_totals_that_a_table_declares_are_skipped():
    data = workbook([["label", "depth"], ["a", 2], ["b", 4], ["Mean", 3]], totalled="A1:B4")
    assert found(data) == [("totals", "SKIPPED", [4])]
    assert table(data)[1:] == [["a", "2"], ["b", "4"]]


CELLS = [
    "",
    " ",
    "Total",
    "label",
    "n",
    "1",
    "2",
    "3",
    "1,5",
    "9" * 400,
    "* a",
    "Note: a",
    "(m)",
    "#a+b",
    "1.25E+15",
    "x",
]


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=8), st.sampled_from([(), OF_ROWS]))
def test_no_row_is_lost_without_a_word(rows, skip):
    try:
        sheet = read("\n".join(map(";".join, [["label", "n", "m"], *rows])).encode(), Options(skip=skip))
    except Problem as problem:
        assert problem.details["faults"]
    else:
        skipped = [number for each in sheet.findings if each.verdict.name == "SKIPPED" for number in each.rows]
        filled = [number for number, row in enumerate(rows, 2) if "".join(row).strip()]
        assert sheet.notes or sorted([*skipped, *(row.number for row in sheet.rows)]) == filled

import pytest
from hypothesis import given
from hypothesis import strategies as st

from everstate.problem import Problem
from everstate.spreadsheets.reading import Options, read
from tests.spreadsheets.files import table

CLEAN = 'label,code,note\nSégou,007,"deep, cold"\nThiès,1.50,"two\nlines"\n'
ROWS = [["label", "code", "note"], ["Ségou", "007", "deep, cold"], ["Thiès", "1.50", "two\nlines"]]


def separated_by(delimiter):
    return CLEAN.replace(",", delimiter).replace(f"deep{delimiter}", "deep,")


SAVED = {
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": separated_by("\t").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "semicolons": separated_by(";").replace('"deep, cold"', "deep, cold"),
    "bars": separated_by("|"),
    "a sep line": "sep=:\n" + separated_by(":"),
    "a quoted sep line after a mark": '\ufeff"sep=;"\r\n' + separated_by(";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "a Markdown fence": f"```csv\n{CLEAN}```\n",
    "a DOS end of file": CLEAN + "\x1a",
    "a title": "Wells, as surveyed, in March, by the northern team\n\n" + separated_by(";"),
    "a title that is a heading": "Label\n" + CLEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("Thiès", " , ,\n\nThiès") + ",,\n",
    "empty columns": ',label,,code,note,\n,Ségou,,007,"deep, cold",,\n,Thiès,,1.50,"two\nlines"\n',
    "spaces around headings": CLEAN.replace("label,code", " label\xa0,\u200bcode "),
    "a space after every comma": separated_by(", "),
    "a space before unquoted values": separated_by(", ").replace(', "', ',"'),
    "a mark where two files were joined": CLEAN.replace("Thiès", '\ufeff"Thiès"'),
    "guards against losing zeros": CLEAN.replace("007", '="007"').replace("1.50", '"=""1.50"""'),
    "the header twice": CLEAN.replace("Thiès", "label,code,note\nThiès"),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_rows_of_the_clean_file(way):
    assert table(SAVED[way]) == ROWS


def test_values_stay_as_typed():
    values = [" padded ", "'=1+1", "1e5", "01/02/2024", "NULL", '5" pipe', "a\x0bb\u2028c", "x" * 200_000]
    assert table("label\tvalue\n" + "".join(f"a\t{value}\n" for value in values))[1:] == [["a", v] for v in values]


def test_a_short_row_ends_in_empty_cells():
    assert table("label,a,b\nx,1\n")[1] == ["x", "1", ""]


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Café"),
        ("cp1252", "Crème Søren José Müller Straße"),
        ("cp1252", "São João Conceição Camões Peña ¿Qué?"),
        ("cp1252", "L’école – “5 €” 25°C m² Nº 3 cœur £5"),
        ("cp1252", "Þingvellir Reykjavík Ísafjörður"),
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1250", "Dvořák Plzeň České"),
        ("cp1250", "Győr Pécs"),
        ("cp1250", "Bacău Timişoara"),
        ("cp1251", "Москва Колодец северный Новосибирск деревня Иван Петров"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο πηγάδι"),
        ("cp1253", "ΛΑΡΙΣΑ ΚΟΖΑΝΗ ΣΠΑΡΤΗ ΤΡΙΠΟΛΗ ΚΑΤΕΡΙΝΗ"),
        ("iso8859_7", "Άρτα Λάρισα Κοζάνη Σπάρτη"),
        ("cp1251", "КАЗАНЬ САМАРА ВОРОНЕЖ ИРКУТСК КАЛУГА"),
        ("koi8_r", "Казань Самара Воронеж Иркутск"),
        ("koi8_u", "Київ Львів Харків Вінниця"),
        ("cp866", "Казань Самара Воронеж Иркутск"),
        ("cp1255", "ירושלים חיפה נתניה רחובות הרצליה"),
        ("cp1256", "القاهرة بغداد الرياض الموصل"),
        ("cp874", "เชียงใหม่ ขอนแก่น ลำปาง ระยอง"),
        ("iso8859_2", "Świdnica Elbląg Dąbrowa Łódź"),
        ("cp1254", "Eskişehir Çankırı"),
        ("cp1257", "Šiauliai Panevėžys Klaipėda"),
        ("cp850", "Café Crème Müller"),
        ("mac_roman", "Café Crème Müller"),
    ],
)
def test_a_code_page_that_the_words_make_clear_needs_no_option(page, text):
    sheet = read(f"label\n{text}\n".encode(page), Options())
    assert sheet.rows[0].cells == [text]
    assert page in sheet.notes[0]


@pytest.mark.parametrize(("page", "word"), [("cp1251", "Да"), ("cp1254", "Diyarbakır"), ("cp1250", "Děčín")])
def test_an_unclear_code_page_is_asked_for(page, word):
    data = f"Wells\nlabel;town\na;b\nc;{word}\n".encode(page)
    with pytest.raises(Problem, match=rf"row 4, column B \('town'\).*'{word}' in {page}.*--encoding") as refused:
        table(data)
    assert page in refused.value.details["choices"]
    assert table(data, encoding=page)[-1] == ["c", word]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", {}, "empty"),
        ("name;depth\nx;1\n", {}, "row 1: there is no column called 'label' among 'name', 'depth'.*--label"),
        ("label,depth, Depth\n", {}, r"row 1, column C \('Depth'\): duplicate of column B"),
        ("label,depth\nx,1\ny,1,5\n", {}, "row 3, column C: '5' has no heading. The row has 3 cells and the header 2"),
        ("label,,depth\nx,lost,1\n", {}, "row 2, column B: 'lost' has no heading"),
        ('label,note\n"x",fine\ny,"open\nz,swallowed\n', {}, r"row 3, column B \('note'\): .*quotation mark"),
        ('label\tnote\n"Big" well\t1\n', {}, r"row 2, column A \('label'\): .*quotation mark"),
        ("label\nSégou\n".encode() + b"Thi\xe8s\n", {}, "row 3, column A.*0xE8 is not valid UTF-8.*--encoding"),
        ("label\nx".encode("utf-16")[:-1], {}, "row 2, column A.*not valid UTF-16"),
        (b"label\nThi\xe8s\n", {"encoding": "utf-8"}, "row 2, column A.*not valid UTF-8"),
        (b"label\n", {"encoding": "klingon"}, "'klingon' is no encoding"),
        (b"label\n", {"encoding": "zlib"}, "'zlib' is no encoding"),
        (b"label\n\\ud800", {"encoding": "unicode_escape"}, "is no encoding"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {}, "old .xls workbook"),
        ("\ufeff <TABLE><tr><td>label".encode("utf-16"), {}, "an HTML web page"),
        ('<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>', {}, "XML, such as Excel 2003's"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place_and_cause(data, options, message):
    with pytest.raises(Problem, match=message):
        table(data, **options)


def test_a_message_lists_the_first_faults_and_counts_the_rest():
    with pytest.raises(Problem) as refused:
        table("label\n" + "x,\x1b[2J\n" * 25)
    lines = refused.value.message.splitlines()
    assert (len(lines), lines[-1]) == (21, "And 5 more.")
    assert "\x1b" not in refused.value.message


PIECES = [b"label", b"__id", b"sep=", b"\xef\xbb\xbf", b"\xff\xfe", *(bytes([b]) for b in b',;\t"\r\n \0a\xe9\x81\xc3')]


@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=4), max_size=40).map(b"".join),
    st.sampled_from([None, None, None, "cp1252", "utf-16", "shift_jis"]),
)
def test_any_bytes_are_read_or_refused(data, encoding):
    try:
        header, *rows = table(data, encoding=encoding)
    except Problem as problem:
        assert problem.details["faults"]
    else:
        assert all(len(row) == len(header) for row in rows)

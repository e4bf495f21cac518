"""Builds the files that the tests read."""

import io
import zipfile

import openpyxl
import xlwt
from openpyxl.worksheet.table import Table

from everstate.spreadsheets.reading import Options, read


def table(data, **options):
    sheet = read(data.encode() if isinstance(data, str) else data, Options(**options))
    return [sheet.columns, *(row.cells for row in sheet.rows)]


def workbook(rows=None, formats=None, hidden=(), merged=(), links=None, totalled=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in content:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
        for place, number_format in (formats or {}).items():
            sheet[place].number_format = number_format
        for place, address in (links or {}).items():
            sheet[place].hyperlink = address
        if totalled:
            sheet.add_table(Table(displayName="Wells", ref=totalled, totalsRowCount=1))
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, change, part="xl/worksheets/sheet1.xml"):
    """The workbook with one part's bytes, or every part's, passed through `change`."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in (name, None) else old.read(name))
    return file.getvalue()


def old_workbook(rows, formats=None, merged=()):
    """An xls. `formats` go by row and column, and a merged range is its first and last row and column."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("Wells")
    for top, row in enumerate(rows):
        for left, value in enumerate(row):
            sheet.write(top, left, value, xlwt.easyxf(num_format_str=(formats or {}).get((top, left), "General")))
    sheet.merged_ranges.extend(merged)
    book.save(file := io.BytesIO())
    return file.getvalue()


def open_document(rows, more=""):
    """An ods with a header, then `rows`, which is XML."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    header = "".join(f"<table:table-cell><text:p>{name}</text:p></table:table-cell>" for name in ("label", "value"))
    sheet = f'<table:table table:name="Wells"><table:table-row>{header}</table:table-row>{rows}</table:table>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{sheet}{more}</office:document-content>")
    return file.getvalue()

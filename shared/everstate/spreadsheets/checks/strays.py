"""Rows that stand in a table and are no entities."""

import re
from collections.abc import Iterator

from everstate.spreadsheets import grid
from everstate.spreadsheets.checks.amounts import SAMPLED_ROWS, filled, is_amount, numeric_columns
from everstate.spreadsheets.findings import Finding, Verdict
from everstate.spreadsheets.grid import Row
from everstate.spreadsheets.sheet import Sheet

_HXL_TAG = re.compile(r"#[A-Za-z]\w*(?:\s*\+[A-Za-z]\w*)*", re.ASCII)
_BRACKETED = re.compile(r"[(\[（【][^()\[\]]{0,40}[)\]）】]|[-–—]")
_UNIT = (
    r"(?:[kcmdµμnMG]?(?:m|g|l|L|s|Wh?|V|Pa|Hz|S|mol)|ha|t|h|hrs?|min|d|yrs?|ft|in|lbs?|ppm|NTU|bar|°[CF]?|deg|%|‰|[$€£¥]"
    r"|USD|EUR|GBP|(?:kilo|centi|milli)?(?:met(?:er|re|ro)|mètre|lit(?:er|re|ro)|gram(?:me|o)?)s?|days?|years?|hours?"
    r"|[ксм]?[мгл]|га|т|с|ч|сут|шт|чел|руб|[千厘毫]?[米克升]|[万千]?[元円人원명]|公斤|公里|吨|秒|天|个|個)[²³23]?\.?"
)
_UNITS = re.compile(rf"(?:in |en )?{_UNIT}(?: ?[/·] ?{_UNIT})*")
_UNITS_LABEL = re.compile(
    r"unit(?:s|és?|à)?|unidad(?:es?)?|einheit(?:en)?|eenheid|jednostk[ai]|ед.*|单位|単位|단위|text|"
)
_NOTE_MARK = re.compile(r"[*†‡※©¹²³⁴]|[(\[](?:\d{1,2}|[a-z])[)\]]\s|(?:\d{1,2}|[a-z])\)\s|# ")
_NOTE_WORD = re.compile(
    r"(?:sources?|notes?|n\.?b\.?|remar(?:k|que)s?|legend[ea]?|quellen?|hinweise?|anmerkung(?:en)?|stand|fuentes?"
    r"|font[ei]s?|notas?|bron|źródło|uwag[ai]|zdroj|forrás|kaynak|sumber|källa|kilde|источник|примечани[ея]|джерело"
    r"|πηγή|المصدر|מקור|स्रोत|ที่มา|(?:资料|数据)?来源|备?注|出典|備考|출처|자료)\s?\d?\s?[:：]",
    re.IGNORECASE,
)
_LEAD_IN = re.compile(r"[^\W\d]+(?: [^\W\d]+)? ?(?:: |：)")
_SENTENCE_WORDS = 5


def repeated_headers(sheet: Sheet) -> Iterator[Finding]:
    """Left by joining files, or by printing pages."""
    if len(sheet.columns) == 1:
        return
    headers = [[grid.folded(cell) for cell in row.cells] for row in sheet.headings]
    names = {name for each in headers for name in each}
    label, same, others = grid.folded(sheet.columns[sheet.label]), [], []
    firsts = {name.replace("_", "") for name in names}
    for number, cells in sheet.laid_out:
        first = cells[0].lower().replace(" ", "").replace("_", "")
        if first in firsts or (not first.isascii() and grid.folded(first) in firsts):
            folded = [grid.folded(cell) for cell in cells]
            known = (names - {""}).intersection(folded)
            if folded in headers:
                same.append(number)
            elif label in known and len(known) > 1:
                others.append(number)
    yield Finding(Verdict.SKIPPED, same, "this repeats the header. Skipped.")
    message = "this looks like another header, with other columns or in another order, so the rows below may not fit."
    yield Finding(Verdict.DOUBT, others, message)


def hxl_tags(sheet: Sheet) -> Iterator[Finding]:
    """The Humanitarian Exchange Language puts a row of hashtags under the header."""

    def is_tags(row: Row) -> bool:
        cells = filled(row)
        return all(map(_HXL_TAG.fullmatch, cells)) and (len(cells) > 1 or "+" in "".join(cells))

    rows = sheet.laid_out
    if rows and is_tags(rows[0]) and not any(map(is_tags, rows[1:2])):
        numbers = [row.number for row in rows if row.cells == rows[0].cells]
        yield Finding(Verdict.SKIPPED, numbers, "these are HXL tags. Skipped.")


def units(sheet: Sheet) -> Iterator[Finding]:
    if not sheet.laid_out or len(sheet.columns) == 1:
        return
    first, rest = sheet.laid_out[0], sheet.laid_out[1:SAMPLED_ROWS]
    label, numeric = first.cells[sheet.label].strip(), numeric_columns(rest)
    over_numbers = [text for index in numeric if numeric[index] and (text := first.cells[index].strip())]
    named = [text for text in over_numbers if _UNITS.fullmatch(text) or (len(text) > 1 and _BRACKETED.fullmatch(text))]
    unlabelled = _BRACKETED.fullmatch(label) or _UNITS_LABEL.fullmatch(label.lower())
    if (
        (unlabelled and named)
        or (len(named) == len(over_numbers) > 1 and len(set(named)) > 1)
        or (_is_bracketed(first) and not any(map(_is_bracketed, rest)))
    ):
        yield Finding(Verdict.DOUBT, [first.number], "this looks like the columns' units, not like an entity.")
    elif _stands_out(first, rest, [index for index in numeric if numeric[index] and index != sheet.label]):
        yield Finding(Verdict.NOTE, [first.number], "this may hold the columns' units, and is taken for an entity.")


def footnotes(sheet: Sheet) -> Iterator[Finding]:
    """The last rows, if they hold little, and are marked as notes or are set apart."""
    rows, start = sheet.laid_out, len(sheet.laid_out)
    while start and _could_be_note(rows[start - 1], len(sheet.columns)):
        start -= 1
    table = sheet.rows[: min(SAMPLED_ROWS, len(sheet.rows) - len(rows) + start)]
    if not table:
        table, start = sheet.rows[:1], 1  # a list of bare labels
    usual = {sign for sign in (_NOTE_MARK, _LEAD_IN) if any(sign.match("".join(row.cells)) for row in table)}
    apart = None
    for index in range(start, len(rows)):
        text = " ".join(filled(rows[index]))
        before = rows[index - 1].number if index else table[-1].number
        if apart is None and rows[index].number > before + 1 and len(filled(table[0])) > 1:
            apart = index
        marked = _NOTE_WORD.match(text) or (_NOTE_MARK not in usual and _NOTE_MARK.match(text) and " " in text)
        prose = len(text.split()) >= _SENTENCE_WORDS or "。" in text or (_LEAD_IN not in usual and _LEAD_IN.match(text))
        if marked or (prose and apart is not None):
            numbers = [row.number for row in rows[index if apart is None else apart :]]
            yield Finding(Verdict.DOUBT, numbers, "this looks like a note below the table, not like an entity.")
            return
    odd = rows[apart:] if apart is not None else []
    if not odd and _LEAD_IN not in usual and len(filled(table[0]) if table else ()) > 1:
        odd = [row for row in rows[start:] if _LEAD_IN.match(text := "".join(row.cells)) or _is_sentence(text)]
    message = "this may be a note below the table, and is taken for an entity."
    yield Finding(Verdict.NOTE, [row.number for row in odd], message)


def _stands_out(first: Row, rest: list[Row], columns: list[int]) -> bool:
    """Units in a language that we do not know: other words over each column that otherwise holds only numbers."""
    words = [first.cells[index].strip() for index in columns]
    if len(rest) < 2 or len(set(words)) < max(2, len(words)):
        return False
    below = (row.cells[index] for row in rest for index in columns)
    return all(word and not is_amount(word) for word in words) and all(map(is_amount, filter(None, below)))


def _is_bracketed(row: Row) -> bool:
    cells = filled(row)
    return len(cells) > 1 and all(map(_BRACKETED.fullmatch, cells)) and max(map(len, cells)) > 1


def _is_sentence(text: str) -> bool:
    return text.endswith("。") or (text.endswith((".", "।")) and len(text.split()) >= _SENTENCE_WORDS)


def _could_be_note(row: Row, width: int) -> bool:
    """One cell, or a sentence that a separator has cut up."""
    cells = filled(row)
    if len(cells) < 2:
        return True
    cut_up = all(cell.startswith(" ") for cell in row.cells[1:] if cell)
    return bool(
        (_NOTE_WORD.match(cells[0]) and (cut_up or len(cells) < width or cells[0][-1] in ":："))
        or (cut_up and _NOTE_MARK.match(cells[0]))
    )

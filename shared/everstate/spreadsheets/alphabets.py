"""Tells the code pages of other alphabets apart, by how likely each makes the words.

Greek capitals are valid Cyrillic, and Cyrillic capitals valid Hebrew. But each reading gives other letters, and only
the right one gives mostly common ones.
"""

import math
import re
import unicodedata
from functools import cache

# Letters from the most common to the least.
_ORDERS = {
    "cyrillic": "аоеирнвстклмдупгябыьзчйхжшіцюъщфїэєёґјљњћђџў",
    "greek": "αοιετνρσκημλπυγδχωθβφξζψ",
    "hebrew": "יוהלמרתאבנשעדחקפכסגצטז",
    "arabic": "اليمونربةتدعهسفقكحجصطأشخزإىضغثذئءظآؤپچژگکی",
    "thai": "านรอกเง่มยั้ลวดีทสติบะปคหแพขจไชใุูื์โ็ึำผถศซธณญษภฟฉฐฝฎฏฑฒฮฆฬฤฌ๊๋ๆฯ",
}
PAGES = {
    **dict.fromkeys(("cp1251", "koi8_r", "koi8_u", "cp866", "mac_cyrillic", "iso8859_5"), "cyrillic"),
    **dict.fromkeys(("cp1253", "iso8859_7", "cp737"), "greek"),
    "cp1255": "hebrew",
    **dict.fromkeys(("cp1256", "iso8859_6", "cp720"), "arabic"),
    "cp874": "thai",
}
_SAME_LETTER = str.maketrans("άέήίόύώϊϋΐΰςךםןףץ", "αεηιουωιυιυσכמנפצ")
_VOWEL_POINTS = re.compile(r"(?<=[א-תء-ي])[\u05b0-\u05c2\u064b-\u0652\u0640]+")
_AROUND_WORDS = "«»“”„№–—…·،؛؟°€\xa0"
_MISSPELT = re.compile(
    r"ς\w|σ\b|[άέήίόύώ]\w*[άέήίόύώ]|[ךםןףץةى]\w|[כמנצ]\b|\b[ьъы]|\bй[^ое]|[аоеиуыяюэй][ьы]|[аоеиуыяюэй]ъ"
    r"|\b[^\Wаоеиуыяюэёіїєър]{4,}\b(?<=[а-я])|[a-z][^\W\x00-\x7f]|[^\W\x00-\x7f][a-z]|^[\u0e30-\u0e3a\u0e47-\u0e4e]"
)

_PENALTY = 6  # for a misspelling, or a character that is no letter. The unit is the natural logarithm of the odds
_UNUSUAL_CASE = 2  # a list has capitals, and an accent on a Greek word that is not all capitals
_CLEAR_LEAD = 4
_WORST_FIT = 4.2  # for each letter. Real words cost about 3
_RARE_PAGE = 2


def fitting(words: list[bytes]) -> list[str]:
    """The best page, and those that are not clearly worse."""
    costs = {page: _cost(words, page) + _RARE_PAGE * (not page.startswith(("cp125", "cp874"))) for page in PAGES}
    best, letters = min(costs.values()), sum(byte > 0x7F for word in words for byte in word)
    if best > _WORST_FIT * letters:
        return []
    return sorted((page for page in costs if costs[page] < best + _CLEAR_LEAD), key=costs.__getitem__)


def _cost(words: list[bytes], page: str) -> float:
    try:
        text = _VOWEL_POINTS.sub("", b" ".join(words).decode(page))
    except UnicodeDecodeError:
        return math.inf
    letters, cost = _letter_costs(PAGES[page]), 0.0
    for word in text.split():
        bare = word.strip(_AROUND_WORDS)
        lower = bare.lower()
        cost += _PENALTY * (len(word) - len(bare) + len(_MISSPELT.findall(lower)))
        cost += sum(letters.get(each, 2 * _PENALTY) for each in lower.translate(_SAME_LETTER) if not each.isascii())
        if bare.islower():
            cost += _UNUSUAL_CASE
        elif bare != lower and not (bare.isupper() or bare[1:].islower()):
            cost += _PENALTY
        if PAGES[page] == "greek" and len(bare) > 3:
            cost += _PENALTY * (bare.isupper() != (unicodedata.normalize("NFD", bare).count("\u0301") == 0)) / 2
    return cost


@cache
def _letter_costs(script: str) -> dict[str, float]:
    """In any language, a letter's frequency falls about evenly with the logarithm of its rank."""
    order = _ORDERS[script]
    weights = [math.log((len(order) + 1) / rank) for rank in range(1, len(order) + 1)]
    return {letter: -math.log(weight / sum(weights)) for letter, weight in zip(order, weights, strict=True)}

"""Which legacy code page a file is in, if its words make that clear.

Statistical detectors need prose, and mistake one Latin page for another on a short list of names. So a Latin page is
accepted by spelling: it must turn the bytes into words that one of its languages could have.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from everstate.spreadsheets import alphabets

_WESTERN = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíóúüñ",  # Spanish
    "áàâãçéêíóôõúü",  # Portuguese
    "àçèéìíïòóùú",  # Italian and Catalan
    "åæøäöé",  # Nordic
)
_CENTRAL = ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_TURKISH = ("âçğıİîöşûü",)
_RIVALS = {
    "cp1250": _CENTRAL,
    "iso8859_2": _CENTRAL,
    "cp1254": _TURKISH,
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "cp1252": ("áðéíóúýþæöø",),  # Icelandic and Faroese, whose bytes are also Turkish letters
}
_LAST_RESORTS = {"cp852": _CENTRAL, "cp857": _TURKISH}
_WESTERN_ELSEWHERE = ("mac_roman", "cp850")
_EAST_ASIAN = ["cp932", "euc_jp", "gbk", "cp949", "cp950"]

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_PUNCTUATION = re.compile(
    r"[\xa0\xad‘’–—…•·´°€×]|[®©™](?![^\W\d_])"
    r"|(?<![^\W\d_])[“”«»„‚¿¡µ±§]|[“”«»£¥¢½¼¾÷‰](?![^\W\d_])"  # between two letters these are misread letters
    r"|(?:(?<=m)|^)[²³]$|(?:(?<=^[nN])|^)º$|ª$"
)
_MISSPELT = re.compile(r"[a-zß-ÿ][À-ÞŒŠŽ]|Ÿ|[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$")
# What Central European and Baltic letters look like when they are read as Western ones.
_UNWESTERN = re.compile(
    r"è[aeiouy]|(?<!p)[aeo]è|ì.|ù.|ñ(?![aeiouáéíóú])|iæ$|õ(?!e)|ã[^eiosz]|[aeiou]ø|(?:cz|rz|i)ê|âj|îg"
    r"|[^aeiou\W]ï|ç[^aouãõàé]|[^oaîrsmd]û|[aeiou]â|ø[ií]|[pt]øe"
)

_MOST_WORDS = 2000
_ODD_WORDS = 0.05  # a long list has its typing errors
_ODD_WORDS_AT_WORST = 0.25  # when no other page fits
_FEWEST_BYTES = 12
_CLEAR_LEAD = 0.15


def candidates(data: bytes) -> list[str]:
    """The pages that fit, each giving another text. The page is clear if there is exactly one."""
    words = list(islice(_unusual_words(data), _MOST_WORDS))
    if _is_western(words, "cp1252"):
        return ["cp1252"]
    pages = [page for page, languages in _RIVALS.items() if _is_one_of(languages, words, page)]
    pages += [page for page in _WESTERN_ELSEWHERE if _is_western(words, page)]
    pages = pages or [page for page, languages in _LAST_RESORTS.items() if _is_one_of(languages, words, page)]
    if not pages and _is_western(words, "cp1252", _ODD_WORDS_AT_WORST):
        return ["cp1252"]
    readings: dict[str, str] = {}
    for page in _other_scripts(words) or pages:
        with suppress(UnicodeDecodeError):
            readings.setdefault(data.decode(page), page)
    return list(readings.values())


def _unusual_words(data: bytes) -> Iterator[bytes]:
    seen = set()
    for match in _WORD.finditer(data):
        if not (word := match[0]).isascii() and word not in seen:
            seen.add(word)
            yield word


def _is_western(words: list[bytes], page: str, tolerance: float = _ODD_WORDS) -> bool:
    """Lists mix Western languages freely, so each word may be in another."""
    return _odd_share(words, page, _WESTERN, _UNWESTERN) <= tolerance


def _is_one_of(languages: Sequence[str], words: list[bytes], page: str) -> bool:
    return any(_odd_share(words, page, [alphabet]) <= _ODD_WORDS for alphabet in languages)


def _odd_share(
    words: list[bytes], page: str, languages: Sequence[str], foreign: re.Pattern[str] | None = None
) -> float:
    letters = [set(alphabet + alphabet.upper()) for alphabet in languages]

    def spelt_well(word: str) -> bool:
        unusual = {character for character in word if not character.isascii()}
        if _MISSPELT.search(word) or (foreign and foreign.search(word.lower())):
            return False
        return any(unusual <= alphabet for alphabet in letters)

    try:
        odd = sum(not all(map(spelt_well, _PUNCTUATION.split(word.decode(page)))) for word in words)
    except UnicodeDecodeError:
        return 1
    return odd / len(words)


def _other_scripts(words: list[bytes]) -> list[str]:
    sample = b" ".join(words)
    if sum(byte > 0x7F for byte in sample) < max(_FEWEST_BYTES, len(sample) / 2):
        return []
    return alphabets.fitting(words) or _east_asian(sample)


def _east_asian(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=_EAST_ASIAN, preemptive_behaviour=False, enable_fallback=False)
    merits = {match.encoding: match.coherence - match.chaos for match in matches}
    return [page for page, merit in merits.items() if merit > max(merits.values()) - _CLEAR_LEAD]

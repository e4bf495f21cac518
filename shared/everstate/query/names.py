"""How users write a field: its keys with `/` between them, and in double quotes those that could be misread."""

import re
from collections.abc import Sequence

SYNTAX = r"""("[^"]*"|[^\s(),'0-9+-])("[^"]*"|[^\s(),'])*"""

_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_PLAIN = re.compile(r"""[^\s(),'"/]+""")
_RESERVED = re.compile(r"[0-9+-].*|and|or|not|null|true|false|__id|__system")


def written(steps: Sequence[str]) -> str:
    def is_plain(place: int, key: str) -> bool:
        return bool(_PLAIN.fullmatch(key)) and (place > 0 or not _RESERVED.fullmatch(key))

    return "/".join(key if is_plain(place, key) else _quoted(key) for place, key in enumerate(steps))


def steps_of(name: str) -> tuple[str, ...]:
    return tuple(map(_unquoted, _split(name, "/")))


def listed(text: str) -> list[str]:
    """The distinct names in a comma-separated list."""
    return list(dict.fromkeys(filter(None, map(str.strip, _split(text, ",")))))


def _split(text: str, separator: str) -> list[str]:
    return re.findall(f'((?:"[^"]*"|[^{separator}])*){separator}', text + separator)


def _quoted(key: str) -> str:
    return '"' + key.replace('"', '""') + '"'


def _unquoted(key: str) -> str:
    return found[1].replace('""', '"') if (found := _QUOTED.fullmatch(key)) else key

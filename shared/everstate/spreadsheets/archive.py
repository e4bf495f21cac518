"""The zip archive of XML parts that an xlsx or ods workbook is."""

import io
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from everstate import deadline
from everstate.spreadsheets.faults import unreadable

_MOST_PACKING = 200  # real sheets unpack to 10 or 20 times their size
_ALWAYS_SAFE_BYTES = 16 * 1024 * 1024


class Archive:
    def __init__(self, data: bytes, most_bytes: int) -> None:
        """zipfile unpacks no more than an entry declares, so the declared sizes can be trusted."""
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in self._zip.infolist()}
        self.most_bytes = most_unpacked(len(data), most_bytes)
        check_unpacked(sum(entry.file_size for entry in self._zip.infolist()), self.most_bytes)

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._entries

    def elements(self, part: str, *names: str) -> Iterator[tuple[str, Element]]:
        """Each element of those names as it ends. It is emptied afterwards, so that no part is ever held whole."""
        with self._zip.open(self._entries[part.lower()]) as stream:
            for count, (_, element) in enumerate(iterparse(stream, forbid_dtd=True)):
                if not count % 4096:
                    deadline.check()
                if (name := local(element.tag)) in names:
                    yield name, element
                    element.clear()


def most_unpacked(packed_bytes: int, most_bytes: int) -> int:
    return min(most_bytes, max(_ALWAYS_SAFE_BYTES, _MOST_PACKING * packed_bytes))


def check_unpacked(unpacked_bytes: int, most_bytes: int) -> None:
    if unpacked_bytes > most_bytes:
        raise unreadable(f"The file is too large: it unpacks to {unpacked_bytes:,} bytes. Save it as CSV.")


@lru_cache(maxsize=512)
def local(name: str) -> str:
    """Without its namespace, which is all that sets Strict Open XML apart."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}

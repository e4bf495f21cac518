"""Reads XML as the JSON that it stands for. No entity is expanded and nothing is fetched."""

import codecs
import json
import re
from contextlib import suppress
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser
from typing_extensions import override

from everstate import jsontext, limits
from everstate.families.models import untyped
from everstate.families.models.untyped import TEXT, Untyped
from everstate.jsontext import Json
from everstate.problem import Cause, Problem

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# Python's codecs include transforms, such as punycode, that are no character set.
_CHARACTER_SETS = re.compile(r"ascii|iso8859|iso2022|cp\d|mac-|koi8|shift_jis|euc_|gb|big5|tis-")
_MOST_DECLARATIONS = 256
_NO_ENTITIES = "it declares or refers to an entity, and those are not expanded"


def parse(source: bytes | str, charset: str | None = None) -> Json:
    """With no model to say what its text means."""
    return untyped.typed(read(source, charset))


def read(source: bytes | str, charset: str | None = None) -> Untyped:
    parser, builder = _Parser(), _Builder()
    parser.setContentHandler(builder)
    try:
        parser.feed((_decode(source, charset) if isinstance(source, bytes) else source).lstrip("\ufeff \t\r\n"))
        parser.close()
    except SAXParseException as error:
        raise _broken(f"{error.getMessage()} at line {error.getLineNumber()}") from None
    except DefusedXmlException:
        raise _broken(_NO_ENTITIES) from None
    except UnicodeError:
        raise _broken("its bytes are not in the encoding that it declares, or UTF-8 if it declares none") from None
    jsontext.check_nesting(builder.root)
    return Untyped(builder.root)


class _Parser(DefusedExpatParser):
    def reset(self) -> None:
        super().reset()
        # A DTD's attribute defaults are copied into every element, which multiplies like an entity.
        self._parser.specified_attributes = True  # type: ignore[attr-defined]
        self._parser.AttlistDeclHandler = self._count_declaration  # type: ignore[attr-defined]
        self._declarations = 0

    def _count_declaration(self, *_: object) -> None:
        """Expat goes through all of them for each new one, and for each element."""
        self._declarations += 1
        if self._declarations > _MOST_DECLARATIONS:
            raise _broken(f"its DTD declares more than {_MOST_DECLARATIONS} attributes")


class _Element:
    def __init__(self) -> None:
        self.fields: dict[str, Json] = {}
        self.pieces: list[str] = []

    def add(self, qualified_name: str, value: Json) -> None:
        name = qualified_name.rpartition(":")[2]
        if name not in self.fields:
            self.fields[name] = value
        elif isinstance(self.fields[name], list):
            self.fields[name].append(value)
        else:
            self.fields[name] = [self.fields[name], value]

    def value(self) -> Json:
        if not self.pieces:
            return self.fields
        text = " ".join(self.pieces)
        return self.fields | {TEXT: text} if self.fields else text


class _Builder(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.root: Json = None
        self._open: list[_Element] = []
        self._characters: list[str] = []

    @override
    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self._open) > limits.NESTING:
            raise _broken(f"it is nested deeper than {limits.NESTING} levels")
        self._end_piece()
        self._open.append(element := _Element())
        for attribute, text in attrs.items():
            if attribute.partition(":")[0] != "xmlns":
                element.add(attribute, text)

    @override
    def endElement(self, name: str) -> None:
        self._end_piece()
        value = self._open.pop().value()
        if self._open:
            self._open[-1].add(name, value)
        else:
            self.root = value if isinstance(value, dict) else {"_value": value}

    @override
    def characters(self, content: str) -> None:
        self._characters.append(content)

    @override
    def skippedEntity(self, name: str) -> None:
        raise _broken(_NO_ENTITIES)

    def _end_piece(self) -> None:
        if piece := "".join(self._characters).strip():
            self._open[-1].pieces.append(piece)
        self._characters.clear()


def _decode(data: bytes, charset: str | None) -> str:
    """What the bytes themselves mark comes first, then the Content-Type, then the declaration."""
    if (marked := json.detect_encoding(data)) != "utf-8":
        return data.decode(marked)
    declared = _DECLARED.match(data)
    name = charset or (declared[1].decode() if declared else "utf-8")
    with suppress(LookupError):
        codec = codecs.lookup(name).name
        if codec.startswith(("utf-8", "utf-16", "utf-32")):  # a wide one would have shown in the bytes
            return data.decode()
        if _CHARACTER_SETS.match(codec):
            return data.decode(codec)
    raise _broken(f"the encoding {name} is not supported; save the file as UTF-8")


def _broken(reason: str) -> Problem:
    return Problem(Cause.MALFORMED, f"Invalid XML: {reason}.")

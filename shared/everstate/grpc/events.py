"""The one message of the service: a CloudEvent around a JSON body. It is described here, so nothing is generated."""

import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format
from google.protobuf.message import DecodeError

from everstate import jsontext
from everstate.jsontext import Json

# Only the fields that are used. On the wire a map is a list of entries, and text is bytes.
_DEFINITION = """
name: "event.proto" syntax: "proto3"
message_type { name: "Value" field { number: 3 name: "ce_string" type: TYPE_STRING } }
message_type {
  name: "Attribute"
  field { number: 1 name: "key" type: TYPE_STRING }
  field { number: 2 name: "value" type: TYPE_MESSAGE type_name: "Value" }
}
message_type {
  name: "CloudEvent"
  field { number: 1 name: "id" type: TYPE_STRING }
  field { number: 2 name: "source" type: TYPE_STRING }
  field { number: 3 name: "spec_version" type: TYPE_STRING }
  field { number: 4 name: "type" type: TYPE_STRING }
  field { number: 5 name: "attributes" type: TYPE_MESSAGE type_name: "Attribute" label: LABEL_REPEATED }
  field { number: 6 name: "binary_data" type: TYPE_BYTES }
  field { number: 7 name: "text_data" type: TYPE_BYTES }
}
"""

_pool = descriptor_pool.DescriptorPool()
_pool.Add(text_format.Parse(_DEFINITION, descriptor_pb2.FileDescriptorProto()))
_CloudEvent: Any = message_factory.GetMessageClass(_pool.FindMessageTypeByName("CloudEvent"))


class Event(NamedTuple):
    id: str
    type: str
    body: bytes


def read(data: bytes) -> Event:
    """What is no CloudEvent reads as an event of no known type."""
    try:
        message = _CloudEvent.FromString(data)
    except DecodeError:
        return Event("", "", b"")
    return Event(message.id, message.type, message.text_data or message.binary_data)


def write(event: Event, attributes: Mapping[str, str] | None = None) -> bytes:
    entries = [{"key": name, "value": {"ce_string": value}} for name, value in (attributes or {}).items()]
    message = _CloudEvent(
        id=event.id, source="cyoda", spec_version="1.0", type=event.type, attributes=entries, text_data=event.body
    )
    data: bytes = message.SerializeToString()
    return data


def new(event_type: str, fields: Mapping[str, Json]) -> bytes:
    """Its body has the event's `id` and `success`, unless `fields` say otherwise."""
    event_id = str(uuid.uuid4())
    return write(Event(event_id, event_type, jsontext.encode({"id": event_id, "success": True, **fields})))

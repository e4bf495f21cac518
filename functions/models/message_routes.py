"""Messages: any JSON value, kept under a subject."""

from typing import Annotated, Any, NotRequired
from uuid import UUID

from pydantic import Field
from typing_extensions import TypedDict

from everstate import jsontext
from everstate.families.models import messages
from everstate.problem import Cause, Problem
from everstate.web import Request, Routes
from everstate.web.reply import JSON
from everstate.web.validation import validate

_KEPT_HEADERS = {
    "messageId": "X-Message-ID",
    "userId": "X-User-ID",
    "recipient": "X-Recipient",
    "replyTo": "X-Reply-To",
    "correlationId": "X-Correlation-ID",
}

Subject = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,256}$")]

routes = Routes()

NewMessage = TypedDict(
    "NewMessage",
    {
        "payload": Any,
        "metaData": NotRequired[dict[str, Any] | None],
        "meta-data": NotRequired[dict[str, Any] | None],
    },
)


class MessageHeader(TypedDict):
    subject: str
    contentType: str
    contentLength: int
    contentEncoding: str
    messageId: NotRequired[str]
    userId: NotRequired[str]
    recipient: NotRequired[str]
    replyTo: NotRequired[str]
    correlationId: NotRequired[str]


class StoredMessage(TypedDict):
    header: MessageHeader
    metaData: dict[str, Any]
    content: Any


class MessageIds(TypedDict):
    entityIds: list[str]


class MessageCreated(MessageIds):
    transactionId: str


class MessagesDeleted(MessageIds):
    success: bool


@routes.post(
    "/api/message/new/{subject}",
    accepts={JSON: NewMessage},
    headers=list(_KEPT_HEADERS.values()),
    example={"payload": {"text": "Hello"}, "metaData": {"from": "shop"}},
)
def create_message(request: Request, subject: Subject) -> list[MessageCreated]:
    """Keep a JSON value as a message."""
    try:
        body = validate(NewMessage, request.json())
    except Problem as problem:
        if problem.cause is Cause.TOO_LARGE:
            problem.status = 413
        raise
    header = {
        "subject": subject,
        "contentType": request.headers.get("content-type", JSON),
        "contentLength": len(request.body),
        "contentEncoding": request.named_encoding or "UTF-8",
        **{name: value for name, source in _KEPT_HEADERS.items() if (value := request.headers.get(source.lower()))},
    }
    message = messages.Message(header, body.get("metaData") or body.get("meta-data") or {}, body["payload"])
    message_id, transaction_id = messages.create(request.store, request.author, message)
    return [{"entityIds": [message_id], "transactionId": transaction_id}]


@routes.get("/api/message/{message_id}")
def get_message(request: Request, message_id: UUID) -> StoredMessage:
    """Read a message."""
    message = messages.get(request.store, str(message_id))
    return {"header": message.header, "metaData": message.meta_data, "content": message.payload}


@routes.get("/api/message/get/{message_id}")
def get_message_as_text(request: Request, message_id: UUID) -> StoredMessage:
    """Read a message, with its content as JSON text."""
    shown = get_message(request, message_id)
    shown["content"] = jsontext.dumps(shown["content"])
    return shown


@routes.delete("/api/message/{message_id}")
def delete_message(request: Request, message_id: UUID) -> MessageIds:
    """Erase a message."""
    messages.delete(request.store, request.author, str(message_id))
    return {"entityIds": [str(message_id)]}


@routes.delete("/api/message", example=["8824c480-c166-11ee-9e63-ae468cd3ed16"])
def delete_messages(request: Request, body: list[UUID]) -> list[MessagesDeleted]:
    """Erase those of the messages that exist."""
    message_ids = list(map(str, body))
    messages.delete_many(request.store, request.author, message_ids)
    return [{"entityIds": message_ids, "success": True}]

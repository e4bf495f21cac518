"""The production driver. It does its own retrying: boto3 retries neither conflicts nor unprocessed keys."""

import math
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    ConnectTimeoutError,
    EndpointConnectionError,
    HTTPClientError,
)
from botocore.exceptions import ConnectionError as BotoConnectionError

from everstate import aws, clock, deadline
from everstate.problem import Cause, Problem
from everstate.table import dating, quotas
from everstate.table.interface import (
    ABSENT,
    Action,
    Add,
    Condition,
    ConditionFailed,
    Dated,
    Delete,
    Key,
    OutcomeUnknown,
    Overloaded,
    Page,
    Put,
    Range,
    Row,
    StampIs,
    TagIs,
    TooLate,
)
from everstate.table.items import from_item, to_item

T = TypeVar("T")

INDEX = "by-group"

# DynamoDB has no condition on time. So a dated write is sent within half a second of its time or not at all, and a
# moment is over when as long again has passed, for the network and for clocks that differ.
CLOSING_SECONDS = 1.0
_SENT_WITHIN = clock.SECOND // 2

_KEYS_PER_BATCH = 100
_PATIENCE_SECONDS = 3
_MOST_LOST_REPLIES = 4
_PASSING_ERRORS = {
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "ThrottlingException",
    "TransactionConflictException",
    "TransactionInProgressException",
}
_PASSING_REASONS = {"None", "ProvisionedThroughputExceeded", "ThrottlingError", "TransactionConflict"}


def connect(**options: Any) -> Any:
    return aws.client("dynamodb", attempts=1, **options)


class DynamoTable:
    scans_a_snapshot = False

    def __init__(self, client: Any, name: str) -> None:
        self.client = client
        self.name = name
        self.closing_seconds = CLOSING_SECONDS
        self._latest = 0

    def get(self, key: Key) -> Row | None:
        reply = _call(self.client.get_item, TableName=self.name, Key=_key(key), ConsistentRead=True)
        return from_item(reply["Item"]) if "Item" in reply else None

    def get_many(self, keys: Sequence[Key]) -> dict[Key, Row]:
        unique = list(dict.fromkeys(keys))
        batches = [unique[start : start + _KEYS_PER_BATCH] for start in range(0, len(unique), _KEYS_PER_BATCH)]
        return {row.key: row for rows in self.gather([partial(self._get_batch, b) for b in batches]) for row in rows}

    def query(self, where: Range, limit: int | None = None, resume: Key | None = None) -> Page:
        if where.low is not None and where.high is not None and where.low > where.high:
            return Page([], None)  # DynamoDB would call this an error
        request = _key_condition(where)
        request |= {"IndexName": INDEX} if where.on_index else {"ConsistentRead": True}
        if limit:
            request["Limit"] = limit
        if resume:
            request["ExclusiveStartKey"] = _key(resume) | ({"group": {"S": where.partition}} if where.on_index else {})
        reply = _call(self.client.query, TableName=self.name, ScanIndexForward=not where.descending, **request)
        items, last = reply["Items"], reply.get("LastEvaluatedKey")
        rows = [Row(item["pk"]["S"], item["sk"]["S"]) if where.on_index else from_item(item) for item in items]
        return Page(rows, (last["pk"]["S"], last["sk"]["S"]) if last else None)

    def transact(self, actions: Sequence[Action]) -> None:
        quotas.enforce(actions)
        # Even a lone write goes as a transaction, for the token: with it, a retry after a lost reply applies once.
        items = [self._transact_item(action) for action in actions]
        errors: list[Exception] = []
        send_by = actions.at + _SENT_WITHIN if isinstance(actions, Dated) else math.inf

        def send(**request: Any) -> None:
            # After a lost reply it must go on, however late: only the same request can tell what became of the first.
            if clock.now() > send_by and not any(map(_may_have_applied, errors)):
                raise TooLate from (errors[-1] if errors else None)
            self.client.transact_write_items(**request)

        try:
            _call(send, errors, TransactItems=items, ClientRequestToken=str(uuid.uuid4()))
        except Problem as problem:
            if any(map(_may_have_applied, errors)):
                raise OutcomeUnknown(problem) from problem
            raise
        if isinstance(actions, Dated):
            self._latest = dating.advanced(self._latest, actions.at)

    def try_as_one(self, transactions: Sequence[Sequence[Action]]) -> bool:
        return False

    def discard(self, keys: Sequence[Key]) -> None:
        self.gather([partial(_call, self.client.delete_item, TableName=self.name, Key=_key(key)) for key in keys])

    def now(self) -> int:
        return dating.present(self._latest)

    def close_moment(self, at: int) -> bool:
        ahead = (at - self.now()) / clock.SECOND
        if ahead > self.closing_seconds:
            return False
        if (wait := ahead + self.closing_seconds) > 0:
            time.sleep(max(0, min(wait, deadline.remaining())))
            deadline.check()
        self._latest = dating.advanced(self._latest, at)
        return True

    def scan(self) -> Iterator[Row]:
        start: dict[str, Any] = {}
        while True:
            reply = _call(self.client.scan, TableName=self.name, ConsistentRead=True, **start)
            yield from map(from_item, reply["Items"])
            if "LastEvaluatedKey" not in reply:
                return
            start = {"ExclusiveStartKey": reply["LastEvaluatedKey"]}

    def gather(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        return aws.side_by_side(calls)

    def close(self) -> None:
        self.client.close()

    def _get_batch(self, keys: Sequence[Key]) -> list[Row]:
        rows: list[Row] = []
        wanted = [_key(key) for key in keys]
        while wanted:
            for _ in deadline.attempts(_PATIENCE_SECONDS):
                request = {self.name: {"Keys": wanted, "ConsistentRead": True}}
                reply = _call(self.client.batch_get_item, RequestItems=request)
                left = reply.get("UnprocessedKeys", {}).get(self.name, {}).get("Keys", [])
                if len(left) < len(wanted):
                    break
            else:
                raise Problem(Cause.STORE_FAILED, "The store is overloaded.")
            rows += map(from_item, reply["Responses"].get(self.name, []))
            wanted = left
        return rows

    def _transact_item(self, action: Action) -> dict[str, Any]:
        request: dict[str, Any] = {"TableName": self.name}
        names: dict[str, str] = {}
        values: dict[str, Any] = {}
        if action.when is not None:
            request["ConditionExpression"], names, values = _condition(action.when)
        if isinstance(action, Put):
            operation, request["Item"] = "Put", to_item(action.row)
        else:
            operation, request["Key"] = "Delete" if isinstance(action, Delete) else "ConditionCheck", _key(action.key)
        if isinstance(action, Add):
            operation, request["UpdateExpression"] = "Update", "ADD #total :amount"
            names["#total"], values[":amount"] = "total", {"N": str(action.amount)}
            if action.postpone:
                request["UpdateExpression"] += ", #expires :later"
                names["#expires"], values[":later"] = "expires", {"N": str(action.postpone)}
            if action.tag is not None:
                request["UpdateExpression"] += " SET #tag = :new"
                names["#tag"], values[":new"] = "tag", {"S": action.tag}
        if names:
            request["ExpressionAttributeNames"] = names
        if values:
            request["ExpressionAttributeValues"] = values
        return {operation: request}


def _call(operation: Callable[..., Any], errors: list[Exception] | None = None, **request: Any) -> Any:
    """Repeats the identical request through conflicts, throttles and lost replies, and adds each to `errors`."""
    errors = [] if errors is None else errors
    for _ in deadline.attempts(_PATIENCE_SECONDS, first_pause=0.02):
        try:
            return operation(**request)
        except ClientError as error:
            errors.append(error)
            reasons = [reason.get("Code", "None") for reason in error.response.get("CancellationReasons", [])]
            if failed := [position for position, code in enumerate(reasons) if code == "ConditionalCheckFailed"]:
                raise ConditionFailed(failed) from None
            if not _will_pass(error, reasons):
                break
        except BotoCoreError as error:
            errors.append(error)
            lost_replies = sum(isinstance(each, BotoCoreError) for each in errors)
            if not isinstance(error, HTTPClientError | BotoConnectionError) or lost_replies == _MOST_LOST_REPLIES:
                break
    else:
        if isinstance(errors[-1], ClientError) and not _is_internal(errors[-1]):
            raise Overloaded from errors[-1]
    raise Problem(Cause.STORE_FAILED, "The store failed.") from errors[-1]


def _will_pass(error: ClientError, reasons: Sequence[str]) -> bool:
    if reasons:
        return _PASSING_REASONS.issuperset(reasons)
    return _is_internal(error) or aws.error_code(error) in _PASSING_ERRORS


def _may_have_applied(error: Exception) -> bool:
    if isinstance(error, ClientError):
        return _is_internal(error)
    return not isinstance(error, ConnectTimeoutError | EndpointConnectionError)


def _is_internal(error: ClientError) -> bool:
    return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0) >= 500


def _key(key: Key) -> dict[str, dict[str, str]]:
    return {"pk": {"S": key[0]}, "sk": {"S": key[1]}}


def _condition(condition: Condition) -> tuple[str, dict[str, str], dict[str, Any]]:
    if condition is ABSENT:
        return "attribute_not_exists(pk)", {}, {}
    if isinstance(condition, TagIs):
        return "#tag = :tag", {"#tag": "tag"}, {":tag": {"S": condition.tag}}
    if isinstance(condition, StampIs):
        names, values = {"#tag": "tag", "#expires": "expires"}, {":tag": {"S": condition.tag}}
        if condition.expires is None:
            return "#tag = :tag AND attribute_not_exists(#expires)", names, values
        return "#tag = :tag AND #expires = :expires", names, values | {":expires": {"N": str(condition.expires)}}
    expression = "#total = :total" if condition.total else "#total = :total OR attribute_not_exists(#total)"
    return expression, {"#total": "total"}, {":total": {"N": str(condition.total)}}


def _key_condition(where: Range) -> dict[str, Any]:
    bounds = {name: value for name, value in ((":low", where.low), (":high", where.high)) if value is not None}
    comparison = {
        (): "",
        (":low",): " AND sk >= :low",
        (":high",): " AND sk <= :high",
        (":low", ":high"): " AND sk BETWEEN :low AND :high",
    }[tuple(bounds)]
    return {
        "KeyConditionExpression": "#partition = :partition" + comparison,
        "ExpressionAttributeNames": {"#partition": "group" if where.on_index else "pk"},
        "ExpressionAttributeValues": {name: {"S": v} for name, v in {":partition": where.partition, **bounds}.items()},
    }

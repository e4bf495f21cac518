"""Calls the Lambda functions that the deployer has routed a tenant's tags to. A workflow cannot name any other."""

import time
from typing import Any, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError, ReadTimeoutError

from everstate import aws, deadline, jsontext, limits
from everstate.compute.calls import Answer, Call
from everstate.compute.dispatch import disconnected, timed_out
from everstate.jsontext import Json
from everstate.problem import Cause, Problem

_ANY = "*"
_LONGEST_WAIT_SECONDS = 30


class Route(NamedTuple):
    tenant: str
    tag: str
    function: str

    @classmethod
    def parse(cls, text: str) -> "Route":
        """From `tenant/tag=function`."""
        scope, _, function = text.strip().rpartition("=")
        tenant, _, tag = scope.rpartition("/")
        return cls(tenant, tag, function)

    def takes(self, call: Call) -> bool:
        return self.tenant in (_ANY, call.tenant) and (self.tag == _ANY or call.suits([self.tag]))


class Lambdas(aws.Service):
    service = "lambda"

    def __init__(self, routes: str, **options: Any) -> None:
        super().__init__(attempts=1, read_timeout=_LONGEST_WAIT_SECONDS, **options)
        self._routes = [Route.parse(route) for route in routes.split(",") if route.strip()]

    def call(self, call: Call, seconds: float) -> Answer | None:
        """A function that does not define the name passes the call on to the next route."""
        give_up = time.monotonic() + seconds
        for function in dict.fromkeys(route.function for route in self._routes if route.takes(call)):
            if (answer := self._invoke(function, call, give_up)) is not None:
                return answer
        return None

    def _invoke(self, function: str, call: Call, give_up: float) -> Answer | None:
        payload = jsontext.encode(event(call))
        if len(payload) > limits.LAMBDA_PAYLOAD_BYTES:
            return Answer(success=False, error="The entity is larger than the 6 MB that a Lambda function takes.")
        try:
            with deadline.within(give_up - time.monotonic()):
                response = self.client.invoke(FunctionName=function, Payload=payload)
                returned = response["Payload"].read()
        except ReadTimeoutError:
            raise timed_out(call) from None
        except BotoCoreError as error:
            raise disconnected(call) from error
        except ClientError as error:
            absent = aws.error_code(error) in ("AccessDeniedException", "ResourceNotFoundException")
            message = f"The function that runs '{call.name}' " + (
                "is missing or not allowed." if absent else "is busy."
            )
            raise Problem(Cause.UNAVAILABLE, message, code="NO_COMPUTE_MEMBER_FOR_TAG" if absent else None) from error
        if time.monotonic() > give_up:
            raise timed_out(call)
        try:
            result = jsontext.parse(returned)
        except Problem:
            result = None
        return _crash(call, result) if "FunctionError" in response else answer_in(result)


def event(call: Call) -> dict[str, Json]:
    caller = {"id": call.caller.id, "kind": call.caller.kind, "roles": list(call.caller.roles)}
    about = {"type": call.event_type, "name": call.name, "tenant": call.tenant, "tags": list(call.tags)}
    return about | {"caller": caller, "body": jsontext.dumps(call.request())}


def answer_in(result: Json) -> Answer | None:
    """Of what a handler returned."""
    match result:
        case {"body": None}:
            return None
        case {"body": str(body)} if len(body.encode()) > limits.BODY_BYTES:
            return Answer(success=False, error=f"The answer is larger than {limits.BODY_BYTES:,} bytes.")
        case {"body": str(body)}:
            try:
                return Answer.read(jsontext.parse(body))
            except Problem as problem:
                return Answer(success=False, error=problem.message)
    return Answer(success=False, error="The function did not return an object whose body is JSON text.")


def _crash(call: Call, result: Json) -> Answer:
    kind, message = (result.get(name) if isinstance(result, dict) else None for name in ("errorType", "errorMessage"))
    if kind == "Sandbox.Timedout":
        raise timed_out(call)
    if kind in ("Runtime.ExitError", "Runtime.OutOfMemory"):
        raise disconnected(call)
    return Answer.read({"error": message})

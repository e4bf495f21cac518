"""What no client of the API can see. These use your own AWS credentials."""

import json
from collections.abc import Callable
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from everstate import aws, clock
from everstate.history.events import SOURCE
from everstate.local import template
from everstate.operations.check.api_probes import new_entity
from everstate.operations.check.visit import SKIPPED, WARNING, Probes, Stack, Verdict, Visit

PROBES = Probes()

_USUAL_CONCURRENCY = 1000
_CLOCK_SKEW = 300 * clock.SECOND


def _stack(visit: Visit) -> Stack:
    if visit.stack is None:
        raise Verdict("needs --stack", status=SKIPPED)
    return visit.stack


def _service(name: str, **options: Any) -> Callable[..., Any]:
    client = aws.client(name, **options)

    def call(operation: str, **request: Any) -> Any:
        try:
            return getattr(client, operation)(**request)
        except (BotoCoreError, ClientError) as error:
            denied = isinstance(error, ClientError) and error.response["ResponseMetadata"]["HTTPStatusCode"] == 403
            cause = "Your own AWS credentials lack this right." if denied or "AccessDenied" in str(error) else ""
            raise Verdict(str(error), cause) from None

    return call


@PROBES.add("sweeper", "one run", "It crashed, or its role may not use the table or delete from the bucket.")
def _sweeper(visit: Visit) -> None:
    name, timeout = f"{_stack(visit).name}-sweeper", template.functions()["sweeper"].timeout
    reply = _service("lambda", attempts=1, read_timeout=timeout + 10)("invoke", FunctionName=name, Payload=b"{}")
    answer = json.load(reply["Payload"])
    if "FunctionError" in reply:
        raise Verdict(f"It ended with {answer.get('errorType', 'an error')}.")
    visit.expect(not answer["failures"], f"Chores that failed: {answer['failures']}. The log has their causes.")


@PROBES.add(
    "events",
    "a change, through the bus to a subscriber",
    "The projector is not running, or its role may not put events on the bus.",
)
def _events(visit: Visit) -> None:
    stack, sqs = _stack(visit), _service("sqs")
    path = f"/api/v1/entities/{(entity_id := new_entity(visit))}"
    queue = _subscribe(visit, stack.outputs["BusName"], {"source": [SOURCE], "detail": {"entity_id": [entity_id]}}, sqs)

    def arrived() -> Any:
        visit.send("PATCH", path, {"description": str(clock.now())})  # each time: a new rule misses the first events
        return sqs("receive_message", QueueUrl=queue, WaitTimeSeconds=2).get("Messages")

    visit.wait_for("the event", arrived)


def _subscribe(visit: Visit, bus: str, pattern: dict[str, Any], sqs: Callable[..., Any]) -> str:
    """A new queue, and a rule that sends it the events that match."""
    events, name = _service("events"), visit.name
    queue: str = sqs("create_queue", QueueName=name)["QueueUrl"]
    visit.afterwards(f"delete the SQS queue {name}", lambda: sqs("delete_queue", QueueUrl=queue))
    rule = events("put_rule", Name=name, EventBusName=bus, EventPattern=json.dumps(pattern))["RuleArn"]
    visit.afterwards(f"delete the rule {name}", lambda: events("delete_rule", Name=name, EventBusName=bus))
    arn = sqs("get_queue_attributes", QueueUrl=queue, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
    statement = {
        "Effect": "Allow",
        "Principal": {"Service": "events.amazonaws.com"},
        "Action": "sqs:SendMessage",
        "Resource": arn,
        "Condition": {"ArnEquals": {"aws:SourceArn": rule}},
    }
    policy = json.dumps({"Version": "2012-10-17", "Statement": [statement]})
    sqs("set_queue_attributes", QueueUrl=queue, Attributes={"Policy": policy})
    targets = {"Rule": name, "EventBusName": bus}
    events("put_targets", Targets=[{"Id": name, "Arn": arn}], **targets)
    visit.afterwards(f"remove the target of the rule {name}", lambda: events("remove_targets", Ids=[name], **targets))
    return queue


@PROBES.add("logs", "a request's line in the log group", "The functions' roles may not write logs.")
def _logs(visit: Visit) -> None:
    name = f"{_stack(visit).name}-console"
    function = _service("lambda")("get_function_configuration", FunctionName=name)
    logs = _service("logs", read_timeout=30)
    search = {
        "logGroupName": function["LoggingConfig"]["LogGroup"],
        "startTime": (clock.now() - _CLOCK_SKEW) // 1000,
        "filterPattern": f'"{visit.send("GET", "/health").headers["x-request-id"]}"',
    }

    def found() -> Any:
        page = logs("filter_log_events", **search)
        while not page["events"] and "nextToken" in page:
            page = logs("filter_log_events", nextToken=page["nextToken"], **search)
        return page["events"]

    visit.wait_for("the line", found)


@PROBES.add("alarms", "all are there, and none is firing", "They were deleted, or the stack runs an older release.")
def _alarms(visit: Visit) -> None:
    stack, resources = _stack(visit), template.document()["Resources"].values()
    declared = [each["Properties"]["AlarmName"] for each in resources if each["Type"] == "AWS::CloudWatch::Alarm"]
    names = [name["Fn::Sub"].replace("${AWS::StackName}", stack.name) for name in declared]
    alarms = _service("cloudwatch")("describe_alarms", AlarmNames=names)["MetricAlarms"]
    missing = set(names) - {alarm["AlarmName"] for alarm in alarms}
    visit.expect(not missing, f"Missing: {', '.join(sorted(missing))}.")
    if firing := [alarm["AlarmName"] for alarm in alarms if alarm["StateValue"] == "ALARM"]:
        raise Verdict(f"firing: {', '.join(firing)}", status=WARNING)


@PROBES.add("concurrency", "the account's Lambda quota", "Lambda cannot be reached.")
def _concurrency(visit: Visit) -> None:
    _stack(visit)
    quota = _service("lambda")("get_account_settings")["AccountLimit"]["ConcurrentExecutions"]
    if quota < _USUAL_CONCURRENCY:
        raise Verdict(f"this account runs only {quota} functions at once: raise it in Service Quotas", status=WARNING)

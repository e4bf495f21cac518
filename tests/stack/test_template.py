"""What a deployment relies on and no local run would miss."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from everstate import blobs, runtime, telemetry
from everstate.blobs.s3 import S3Blobs
from everstate.local import template
from everstate.table.dynamodb import INDEX
from layers import build
from tests.stack import parameters

RESOURCES = template.document()["Resources"]
GLOBALS = template.document()["Globals"]["Function"]
FUNCTIONS = template.functions()
(MAPPING,) = FUNCTIONS["projector"].triggered_by("DynamoDB")


def of_type(kind):
    return {name: resource["Properties"] for name, resource in RESOURCES.items() if resource["Type"] == kind}


def read(path):
    return (template.ROOT / path).read_text()


@pytest.mark.parametrize("logical_id", ["Table", "Bucket", "FailedBatches", "UserPool"])
def test_data_outlives_the_stack_unless_its_first_deployment_rolls_back(logical_id):
    assert RESOURCES[logical_id]["DeletionPolicy"] == "RetainExceptOnCreate"
    assert RESOURCES[logical_id]["UpdateReplacePolicy"] == "Retain"


def test_the_table_is_on_demand_recoverable_and_indexed():
    table = template.properties("Table")
    assert table["BillingMode"] == "PAY_PER_REQUEST"
    assert table["PointInTimeRecoverySpecification"]["PointInTimeRecoveryEnabled"] is True
    assert [index["IndexName"] for index in table["GlobalSecondaryIndexes"]] == [INDEX]


def test_every_bucket_is_private_and_takes_only_tls():
    policies = {policy["Bucket"]["Ref"]: policy for policy in of_type("AWS::S3::BucketPolicy").values()}
    for name, bucket in of_type("AWS::S3::Bucket").items():
        assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
        (statement,) = policies[name]["PolicyDocument"]["Statement"]
        assert (statement["Effect"], statement["Condition"]) == ("Deny", {"Bool": {"aws:SecureTransport": False}})


def test_only_temporary_blobs_expire():
    (rule,) = template.properties("Bucket")["LifecycleConfiguration"]["Rules"]
    assert (rule["Prefix"], rule["ExpirationInDays"]) == (f"{blobs.TEMPORARY}/", blobs.TEMPORARY_DAYS)


def test_a_signed_link_leads_to_the_bucket_s_own_region(monkeypatch):
    """S3's global host only redirects to a new bucket's region, where the signature no longer holds."""
    monkeypatch.delenv("AWS_ENDPOINT_URL", raising=False)
    link = S3Blobs("data", region_name="eu-central-1").link("temporary/answers/1", "text/csv")
    assert link.startswith("https://data.s3.eu-central-1.amazonaws.com/")


def test_a_browser_may_send_every_method_and_header_that_the_apis_describe():
    cors = template.properties("Api")["CorsConfiguration"]
    document = json.loads(read("functions/console/static/openapi.json"))
    operations = [pair for path in document["paths"].values() for pair in path.items()]
    inputs = [each for _, operation in operations for each in operation.get("parameters", [])]
    inputs += [*document["components"]["parameters"].values(), *document["components"]["securitySchemes"].values()]
    assert {method.upper() for method, _ in operations} <= set(cors["AllowMethods"])
    assert {each["name"] for each in inputs if each.get("in") == "header"} <= set(cors["AllowHeaders"])


def test_every_log_expires():
    groups = of_type("AWS::Logs::LogGroup")
    assert all(group["RetentionInDays"] == {"Ref": "LogRetentionDays"} for group in groups.values())
    assert GLOBALS["LoggingConfig"]["LogGroup"]["Ref"] in groups


def test_access_logs_hold_no_path_query_or_header():
    fields = json.loads(template.properties("Api")["AccessLogSettings"]["Format"]).values()
    assert "$context.requestId" in fields
    assert not any(re.search(r"path|query|header|authorizer", field, re.IGNORECASE) for field in fields)


def test_nobody_can_sign_up_or_write_their_own_rights():
    assert template.properties("UserPool")["AdminCreateUserConfig"]["AllowAdminCreateUserOnly"] is True
    assert template.properties("UserPoolClient")["WriteAttributes"] == ["name"]


def test_cognito_is_made_only_without_clerk():
    made = parameters.resources(template.document(), ClerkIssuer="https://clerk.example.com", HostedSignInPrefix="acme")
    assert "AWS::Cognito::" not in str(made)
    assert "cognito-idp:" not in str(made)


def test_the_template_sets_exactly_the_settings_that_the_runtime_reads():
    declared = {name for name in GLOBALS["Environment"]["Variables"] if name.startswith("EVERSTATE_")}
    assert declared == set(runtime.Settings.__struct_encode_fields__)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))
def test_a_function_has_one_name_for_the_build_the_invoker_and_its_package(function):
    assert function.logical_id == f"{function.name.title()}Function"
    assert template.properties(function.logical_id)["FunctionName"] == {
        "Fn::Sub": f"${{AWS::StackName}}-{function.name}"
    }
    assert RESOURCES[function.logical_id]["Metadata"] == {"BuildMethod": "makefile", "ContextPath": "layers"}


def test_a_function_behind_the_gateway_times_out_before_the_gateway_does():
    assert all(function.timeout < 30 for function in FUNCTIONS.values() if function.triggered_by("HttpApi"))


def test_a_bad_record_neither_blocks_the_stream_for_long_nor_vanishes():
    assert MAPPING["StartingPosition"] == "TRIM_HORIZON"
    assert MAPPING["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
    assert MAPPING["MaximumRetryAttempts"] > 0
    assert 0 < MAPPING["MaximumRecordAgeInSeconds"] < 24 * 3600
    bucket = MAPPING["DestinationConfig"]["OnFailure"]["Destination"]["Fn::GetAtt"].removesuffix(".Arn")
    assert RESOURCES[bucket]["Type"] == "AWS::S3::Bucket"


def test_an_alarm_watches_a_metric_that_is_published(monkeypatch):
    monkeypatch.setattr(telemetry.metrics.provider, "service", "as POWERTOOLS_SERVICE_NAME sets it")
    for alarm in of_type("AWS::CloudWatch::Alarm").values():
        (dimension,) = alarm.get("Dimensions", [{"Name": None}])
        if dimension["Name"] == "EventSourceMappingUUID":
            assert MAPPING["MetricsConfig"] == {"Metrics": ["EventCount"]}
        if not alarm["Namespace"].startswith("AWS/"):
            function = template.properties(dimension["Value"]["Ref"])
            assert function["Environment"]["Variables"]["POWERTOOLS_SERVICE_NAME"] == function["FunctionName"]
            assert (alarm["Namespace"], alarm["MetricName"], dimension["Name"]) == failure_metric()


def failure_metric():
    telemetry.log_failure(RuntimeError())
    (published,) = telemetry.metrics.serialize_metric_set()["_aws"]["CloudWatchMetrics"]
    telemetry.metrics.clear_metrics()
    return published["Namespace"], published["Metrics"][0]["Name"], *published["Dimensions"][0]


def test_every_alarm_tells_the_topic_and_has_instructions():
    for alarm in of_type("AWS::CloudWatch::Alarm").values():
        assert alarm["AlarmActions"] == {"Fn::If": ["HasAlarmTopic", [{"Ref": "AlarmTopicArn"}], []]}
        assert alarm["AlarmName"]["Fn::Sub"].removeprefix("${AWS::StackName}-") in read("docs/operations.md")


def test_every_parameter_and_output_is_documented():
    for name in (*template.document()["Parameters"], *template.document()["Outputs"]):
        assert f"`{name}`" in read("docs/deploying.md")


def test_sam_local_gets_its_environment_file_by_default():
    defaults = tomllib.loads(read("samconfig.toml"))["default"]
    for command in ("local_invoke", "local_start_api"):
        assert defaults[command]["parameters"]["env_vars"] == "events/sam-local-env.json"


def test_the_layer_has_the_versions_that_the_tests_run_on():
    assert set(read("layers/dependencies/requirements.txt").split()) <= set(read("requirements.txt").split())


def test_the_layer_keeps_the_model_of_every_service_that_the_functions_call():
    package = Path(template.ROOT, "shared", "everstate")
    deployed = [p for p in package.rglob("*.py") if p.relative_to(package).parts[0] not in build.COMMAND_LINE_ONLY]
    named = re.compile(r'(?:aws\.client\(\s*|^    service(?:, signature)? = )"([\w-]+)"', re.MULTILINE)
    called = {name for path in deployed for name in named.findall(path.read_text())}
    assert called == build.SERVICES

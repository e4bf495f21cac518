"""The stack's optional parts, and what each new function needs in order to have them."""

import json
import re

import pytest

from everstate.local import template
from tests.stack import parameters

DOCUMENT = template.document()
FUNCTIONS = template.functions().values()
BEHIND_THE_GATEWAY = [function for function in FUNCTIONS if function.triggered_by("HttpApi")]
IN_THE_BACKGROUND = [function for function in FUNCTIONS if function not in BEHIND_THE_GATEWAY]


def for_each(functions):
    return pytest.mark.parametrize("function", functions, ids=lambda function: function.name)


def made(kind, **given):
    found = parameters.resources(DOCUMENT, **given)
    return {name: each["Properties"] for name, each in found.items() if each["Type"] == f"AWS::{kind}"}


def parameters_behind(node):
    """By name, in a `!Sub`, or by way of a condition."""
    words = set(re.findall(r'(?:"Ref": "|"Fn::If": \["|"Condition": "|\$\{)(\w+)', json.dumps(node)))
    indirect = (parameters_behind(DOCUMENT["Conditions"][name]) for name in words & DOCUMENT["Conditions"].keys())
    return (words & DOCUMENT["Parameters"].keys()).union(*indirect)


@pytest.mark.parametrize(("given", "table", "pool"), [("false", False, "INACTIVE"), ("true", True, "ACTIVE")])
def test_deletion_protection_covers_the_table_and_the_pool(given, table, pool):
    assert made("DynamoDB::Table", DeletionProtection=given)["Table"]["DeletionProtectionEnabled"] is table
    assert made("Cognito::UserPool", DeletionProtection=given)["UserPool"]["DeletionProtection"] == pool


@pytest.mark.parametrize(("given", "warm"), [({}, None), ({"WarmThroughput": "9000"}, {"WriteUnitsPerSecond": "9000"})])
def test_warm_throughput_covers_the_table_and_its_indexes_when_asked_for(given, warm):
    table = made("DynamoDB::Table", **given)["Table"]
    assert all(part.get("WarmThroughput") == warm for part in (table, *table["GlobalSecondaryIndexes"]))


def test_a_domain_is_optional_and_mapped_at_the_root():
    assert not made("ApiGatewayV2::DomainName") | made("ApiGatewayV2::ApiMapping")
    (mapping,) = made("ApiGatewayV2::ApiMapping", DomainName="data.example.com").values()
    assert "ApiMappingKey" not in mapping


@pytest.mark.parametrize(("given", "traced"), [({}, False), ({"Tracing": "Active"}, True)])
def test_a_role_that_is_written_out_may_send_traces_only_when_tracing_is_on(given, traced):
    """SAM sees to the roles that it makes."""
    assert DOCUMENT["Globals"]["Function"]["Tracing"] == {"Ref": "Tracing"}
    for name, role in made("IAM::Role", **given).items():
        assert ("AWSXRayDaemonWriteAccess" in str(role["ManagedPolicyArns"])) is traced, name


def test_listing_streams_is_allowed_on_no_particular_resource():
    policies = [policy for role in made("IAM::Role").values() for policy in role["Policies"]]
    statements = [each for policy in policies for each in policy["PolicyDocument"]["Statement"]]
    assert {str(each["Resource"]) for each in statements if "dynamodb:ListStreams" in each["Action"]} == {"*"}


@for_each(BEHIND_THE_GATEWAY)
def test_a_function_behind_the_gateway_starts_from_a_snapshot_when_asked_to(function):
    off, on = (made("Serverless::Function", **given)[function.logical_id] for given in ({}, {"SnapStart": "true"}))
    assert (off["SnapStart"], on["SnapStart"]) == ({"ApplyOn": "None"}, {"ApplyOn": "PublishedVersions"})
    wanted = {
        "AutoPublishAlias": "live",
        "AutoPublishAliasAllProperties": True,
        "VersionDescription": {"Ref": "SharedLayer"},
        "VersionDeletionPolicy": "Delete",
    }
    assert {name: on.get(name) for name in wanted} == wanted
    assert on.get("EphemeralStorage", {"Size": 512})["Size"] == 512, "SnapStart allows no more"


@for_each(BEHIND_THE_GATEWAY)
def test_the_shared_layer_s_description_names_every_parameter_that_a_published_function_depends_on(function):
    own = {name: value for name, value in template.properties(function.logical_id).items() if name != "Policies"}
    named = parameters_behind(template.properties("SharedLayer")["Description"])
    assert parameters_behind([DOCUMENT["Globals"], own]) - named == set()


@for_each(IN_THE_BACKGROUND)
def test_a_function_whose_crash_is_no_5xx_has_an_alarm(function):
    watched = [
        alarm.get("Dimensions") for alarm in made("CloudWatch::Alarm").values() if alarm["MetricName"] == "Errors"
    ]
    assert [{"Name": "FunctionName", "Value": {"Ref": function.logical_id}}] in watched


@for_each(FUNCTIONS)
def test_no_function_reserves_concurrency_which_a_new_account_would_refuse(function):
    assert "ReservedConcurrentExecutions" not in made("Serverless::Function")[function.logical_id]


def test_the_dashboard_is_json_and_shows_traffic_errors_latency_throttles_and_lag():
    widgets = json.loads(template.properties("Dashboard")["DashboardBody"]["Fn::Sub"])["widgets"]
    shown = {metric[1] for widget in widgets for metric in widget["properties"].get("metrics", [])}
    assert shown >= {"Count", "5xx", "Latency", "Throttles", "WriteThrottleEvents", "IteratorAge"}


def test_the_manual_gives_snapstart_s_price_for_the_functions_that_there_are():
    gigabytes = sum(function.memory for function in BEHIND_THE_GATEWAY) / 1024
    price = f"{gigabytes:.0f} GB of functions: **about ${gigabytes * 0.0000015046 * 30 * 86400:.0f} a month**"
    assert price in (template.ROOT / "docs" / "deploying.md").read_text()

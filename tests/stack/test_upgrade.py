"""Deploying over a stack of the last release, whose template is kept in last_release/, loses no data."""

import copy
from pathlib import Path

import pytest

from everstate.local import template
from tests.stack import parameters

RELEASED = parameters.read(Path(__file__).with_name("last_release") / "template.yaml")
CURRENT = template.document()

# What CloudFormation's reference says that it changes in place. Any other change counts as a replacement.
IN_PLACE = {
    "AWS::DynamoDB::Table": {
        "AttributeDefinitions",
        "DeletionProtectionEnabled",
        "GlobalSecondaryIndexes",
        "Tags",
        "WarmThroughput",
    },
    "AWS::S3::Bucket": {"CorsConfiguration", "LifecycleConfiguration", "Tags"},
    "AWS::Cognito::UserPool": {
        "AccountRecoverySetting",
        "AdminCreateUserConfig",
        "AutoVerifiedAttributes",
        "DeletionProtection",
        "EmailConfiguration",
        "EnabledMfas",
        "MfaConfiguration",
        "Policies",
        "UserAttributeUpdateSettings",
        "VerificationMessageTemplate",
    },
    "AWS::Cognito::UserPoolClient": set(),  # a new client would have another id, and refuse every token in use
    "AWS::Cognito::UserPoolGroup": {"Description"},  # a new group would have no members
    "AWS::Events::EventBus": {"Tags"},  # nor a new bus the subscribers' rules
}


def losses(before, after):
    found = []
    for name, old in before.items():
        if old["Type"] not in IN_PLACE:
            continue
        new = after.get(name, {})
        if new.get("Type") != old["Type"]:
            found.append(f"{name} is removed")
        else:
            changed = differing(old["Properties"], new["Properties"]) - IN_PLACE[old["Type"]]
            found += [f"{name} is replaced for {key}" for key in sorted(changed)]
    return found + (index_faults(before["Table"], after["Table"]) if "Table" in after else [])


def index_faults(before, after):
    """One update adds or drops one index, and cannot change an index's keys or projection."""
    old, new = (
        {index["IndexName"]: (index["KeySchema"], index["Projection"]) for index in indexes}
        for indexes in (table["Properties"]["GlobalSecondaryIndexes"] for table in (before, after))
    )
    changed = differing(old, new)
    altered = [f"{name} is altered" for name in changed & old.keys() & new.keys()]
    return altered + ["more than one index changes"] * (len(changed) > 1)


def differing(old, new):
    return {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}


@pytest.mark.parametrize("provider", [{}, {"ClerkIssuer": "https://clerk.example.com"}], ids=["cognito", "clerk"])
@pytest.mark.parametrize("options", [{}, {"DeletionProtection": "true", "WarmThroughput": "9000"}], ids=["as is", "on"])
def test_an_upgrade_replaces_no_table_bucket_or_pool_and_changes_one_index_at_most(provider, options):
    before, after = parameters.resources(RELEASED, **provider), parameters.resources(CURRENT, **provider, **options)
    assert losses(before, after) == []


def test_an_upgrade_keeps_every_parameter_default_output_and_function_name():
    assert parameters.defaults(RELEASED).items() <= parameters.defaults(CURRENT).items()
    assert differing(RELEASED["Outputs"], CURRENT["Outputs"]) & RELEASED["Outputs"].keys() == set()
    for name, resource in RELEASED["Resources"].items():
        if resource["Type"] in ("AWS::Serverless::Function", "AWS::Serverless::HttpApi"):
            assert template.properties(name).get("FunctionName") == resource["Properties"].get("FunctionName")


@pytest.mark.parametrize(
    ("name", "change", "loss"),
    [
        ("Table", lambda table: table.update(TableName="data"), "Table is replaced for TableName"),
        ("Table", lambda table: table["KeySchema"].pop(), "Table is replaced for KeySchema"),
        (
            "Table",
            lambda table: table["GlobalSecondaryIndexes"][0].update(IndexName="x"),
            "more than one index changes",
        ),
        ("Table", lambda table: table["GlobalSecondaryIndexes"][0].update(Projection={}), "by-group is altered"),
        ("Bucket", lambda bucket: bucket.update(BucketName="data"), "Bucket is replaced for BucketName"),
        ("UserPool", lambda pool: pool.pop("UsernameAttributes"), "UserPool is replaced for UsernameAttributes"),
    ],
)
def test_the_comparison_sees_a_loss(name, change, loss):
    before = parameters.resources(RELEASED)
    after = copy.deepcopy(before)
    change(after[name]["Properties"])
    assert losses(before, after) == [loss]
    del after[name]
    assert losses(before, after) == [f"{name} is removed"]

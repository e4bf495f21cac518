"""Holds each role to the calls of a recorded run. It follows that run, so pytest collects it only by name."""

import pytest

from everstate.local import template
from tests.stack import recorder, translated

# Lambda makes these with the function's role, to feed it from the stream and to save the batches that fail.
BY_THE_MAPPING = {
    ("dynamodb:DescribeStream", "Table/stream/*"),
    ("dynamodb:GetRecords", "Table/stream/*"),
    ("dynamodb:GetShardIterator", "Table/stream/*"),
    ("dynamodb:ListStreams", "*"),
    ("s3:ListBucket", "FailedBatches"),
    ("s3:PutObject", "FailedBatches/*"),
}

pytestmark = pytest.mark.parametrize("function", template.functions().values(), ids=lambda function: function.name)


@pytest.fixture
def needed(function):
    by_lambda = BY_THE_MAPPING if function.triggered_by("DynamoDB") else ()
    return recorder.recorded()[function.name] | dict.fromkeys(by_lambda, "the event source mapping")


def test_a_role_allows_every_call_that_its_function_makes(function, needed):
    allowed = translated.allowed(function)
    assert {pair: test for pair, test in needed.items() if pair not in allowed} == {}


def test_a_role_allows_nothing_else(function, needed):
    assert translated.allowed(function) - needed.keys() == set()


def test_a_role_takes_no_managed_policy_but_the_one_for_logs(function):
    policies = translated.role(function)["ManagedPolicyArns"]
    (policy,) = (each for each in policies if "IsTraced" not in str(each))
    assert "/AWSLambdaBasicExecutionRole" in str(policy)

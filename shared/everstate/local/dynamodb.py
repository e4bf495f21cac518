"""A table in DynamoDB Local or the like, made from the template's own definition."""

import re
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from everstate import aws
from everstate.local import template
from everstate.problem import Cause, Problem
from everstate.table import dynamodb
from everstate.table.dynamodb import DynamoTable


def connection(endpoint: str, table: str) -> dict[str, Any]:
    """Dummy credentials, so that real ones never go to an endpoint.

    DynamoDB Local keeps a database per access key, and every stream that a database ever had slows its writes. So each
    table has a key of its own.
    """
    return {
        "endpoint_url": endpoint,
        "region_name": "us-east-1",
        "aws_access_key_id": re.sub("[^A-Za-z0-9]", "", table),
        "aws_secret_access_key": "local",
        "read_timeout": 60,  # it answers parallel calls one by one, so a slow reply is not a lost one
    }


def open_table(endpoint: str, name: str) -> DynamoTable:
    try:
        client = dynamodb.connect(**connection(endpoint, name))
        create_if_missing(client, name)
    except (BotoCoreError, ClientError, ValueError) as error:
        raise Problem(Cause.UNAVAILABLE, f"Cannot reach DynamoDB at {endpoint}.") from error
    return DynamoTable(client, name)


def create_if_missing(client: Any, name: str) -> None:
    wanted = template.properties("Table")
    shape = {key: wanted[key] for key in ("AttributeDefinitions", "BillingMode", "KeySchema")}
    shape["GlobalSecondaryIndexes"] = [
        {key: index[key] for key in ("IndexName", "KeySchema", "Projection")}
        for index in wanted["GlobalSecondaryIndexes"]
    ]
    stream = wanted["StreamSpecification"] | {"StreamEnabled": True}
    try:
        client.create_table(TableName=name, StreamSpecification=stream, **shape)
    except ClientError as error:
        if aws.error_code(error) != "ResourceInUseException":
            raise
    client.get_waiter("table_exists").wait(TableName=name, WaiterConfig={"Delay": 1})

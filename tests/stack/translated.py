"""The template as CloudFormation gets it from SAM, and what its roles allow."""

import copy
import re
from functools import cache

from samtranslator.translator.transform import transform

from everstate.local import template


class _NoManagedPolicies:
    """SAM's own loader would ask IAM."""

    def load(self):
        return {}


@cache
def resources():
    return translate({})


def translate(parameters, change=None):
    """`change` gives properties by logical id."""
    document = copy.deepcopy(template.document())
    document["Globals"]["Function"]["CodeUri"] = "s3://artifacts/function.zip"
    for resource in document["Resources"].values():
        if resource["Type"] == "AWS::Serverless::LayerVersion":
            resource["Properties"]["ContentUri"] = "s3://artifacts/layer.zip"
    for logical_id, properties in (change or {}).items():
        document["Resources"][logical_id]["Properties"] |= properties
    return transform(document, parameters, _NoManagedPolicies())["Resources"]


def role(function):
    logical_id = _name(resources()[function.logical_id]["Properties"]["Role"])
    return resources()[logical_id]["Properties"]


def allowed(function):
    """Pairs of action and resource, as the recorder writes them, with every optional statement switched on."""
    statements = [
        statement["Fn::If"][1] if "Fn::If" in statement else statement
        for policy in role(function).get("Policies", [])
        for statement in policy["PolicyDocument"]["Statement"]
    ]
    assert all(statement["Effect"] == "Allow" for statement in statements)
    return {
        (action, _name(resource))
        for statement in statements
        for action in _listed(statement["Action"])
        for resource in _listed(statement["Resource"])
    }


def _listed(value):
    return value if isinstance(value, list) else [value]


def _name(resource):
    match resource:
        case {"Fn::GetAtt": str(attribute)}:
            return attribute.removesuffix(".Arn")
        case {"Fn::GetAtt": [logical_id, "Arn"]}:
            return logical_id
        case {"Fn::Sub": str(text)}:
            return re.sub(r"^\$\{(\w+)\.Arn\}", r"\1", text)
    return str(resource)

"""What a function loads as it starts. test_artifacts.py checks the built functions, after their first request."""

import subprocess
import sys

from everstate.local import template

FUNCTIONS = template.functions()


def printed_by(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=template.ROOT, text=True).split()


def loaded_by(names):
    handlers = ", ".join(f"functions.{name}.app" for name in names)
    return set(printed_by(f"import sys, everstate.aws, {handlers}; everstate.aws.client('s3'); print(*sys.modules)"))


def test_no_function_loads_boto3():
    assert not {"boto3", "s3transfer"} & loaded_by(FUNCTIONS)


def test_only_a_function_behind_the_gateway_loads_what_checks_tokens_and_bodies():
    background = [name for name, function in FUNCTIONS.items() if not function.triggered_by("HttpApi")]
    assert not {"cryptography", "jwt", "pydantic"} & loaded_by(background)
    assert {"cryptography", "jwt", "pydantic"} <= loaded_by(["entities"])  # so a snapshot holds them


def test_a_program_s_default_boto3_session_makes_the_clients():
    assert printed_by("""
from everstate import aws
print(aws.client("s3").meta.region_name)
import boto3
boto3.setup_default_session(region_name="eu-north-1")
print(aws.client("s3").meta.region_name, hasattr(aws.client("s3"), "upload_file"))
""") == ["us-east-1", "eu-north-1", "True"]

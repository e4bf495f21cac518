"""A test that uses `app` or `server` runs on SQLite, or on DynamoDB if EVERSTATE_TEST_DYNAMODB names an endpoint."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Set before anything imports boto3 or Powertools: no test may find real credentials or a metadata service.
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    SAM_CLI_TELEMETRY="0",
    POWERTOOLS_LOG_LEVEL="WARNING",
    POWERTOOLS_METRICS_DISABLED="true",
)
for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "EVERSTATE_DATA", "EVERSTATE_TOKEN", "EVERSTATE_URL"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def app(tmp_path):
    """A fresh stack in this process."""
    from tests.support.app import App

    with App(tmp_path / "data") as running:
        yield running


@pytest.fixture(scope="module")
def mocked():
    """AWS is moto, which then checks authenticator codes. Each start costs most of a second."""
    from moto import mock_aws

    with pytest.MonkeyPatch.context() as patch, mock_aws():
        patch.setenv("MOTO_COGNITO_IDP_USER_POOL_ENABLE_TOTP", "true")
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real `everstate serve` for the whole run. Use `server.new_tenant()` to keep clear of other tests."""
    from tests.support.server import Server

    with Server(tmp_path_factory.mktemp("server") / "data", "--grpc-port", "0") as running:
        yield running

"""Requests generated from the OpenAPI document get no 500, and answers that the document describes."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.robustness.world import APIS, DOCUMENT, operations, populate
from tests.support.app import DYNAMODB
from tests.support.server import Server

pytestmark = pytest.mark.ci

EXAMPLES = 4 if DYNAMODB else 12  # of each operation; DynamoDB Local is slow


@pytest.fixture(scope="module")
def fuzzed(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("fuzzed") / "data", "--workers", "1") as running:
        yield running


@pytest.mark.parametrize("api", APIS)
def test_generated_requests_are_answered_as_documented(fuzzed, api):
    import schemathesis  # only `make test`'s dependencies may be imported while collecting

    schema = schemathesis.openapi.from_dict(DOCUMENT)
    for method, path, _ in operations(api):
        exercise(fuzzed.url, schema[path][method], *populate(fuzzed, api))


def exercise(url, operation, client, known):
    from schemathesis import GenerationMode
    from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

    credentials = {name: client.headers[name] for name in ("Authorization", "AppId")}
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(cases, st.booleans())
    def run(case, use_real_ids):
        if use_real_ids and case.path_parameters:
            case.path_parameters = {name: known.get(name, value) for name, value in case.path_parameters.items()}
        response = case.call(base_url=url, headers=credentials)
        # 501 is how two of the APIs refuse a feature.
        assert response.status_code < 500 or response.status_code == 501, (case.as_curl_command(), response.text)
        if "x-request-id" in response.headers:  # not the gateway's own refusal
            case.validate_response(response, checks=[content_type_conformance, response_schema_conformance])

    run()

"""Behind an alias, a change takes effect only if CloudFormation publishes a new version. This asks SAM's translator."""

import pytest

pytestmark = pytest.mark.ci


def version(change=None, **parameters):
    """CloudFormation publishes anew when the resource's name or its description changes."""
    from tests.stack import translated

    resources = translated.translate(parameters, change)
    (name,) = (name for name in resources if name.startswith("ItemsFunctionVersion"))
    assert resources[name]["DeletionPolicy"] == "Delete"
    assert "ItemsFunctionAliaslive" in str(resources["Api"]["Properties"]["Body"]["paths"]["/api/v1/items"])
    return name, resources[name]["Properties"]["Description"]


@pytest.mark.parametrize("given", [{"SnapStart": "true"}, {"PurgeAfterDays": 7}, {"ClerkAuthorizedParties": "a"}])
def test_a_new_value_of_a_function_s_parameter_publishes_a_version(given):
    assert version(**given) != version()


@pytest.mark.parametrize(
    "change",
    [
        {"SharedLayer": {"ContentUri": "s3://artifacts/new.zip"}},
        {"DependenciesLayer": {"ContentUri": "s3://artifacts/new.zip"}},
        {"ItemsFunction": {"CodeUri": "s3://artifacts/new.zip"}},
        {"ItemsFunction": {"Timeout": 20}},
    ],
)
def test_new_code_or_a_new_setting_publishes_a_version(change):
    assert version(change) != version()


def test_another_parameter_publishes_none_since_lambda_refuses_a_version_that_changes_nothing():
    assert version(ThrottleRate=9) == version()

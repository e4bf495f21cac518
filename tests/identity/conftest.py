import pytest

from tests.support.people import CognitoPeople, LocalPeople


@pytest.fixture
def local(app):
    return LocalPeople(app)


@pytest.fixture
def cognito(app, mocked):
    return CognitoPeople(app)


@pytest.fixture(params=["local", "cognito"])
def people(request):
    return request.getfixturevalue(request.param)

import pytest

from tests.support.people import CognitoPeople, LocalPeople


@pytest.fixture
def local(app):
    return LocalPeople(app)


@pytest.fixture
def cognito(app, mocked):
    return CognitoPeople(app)


@pytest.fixture(params=["local", pytest.param("cognito", marks=pytest.mark.ci)])
def people(request):
    return request.getfixturevalue(request.param)

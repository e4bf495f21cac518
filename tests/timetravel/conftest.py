import pytest

from tests.timetravel.families import OWNED, SHARED, Orders, Wells


def _of_each(kinds):
    @pytest.fixture(params=kinds, ids=lambda kind: kind.family)
    def collection(request, app):
        return request.param(app)

    return collection


anyone = _of_each(OWNED + SHARED)
owned = _of_each(OWNED)
shared = _of_each(SHARED)


@pytest.fixture
def orders(app):
    return Orders(app)


@pytest.fixture
def wells(app):
    return Wells(app)

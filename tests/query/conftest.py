from tests.datasets.conftest import admin, member, project, wells  # noqa: F401 (fixtures)
from tests.models.conftest import api, orders, shop  # noqa: F401

"""Routes that are loaded by their first request."""

from everstate.local import template
from everstate.web import Api, Later
from everstate.web.routes import PARAMETER


def test_every_path_of_a_later_module_holds_one_of_its_marks():
    handlers = [function.handler() for function in template.functions().values()]
    groups = [group for api in handlers if isinstance(api, Api) for group in api.groups if isinstance(group, Later)]

    assert groups
    assert [r.path for group in groups for r in group if not group.may_serve(PARAMETER.sub("\0", r.path))] == []

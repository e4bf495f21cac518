"""XML takes its types from the model, and a workflow's misspelt keys are named."""

import pytest

from tests.models.client import ok

SAMPLE = {"zip": "AB1", "grade": "A", "n": 1, "ok": True, "tags": ["a"], "lines": [{"sku": "x", "w": {"_text": 1}}]}


@pytest.mark.parametrize("level", [None, "TYPE"])
@pytest.mark.parametrize(
    ("xml", "data"),
    [
        ('<o zip="10115"><grade>T</grade></o>', {"zip": "10115", "grade": "T"}),
        ("<o><n>-007</n><ok>0</ok><zip>1.50</zip></o>", {"n": -7, "ok": False, "zip": "1.50"}),
        ("<o><n>7</n><ok>T</ok><tags>1</tags><tags>f</tags></o>", {"n": 7, "ok": True, "tags": ["1", "f"]}),
        ("<o><lines><sku>12</sku><w>3</w></lines></o>", {"lines": [{"sku": "12", "w": {"_text": 3}}]}),
        ("<o><zip/><n/><tags/></o>", {"zip": "", "n": None, "tags": []}),
    ],
)
def test_where_the_model_has_a_field_its_type_decides(api, level, xml, data):
    api.define(SAMPLE, level=level)
    (entity_id,) = ok(api.http.post("/api/entity/XML/order/1", content=xml))[0]["entityIds"]
    assert api.data(entity_id) == data
    ok(api.http.put(f"/api/entity/XML/{entity_id}", content=xml))
    assert api.data(entity_id) == data


def test_a_near_miss_of_a_workflows_key_is_named_and_other_keys_are_welcome(api):
    api.define({})

    def imported(transition, **more):
        states = {"NEW": {"transitions": [{"name": "GO", "next": "END", **transition}]}, "END": {}}
        workflow = {"name": "w", "initialState": "NEW", "states": states, "desc": "", "annotations": {"manul": 1}}
        return ok(api.http.post("/api/model/order/1/workflow/import", json={"workflows": [workflow], **more}))

    assert imported({"manual": True, "colour": "red"}) == {"success": True}
    assert imported({"Manual": True, "processors": [{"name": "p", "confg": {}}]}, import_mode="MERGE")["warnings"] == [
        "'Manual' at $.workflows[0].states.NEW.transitions[0] is ignored. Did you mean 'manual'?",
        "'confg' at $.workflows[0].states.NEW.transitions[0].processors[0] is ignored. Did you mean 'config'?",
        "'import_mode' at $ is ignored. Did you mean 'importMode'?",
    ]

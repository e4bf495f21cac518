"""A value goes with its property, whichever way an entity comes back."""

import pytest

from everstate import clock
from tests.datasets.central import id_in, ok


def test_a_deleted_property_stays_only_in_older_versions_and_in_what_was_received(admin, wells):
    well = wells.add(depth="12", village="Kati")
    ok(admin.patch(well, json={"data": {"depth": ""}}))
    ok(admin.delete(f"{wells.path}/properties/depth"))

    first, newest = ok(admin.get(f"{well}/versions"))

    assert first["data"] == {"depth": "12", "village": "Kati"}
    assert (newest["data"], newest["dataReceived"]) == ({"village": "Kati"}, {"depth": ""})


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("added_first", [False, True])
def test_a_restored_entity_does_not_bring_the_value_back(admin, wells, in_bulk, added_first):
    well = wells.add(village="Kati")
    ok(admin.patch(well, json={"data": {"depth": "secret"}}))
    ok(admin.delete(well))
    ok(admin.delete(f"{wells.path}/properties/depth"))

    if added_first:
        wells.add_properties("depth")
        assert ok(admin.get(f"{well}?deleted=true"))["currentVersion"]["data"] == {"village": "Kati"}
        assert ok(wells.feed(filter="__system/deletedAt ne null"))["value"][0]["depth"] == ""
        table = admin.get(f"{wells.entities}.csv", params={"$filter": "__system/deletedAt ne null"}).text
        assert ("Kati" in table, "secret" in table) == (True, False)
    ok(admin.post(f"{wells.entities}/bulk-restore" if in_bulk else f"{well}/restore", json={"ids": [id_in(well)]}))
    assert wells.labels(search="secret") == []
    if not added_first:
        wells.add_properties("depth")

    assert ok(admin.get(well))["currentVersion"]["data"] == {"village": "Kati"}
    assert ok(admin.get(f"{well}/versions"))[-1]["data"] == {"village": "Kati"}
    assert "secret" not in admin.get(f"{wells.entities}.csv").text


def test_a_revert_does_not_put_the_value_into_a_new_property_of_that_name(admin, wells):
    well = wells.add(depth="12", village="Kati")
    ok(admin.patch(well, json={"data": {"depth": "", "village": "Bla"}}))
    ok(admin.delete(f"{wells.path}/properties/depth"))
    wells.add_properties("depth")

    reverted = ok(admin.post(f"/api/v1/history/entities/{id_in(well)}/revert", json={"version": 1}))

    assert reverted["content"]["data"] == {"village": "Kati"}


def test_the_new_propertys_own_value_survives_even_under_a_slow_clock(admin, wells, monkeypatch):
    ok(admin.delete(f"{wells.path}/properties/depth"))
    wells.add_properties("depth")
    now = clock.now
    monkeypatch.setattr(clock, "now", lambda: now() - 10 * clock.SECOND)

    ok(admin.delete(well := wells.add(depth="7")))
    ok(admin.post(f"{well}/restore"))

    assert ok(admin.get(well))["currentVersion"]["data"] == {"depth": "7"}

import pytest

from tests.datasets.central import Table, code, id_in, new_id, ok

EMPTY = {"type": "FeatureCollection", "features": []}


@pytest.fixture
def plots(admin, project):
    return Table(admin, project, "plots", "geometry", "crop")


def ids(plots, **query):
    return [each["id"] for each in ok(plots.client.get(f"{plots.entities}.geojson", params=query))["features"]]


def test_each_live_entity_with_a_valid_geometry_is_a_feature(admin, plots):
    point = plots.add(geometry="12.5 -8.25 350 4")
    left_out = [plots.add(), plots.add(geometry="91 0")]
    ok(admin.delete(deleted := plots.add(geometry="1 2")))

    shape = {"type": "Point", "coordinates": [-8.25, 12.5, 350]}
    expected = EMPTY | {"features": [{"type": "Feature", "id": id_in(point), "properties": None, "geometry": shape}]}
    assert ok(admin.get(f"{plots.entities}.geojson")) == ok(admin.get(f"{point}/geojson")) == expected
    assert [ok(admin.get(f"{each}/geojson")) for each in left_out] == [EMPTY, EMPTY]
    assert {code(admin.get(f"{each}/geojson")) for each in (deleted, f"{plots.entities}/{new_id()}")} == {"404.1"}
    assert ids(plots, **{"$filter": "__system/deletedAt ne null"}) == []


def test_filter_search_and_limit_narrow_the_features(admin, plots):
    rice, maize = (id_in(plots.add(crop=crop, geometry="1 2;3 4")) for crop in ("rice", "maize"))
    plots.add(crop="rice")

    assert ids(plots) == [maize, rice]
    assert ids(plots, limit=1) == [maize]
    assert ids(plots, **{"$filter": "crop eq 'rice'"}) == ids(plots, limit=1, **{"$search": "rice"}) == [rice]
    assert code(admin.get(f"{plots.entities}.geojson?limit=-1")) == "400.11"
    assert code(admin.get(f"{plots.entities}.geojson?$filter=(")) == "400.18"


def test_whoever_may_read_entities_may_read_their_places(wells, member):
    paths = f"{wells.entities}.geojson", f"{wells.add()}/geojson"
    viewer, collector = member("bob", "viewer"), member("carol", "formfill")

    assert [ok(viewer.get(path)) for path in paths] == [EMPTY, EMPTY]
    assert [code(collector.get(path)) for path in paths] == ["403.1", "403.1"]

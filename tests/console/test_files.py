import re
from urllib.parse import urljoin

import pytest

from everstate.blobs.s3 import S3Blobs
from everstate.local import template

STATIC = template.ROOT / "functions/console/static"


def policy(response):
    return {name: sources for name, *sources in map(str.split, response.headers["content-security-policy"].split(";"))}


@pytest.mark.parametrize("page", ["/", "/docs"])
def test_a_page_needs_no_credential_and_allows_only_our_own_code(app, page):
    response = app.bearing().get(page)
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    allowed = policy(response)
    assert allowed["default-src"] == allowed["frame-ancestors"] == allowed["trusted-types"] == ["'none'"]
    assert allowed["script-src"] == allowed["style-src"] == allowed["connect-src"] == ["'self'"]


def test_every_file_that_a_page_or_module_names_is_served(app):
    named = set()
    for path in [*STATIC.glob("*.html"), *STATIC.rglob("*.js")]:
        links = re.findall(r'(?:from ?|src=|href=)"((?:/console/|\.\.?/)[^"]+)"', path.read_text())
        named |= {urljoin(f"/console/{path.relative_to(STATIC)}", link) for link in links}
    assert "/console/vendor/preact.js" in named
    client = app.bearing()
    assert [url for url in named if client.get(url).status_code != 200] == []


def test_an_unchanged_file_is_not_sent_again(app):
    client = app.bearing()
    first = client.get("/console/main.js")
    assert first.headers["content-type"] == "text/javascript; charset=utf-8"
    assert client.get("/console/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert client.get("/console/lib/ui.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 200


@pytest.mark.parametrize("name", ["missing.js", "%2e%2e/app.py", "..%2ffiles.py", "lib", "%00", "a/b/c.js"])
def test_nothing_else_is_served(app, name):
    assert app.bearing().get(f"/console/{name}").status_code == 404


@pytest.mark.parametrize("region", ["us-east-1", "eu-west-1", "af-south-1", "cn-north-1"])
def test_a_deployed_page_may_follow_a_link_to_the_stacks_bucket(app, monkeypatch, region):
    for name, value in {"EVERSTATE_BUCKET": "shop-bucket", "AWS_REGION": region, "AWS_DEFAULT_REGION": region}.items():
        monkeypatch.setenv(name, value)
    link = S3Blobs("shop-bucket", region_name=region).link("temporary/answers/1", "text/csv")  # signed without any call
    assert link.partition("/temporary/")[0] in policy(app.bearing().get("/"))["connect-src"]


@pytest.mark.parametrize(
    ("named", "origins"),
    [
        ("", []),
        ("https://tiles.example.org/{z}/{x}/{y}.png?key=1", ["https://tiles.example.org"]),
        ("https://tiles.example.org; script-src *", []),
    ],
)
def test_images_come_from_elsewhere_only_if_the_deployer_names_a_source_of_tiles(app, monkeypatch, named, origins):
    monkeypatch.setenv("EVERSTATE_MAP_TILES", named)
    assert policy(app.bearing().get("/"))["img-src"] == ["'self'", *origins]
    assert app.bearing().get("/console/map").json()["tiles"] == (named if origins else None)


def test_every_library_keeps_its_licence_and_version():
    readme = (STATIC / "vendor/README.md").read_text()
    listed = dict(re.findall(r"\| `(\S+\.js)` \| `\S+` \d+\.\d+\.\d+ \|.*`(\S+\.LICENSE)`", readme))
    assert listed.keys() == {path.name for path in STATIC.glob("vendor/*.js")}
    assert all((STATIC / "vendor" / licence).stat().st_size for licence in listed.values())

"""The manual's commands run, and its links lead somewhere."""

import json
import re

import pytest
import yaml

from tests.support.walkthrough import ROOT, run_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language):
    return re.search(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)[1]


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        (
            "README.md",
            [
                '"title":"Launch plan"',
                '"old":"Launch plan"',
                '"title":"Green tea"',
                "Item deleted successfully",
                "0 created, 2 updated, 1 deleted\nlabel  price\nTea    4\nRice   9\n",
            ],
        ),
        ("docs/entities-and-items.md", ['"count":1']),
        ("docs/history.md", ['"note":"Typed in a hurry"', '"old":"Launch plan","new":"Lunch plan"', '"version":3']),
        ("docs/security.md", ['"user":"key_']),
    ],
)
def test_a_pages_commands_run(server, page, expected):
    output = run_page(page, server)
    assert [text for text in expected if text not in output] == []


def test_the_sample_event_is_a_real_ones_shape_and_suits_the_sample_subscriber(app, capsys):
    app.client().post("/api/v1/entities", json={"title": "One"})
    sample = json.loads(block("docs/history.md", "json"))
    assert sample["detail"].keys() == app.events()[0]["detail"].keys()
    pattern = yaml.safe_load(block("docs/history.md", "yaml"))["OrderPaid"]["Properties"]["Events"]["Paid"][
        "Properties"
    ]["Pattern"]
    assert all(sample["detail"][name] in allowed for name, allowed in pattern["detail"].items())
    exec(block("docs/history.md", "python"), subscriber := {})
    subscriber["handler"](sample, None)
    assert "to PAID" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor

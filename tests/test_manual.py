"""The manual's examples print what it shows, and its links lead somewhere."""

import json
import re

import pytest
import yaml

from tests.support.server import Server
from tests.support.walkthrough import ROOT, Example, examples, run_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_READ = {"README.md", "tutorial.md"}
SLOW = [pytest.mark.ci, pytest.mark.embedded]


def block(page, language):
    return re.search(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)[1]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.name, marks=[] if page.name in FIRST_READ else [pytest.mark.ci, pytest.mark.embedded]
        )
        for page in PAGES
        if examples(page)
    ],
)
def test_a_pages_examples_print_what_it_shows(page, tmp_path):
    flags = []
    if page.name == "processors.md":
        (tmp_path / "shop.py").write_text(block(page, "python"))
        flags = ["--processors", "shop.py"]
    with Server(tmp_path / ".everstate", "--workers", "1", *flags, cwd=tmp_path, dynamodb=None):
        outputs = run_page(page, tmp_path)
    ran = zip(examples(page), outputs, strict=True)
    wrong = [f"{example.commands}printed{printed}" for example, printed in ran if not example.shows(printed)]
    assert not wrong, "\n".join(wrong)


def test_output_must_be_shown_whole_but_for_its_gaps():
    example = Example("", "…\nTea  4\n")
    assert [example.shows(text) for text in ("Read.\nTea 4", "Tea 400", "Tea 4\nSalt 1")] == [True, False, False]


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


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

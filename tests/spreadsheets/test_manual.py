import re

import pytest

from tests.support.walkthrough import ROOT, run_page


@pytest.mark.parametrize(
    ("page", "ending", "count"), [("docs/spreadsheets.md", "unchanged", 4), ("docs/exports.md", "exported|in March", 3)]
)
def test_the_manual_shows_what_its_commands_print(server, page, ending, count):
    line = rf"(.* (?:{ending}))$"
    shown = re.findall(f"^# {line}", (ROOT / page).read_text(), re.MULTILINE)
    assert len(shown) == count
    assert re.findall(f"^{line}", run_page(page, server), re.MULTILINE) == shown

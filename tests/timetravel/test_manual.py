import pytest

from tests.support.walkthrough import run_page


@pytest.mark.ci
@pytest.mark.embedded
def test_the_page_s_commands_run(server):
    output = run_page("docs/time-travel.md", server)
    expected = [
        'updated  data/depth  "14"  "46"',
        "North  14     Kati",
        "South  22     Siby",
        "North  46\nSouth  72",
        "that would be 0 created, 2 updated, 0 deleted",
        '"rules":{"properties":["depth","village"]}',
    ]
    assert [text for text in expected if text not in output] == []

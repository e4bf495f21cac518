import pytest

from tests.support.server import Server
from tests.support.walkthrough import run_page
from tests.test_manual import block

PAGE = "docs/processors.md"


@pytest.mark.ci
def test_the_page_s_function_runs_as_the_page_says(tmp_path):
    (tmp_path / "shop.py").write_text(block(PAGE, "python"))
    with Server(tmp_path / "data", "--processors", tmp_path / "shop.py", "--workers", "1") as server:
        output = run_page(PAGE, server)
    shown = [part for line in block(PAGE, "text").splitlines() for part in line.split("…")]
    assert [part for part in shown if part not in output] == []

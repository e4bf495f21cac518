"""The pytest plugin of .ci/run: a skipped test fails the run, and a second driver can repeat only what concerns it."""

import pytest

TABLE_FIXTURES = {"app", "server"}
TABLE_NAMES = {"App", "Server", "DYNAMODB"}


def pytest_addoption(parser):
    parser.addoption("--only-with-table", action="store_true", help="only those that use a table, or are embedded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.parent.name == "faults" and not uses_table(item):
            item.add_marker("embedded")  # the simulation brings its own DynamoDB
    if config.getoption("--only-with-table"):
        config.hook.pytest_deselected(items=[item for item in items if not is_left_for_sqlite(item)])
        items[:] = filter(is_left_for_sqlite, items)


def is_left_for_sqlite(item):
    return bool(item.get_closest_marker("embedded")) or uses_table(item)


def uses_table(item):
    """By a fixture, or because its module or its area's conftest imports a way to make a stack."""
    conftest = item.config.pluginmanager.get_plugin(str(item.path.with_name("conftest.py")))
    return bool(TABLE_FIXTURES & set(item.fixturenames) or TABLE_NAMES & {*dir(item.module), *dir(conftest)})


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = [*reporter.stats.get("skipped", []), *reporter.stats.get("xfailed", [])] if reporter else []
    for report in skipped:
        reporter.write_line(f"\nCI allows no skipped test: {report.nodeid}", red=True)
    if skipped and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED

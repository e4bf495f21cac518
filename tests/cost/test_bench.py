import subprocess
import sys

import click
import pytest

from bench import report
from bench.client import loopback
from everstate.local import template


def bench(*arguments):
    command = [sys.executable, "-m", "bench", *arguments]
    return subprocess.run(command, cwd=template.ROOT, capture_output=True, text=True, timeout=300)


def test_only_a_plain_loopback_url_is_taken():
    refused = bench("batch", "--items-peer", "https://127.0.0.1:1")

    assert refused.returncode == 2
    assert "this machine only" in refused.stderr


@pytest.mark.parametrize("url", ["http://192.0.2.1:80", "http://peer.invalid", "http://0.0.0.0:80", "127.0.0.1:80"])
def test_any_other_host_is_refused_from_its_url_alone(url):
    with pytest.raises(ValueError):
        loopback(url)


def test_a_miss_fails_the_run_and_a_target_with_no_peer_is_neither_met_nor_missed(monkeypatch, capsys):
    monkeypatch.setattr(report, "misses", [])
    table = report.Report("Times.", "Request", "Ratio", "Target", "Result")
    table.row("alone", *report.raced(1, None, 2))
    table.row("ahead", *report.raced(1, 2, 2))
    report.fail_on_a_miss()
    table.row("behind", *report.raced(1, 1.9, 2))

    with pytest.raises(click.ClickException, match=r"Missed: behind \(request\)\."):
        report.fail_on_a_miss()
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "| alone | | 2x | not raced |",
        "| ahead | 2.0x | 2x | met |",
        "| behind | 1.9x | 2x | **missed** |",
    ]


@pytest.mark.ci
def test_a_race_with_no_peer_wins_nothing():
    finished = bench("race", "--size", "200")

    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.count("| not raced |") == 12
    assert [line for line in finished.stdout.splitlines() if "| met |" in line and "errors" not in line] == []

"""What a user's machine may have: another encoding, proxies, stale settings, stray files."""

import io
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from lidstone.flows.cli.app import main
from lidstone.tasks.cache import StepCache
from tests.folders import COMPANY, TERM, faults, write_close

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "runs" / "first")


@pytest.fixture
def dead_port():
    """The test holds this port, and does not listen on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def command(folder, *arguments, **variables):
    unset = ("prefect_api_url", "no_proxy")
    environment = {k: v for k, v in os.environ.items() if k.lower() not in unset} | variables
    program = Path(sys.executable).with_name("lidstone")
    return subprocess.run([program, *arguments], cwd=folder, env=environment, capture_output=True)


def test_a_minus_sign_survives_cp1252(tmp_path, monkeypatch):
    (tmp_path / "given.toml").write_text(
        "valuation_date = 2024-12-31\nmodules = { life = 5000 }\nlac_dt = -1234\n"
    )
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["aggregate", str(tmp_path / "given.toml")]) == 0
    print("ř ü", flush=True)
    assert b"-1,234" in stream.buffer.getvalue()
    assert b"\\u0159 \xfc" in stream.buffer.getvalue()


@pytest.mark.slow
def test_a_close_ignores_a_socks_proxy_and_prints_to_cp1252(tmp_path, dead_port):
    write_close(tmp_path, COMPANY.replace("Test", "Pojišťovna") + TERM)
    proxies = dict.fromkeys(("all_proxy", "https_proxy"), f"socks5://127.0.0.1:{dead_port}")
    done = command(tmp_path, "run", ".", "--no-report", PYTHONIOENCODING="cp1252", **proxies)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr
    assert "Pojiš\\u0165ovna" in done.stdout.decode("cp1252")


@pytest.mark.slow
@pytest.mark.parametrize("in_file", [False, True])
def test_a_dead_server_is_named_in_one_line(tmp_path, dead_port, in_file):
    url = f"http://127.0.0.1:{dead_port}/api"
    (write_close(tmp_path) / ".env").write_text(f"PREFECT_API_URL={url}\n" if in_file else "")
    done = command(tmp_path, "run", ".", **({} if in_file else {"PREFECT_API_URL": url}))
    (line,) = done.stderr.decode().splitlines()
    assert (done.returncode, f"names {url}" in line, ".env file" in line) == (1, True, True)


def test_verify_names_a_file_managers_files_and_passes(lidstone, run):
    assert lidstone("sign", run, "--name", "A reviewer", "--role", "Auditor").code == 0
    for name in (".DS_Store", "inputs/Thumbs.db", "../first.reviews/._review.json"):
        (run / name).write_bytes(b"\0")
    done = lidstone("verify", run)
    assert (done.code, ".DS_Store" in done.out, "inputs/Thumbs.db" in done.out) == (0, True, True)
    (run / "Thumbs.csv").write_bytes(b"\0")
    assert lidstone("verify", run, "--json").json["added"] == ["Thumbs.csv"]


def test_a_file_managers_files_cost_the_cache_nothing(tmp_path):
    cache = StepCache(tmp_path)
    entry = cache.entry("key", lambda folder: (folder / "result").write_text("1"))
    for folder in (tmp_path, entry.folder):
        (folder / ".DS_Store").write_bytes(b"\0")
    assert cache.entry("key", pytest.fail).was_cached
    assert cache.prune(0)[0] == 1


KILLED_RENDER = """
import os, signal, sys
from lidstone.flows.cli import main
from lidstone.flows.cli.commands import render

def half(results, manifest, folder, pool):
    (folder / "report.html").write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)

render.render = half
main(sys.argv[1:])
"""


@pytest.mark.slow
def test_a_render_that_is_killed_leaves_nothing(tmp_path):
    (out := tmp_path / "out").mkdir()
    arguments = [sys.executable, "-c", KILLED_RENDER, "render", FORMAT_1, "--out", out / "again"]
    done = subprocess.run(arguments, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert (done.returncode, list(out.iterdir())) == (-signal.SIGKILL, [])


@pytest.mark.parametrize("name", [".", "new/folder"])
def test_a_render_moves_into_a_folder_that_exists_or_not(lidstone, tmp_path, monkeypatch, name):
    def render(_results, _manifest, folder, pool):
        (folder / "report.html").write_text("whole")

    monkeypatch.setattr("lidstone.flows.cli.commands.render.render", render)
    assert lidstone("render", FORMAT_1, "--out", tmp_path / name).code == 0
    assert [each.name for each in (tmp_path / name).iterdir()] == ["report.html"]


@pytest.mark.parametrize("first", ["portfolio.term.lapse=0.2", "company=Other"])
def test_two_overrides_in_one_are_refused(tmp_path, first):
    (fault,) = faults(write_close(tmp_path), f"{first}\nrules=2027")
    assert "as an override of its own" in fault


def test_the_last_mark_says_which_run_is_final(lidstone, run):
    second = shutil.copytree(run, run.with_name("second"))
    reviewer = ["--name", "A reviewer", "--role", "Actuarial function"]
    for marked, flags, final in [
        (run, [], None),
        (second, ["--final"], "second"),
        (run, ["--final"], "first"),
        (second, [], "first"),
    ]:
        assert lidstone("sign", marked, *reviewer, *flags).code == 0
        done = lidstone("verify", second, "--json")
        assert (done.code, done.json["final_run"]) == (0, final)

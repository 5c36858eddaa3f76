"""`watch` and `replicate`."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import has_ended, start, wait_until

import stopwise
from stopwise.readers import arrivals
from stopwise.sources.seeds import Seeds

VALUES = np.random.default_rng(2).exponential(size=20_000)
TEXT = "".join(f"{x!r}\n" for x in VALUES.tolist())
CLASSICAL = ("--method", "classical", "--json")


def python(code, *arguments):
    return ["--", sys.executable, "-S", "-c", code, *arguments]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TEXT, ()),
        (TEXT + "the end\n", ()),
        (
            "sim v2, starting\nid,wait\n" + TEXT.replace("\n", "\r\n7,").join(["7,", "1"]),
            ("--column", "wait"),
        ),
        ('{"x": ' + TEXT.replace("\n", '}\n{"x": ') + "1}", ()),
    ],
    ids=range(4),
)
def test_a_pipe_stops_where_a_monitor_does(text, options, cli):
    monitor = stopwise.Monitor(width=0.1)
    monitor.update(VALUES)
    done = cli("watch", "--width", 0.1, "--json", *options, input=text)
    found, expected = json.loads(done.stdout), monitor.result()
    assert (done.returncode, found["n"], found["low"], found["seed"]) == (
        0,
        expected.n,
        expected.low,
        None,
    )


def test_a_bad_line_is_located_or_counted(cli):
    refused = cli("watch", "--width", 0.1, "--json", input="1\n2\nNA\n6\n")
    assert (refused.returncode, json.loads(refused.stdout)["n"]) == (
        2,
        2,
    )
    assert "line 3" in refused.stderr
    skipped = cli("watch", "--width", 0.1, "--json", "--skip-invalid", input="1\n2\nNA\n6")
    assert (skipped.returncode, *map(json.loads(skipped.stdout).get, ("estimate", "skipped"))) == (
        3,
        3,
        1,
    )


@pytest.mark.parametrize(("lines", "limit", "code"), [(30, 600, 0), (5, 2, 3), (0, 0.5, 3)])
def test_an_open_silent_pipe_is_answered(lines, limit, code):
    with start(
        "watch", "--width", 9, "--max-time", limit, *CLASSICAL, stdin=subprocess.PIPE
    ) as process:
        process.stdin.write("".join(TEXT.splitlines(True)[:lines]))
        process.stdin.flush()
        assert process.wait(90) == code
        assert json.loads(process.stdout.read())["n"] == lines


STUBBORN = """
import os, random, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if child := os.fork():
    with open("pids", "w") as file:
        file.write(f"{os.getpid()} {child}\\n")
    for _ in range(40):
        print(random.random())  # Never flushed, and far less than a buffer.
time.sleep(600)
"""


@pytest.mark.parametrize("ending", ["width", "signal"])
@pytest.mark.slow
def test_a_program_and_its_children_are_ended(ending, tmp_path):
    width, pids = (9 if ending == "width" else 1e-9), tmp_path / "pids"
    with start("watch", "--width", width, *CLASSICAL, *python(STUBBORN), cwd=tmp_path) as process:
        wait_until(lambda: pids.exists() and pids.read_text())
        if ending == "signal":
            process.send_signal(signal.SIGTERM)
        assert process.wait(90) == (0 if ending == "width" else 130)
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()), 10)


@pytest.mark.slow
def test_a_program_that_fails_keeps_its_whole_lines(cli):
    done = cli(
        "watch", "--width", 1, "--json", *python("print('1\\n3\\n99', end=''); raise SystemExit(7)")
    )
    assert (done.returncode, json.loads(done.stdout)["estimate"]) == (
        1,
        2,
    )
    assert "status 7" in done.stderr
    assert cli("watch", "--width", 1, "--", "./absent").returncode == 2
    assert "single run" in cli("watch", "--width", 1, "--scaling", "sectioning", input="1").stderr


def test_following_never_reads_half_a_line(tmp_path):
    from stopwise.readers import stream
    from stopwise.readers.choices import choices_of

    log = tmp_path / "sim.log"
    log.write_text("wait\n1\n2\n3")
    source = stream.Stream(
        label="", arrivals=arrivals.from_growing_file(log), options=choices_of({})
    )
    cursor = source.open(Seeds(0))

    def arrived():
        return [x for _ in range(3) for x in cursor.read(99).data.flat]

    assert arrived() == [1, 2]
    with log.open("a") as file:
        file.write("45\n6")
    assert arrived() == [345]
    log.write_text("")
    with pytest.raises(stopwise.InputError, match="cut or replaced"):
        arrived()


def test_follow_from_the_command_line(cli, tmp_path):
    (tmp_path / "sim.log").write_text(TEXT)
    assert cli("watch", "--follow", "sim.log", "--width", 0.1).returncode == 0


def test_seeds_are_distinct_and_fit_31_bits():
    seeds = [Seeds(1).distinct(i) for i in (*range(3000), 2**31 - 3)]
    assert len(set(seeds)) == len(seeds)
    assert 0 < min(seeds) < 2**24 < 2**30 < max(seeds) < 2**31 - 1
    assert seeds[0] != Seeds(2).distinct(0)


def test_replicate_passes_words_with_no_shell(cli, tmp_path):
    code = (
        "from sys import argv as a; print(a[1], file=open('seen', 'a')); print('hi\\n', a[2][2:])"
    )
    done = cli(
        "replicate",
        "--width",
        1e10,
        "--min-samples",
        5,
        *CLASSICAL,
        *python(code, "$(touch x); {a}", "s={seed}"),
    )
    assert (done.returncode, json.loads(done.stdout)["n"]) == (0, 5)
    assert (tmp_path / "seen").read_text() == "$(touch x); {a}\n" * 5
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ("sys.exit(3)", "exited with status 3"),
        ("time.sleep(600)", "timed out after 3 s"),
        ("pass", "printed nothing"),
        ("print('nan')", "is nan"),
        ("print('done')", "not a number"),
        ("print('1\\n2')", "--last-line"),
    ],
)
def test_a_failed_replication_shows_its_seed_and_stderr(action, words):
    code = f"import sys, time; print('trouble \\x1b[2J', file=sys.stderr, flush=True); {action}"
    result = stopwise.run(stopwise.program(python(code, "{seed}")[1:], timeout=3), width=1, rng=1)
    assert (result.reason, type(result.error)) == ("simulator_failed", stopwise.ProgramError)
    assert all(
        x in result.warnings[-1]
        for x in (words, f"seed {Seeds(1).child(0).distinct(0)}", "trouble \\x1b")
    )


def test_a_program_may_give_named_outputs():
    source = stopwise.program(
        ["echo", '{"a": {seed}, "b": 1{seed}, "name": "x"}'], outputs=["a", "b"]
    )
    assert list(stopwise.run(source, relative_width=9, method="classical")) == ["a", "b"]
    with pytest.raises(stopwise.InputError, match=r"no \{seed\}"):
        stopwise.program(["./sim"])


@pytest.mark.parametrize("lack", ["tty", "openpty"])
def test_without_terminals_a_program_writes_to_a_pipe(lack, monkeypatch):
    if lack == "tty":
        monkeypatch.setitem(sys.modules, "tty", None)
    else:
        monkeypatch.delattr(os, "openpty")
    command = [sys.executable, "-c", "import os; print(os.isatty(1))"]
    assert b"".join(arrivals.from_program(command)) == b"False\n"


def test_a_thread_reads_where_select_cannot():
    ours, theirs = os.pipe()
    data = arrivals._from_thread(ours)
    assert next(data) == b""
    os.write(theirs, b"1\n")
    os.close(theirs)
    assert b"".join(data) == b"1\n"

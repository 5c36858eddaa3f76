import errno
import os
import resource
import subprocess
import sys

import pytest

import stopwise

FOUND = stopwise.sweep(stopwise.models.normal, {"loc": [1, 2]}, width=1, rng=1)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.xlsx", "a.parquet", "a.html"])
def test_a_failed_write_leaves_the_earlier_file(name, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write = FOUND.write_report if name.endswith("html") else FOUND.to_csv
    (file := tmp_path / name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=name):
        write(file)
    assert (file.read_text(), os.listdir(tmp_path)) == ("earlier", [name])


def test_a_table_that_does_not_fit_destroys_no_earlier_one(tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    words = "sweep normal --vary loc=1,2,3 --width 1 --csv a.csv"
    done = subprocess.run(
        [sys.executable, "-m", "stopwise", *words.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert done.returncode == 2
    assert "cannot write 'a.csv'" in done.stderr
    assert (tmp_path / "a.csv").read_text() == "earlier"


def test_a_link_and_the_mode_stay(tmp_path):
    (file := tmp_path / "a.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(file)
    FOUND.to_csv(link)
    assert link.is_symlink()
    assert "estimate" in file.read_text()
    assert file.stat().st_mode & 0o777 == 0o600

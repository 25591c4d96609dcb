import itertools
import os
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from tjlc.base import atomic
from tjlc.base.atomic import atomic_write


def test_the_target_changes_only_at_the_end(tmp_path):
    target = tmp_path / "new" / "scan.nii.gz"
    with atomic_write(target) as temporary:
        temporary.write_text("whole")
        assert temporary.name.endswith(".nii.gz")
        assert not target.exists()
    assert [(file.name, file.read_text()) for file in target.parent.iterdir()] == [("scan.nii.gz", "whole")]


def test_an_interruption_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    target = tmp_path / "record.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(target) as temporary:
        temporary.write_text("ha")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("record.json", "old")]


@pytest.mark.parametrize(
    ("system", "refusals", "text"), [("win32", 2, "new"), ("win32", 99, "old"), ("linux", 1, "old")]
)
def test_only_windows_waits_for_a_reader_to_let_go(tmp_path, monkeypatch, system, refusals, text):
    target, attempts, really = tmp_path / "a.txt", itertools.count(), os.replace
    target.write_text("old")

    def replace(source, destination):
        if next(attempts) < refusals:
            raise PermissionError
        really(source, destination)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=lambda _: None))
    with pytest.raises(PermissionError) if text == "old" else nullcontext(), atomic_write(target) as temporary:
        temporary.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]

import pytest

from tjlc.io.atomic import atomic_write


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

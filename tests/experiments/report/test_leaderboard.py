"""The leaderboard, and the rule that times from two kernels are never ranked."""

import pytest
from made_up import CLIPS, SCENES, record, rows, stored

pytestmark = pytest.mark.slow

TENSORS = ("mri", *SCENES, *CLIPS)
RATES = (0.9, 0.95, 0.98, 0.99)


def timed(made, seconds, kernel="new"):
    made["cost"] |= {"seconds": seconds, "cpu_seconds": seconds}
    made["provenance"]["kernel"] = kernel
    return made


def runs_of(method, psnr, seconds, kernel="new"):
    """`psnr` takes the tensor's number and the rate."""
    cells = [(n, name, rate) for n, name in enumerate(TENSORS) for rate in RATES]
    return [timed(record(name, method, rate, psnr(n, rate)), seconds, kernel) for n, name, rate in cells]


@pytest.fixture
def board():
    """TJLC scores 30 + n on tensor n. The spline leads at 99% alone, TNN trails, and WSTNN lacks a cell."""
    return [
        *runs_of("tjlc", lambda n, rate: 30 + n, 10),
        *runs_of("spline", lambda n, rate: 30 + n + (1 + n / 10 if rate == 0.99 else -2), 1),
        *runs_of("tnn", lambda n, rate: 20 + 1.5 * n, 5),
        *runs_of("wstnn", lambda n, rate: 50, 1)[1:],
    ]


def test_means_ranks_and_times(tables, board):
    made = tables(board)
    means, others, ranks = (rows(made[f"leaderboard_{name}.csv"], "Method") for name in ("psnr", "untuned", "ranks"))
    assert list(means) == ["TNN", "SPLINE", "TJLC"]
    assert [means["TJLC"][f"{kind} 95%"] for kind in ("MRI", "Multispectral", "Video")] == ["30.00", "32.50", "37.50"]
    assert others["TJLC"]["All 90%"] == f"{30 + (1 + 5 + 6 + 10) / 4:.2f}"  # clay, akiyo, hall and container
    assert "presets were tuned on some slices of mri." in made["leaderboard_psnr.md"]

    assert [ranks["SPLINE"][key] for key in ("98% Rank", "99% Rank", "99% Diff.")] == ["2.0", "1.0", "1.50"]
    assert float(ranks["SPLINE"]["99% Diff. p"]) == pytest.approx(2 * 2 / 2**11, rel=0.01)

    each = rows(made["leaderboard_tensors.csv"], "Data", "Missing")
    assert "tuned on" in each["cd", "98%"]["Notes"] and "tuned on" not in each["hall", "98%"]["Notes"]
    for text in ("| **1.0** |", "| 5.0 |", "| **10.0** |"):  # the spline is quicker and better than TNN
        assert made["leaderboard_time.md"].count(text) == 3


def test_one_method_makes_no_leaderboard(tables):
    assert "leaderboard_psnr.md" not in tables(runs_of("tjlc", lambda n, rate: 30, 1) + runs_of("tnn", max, 1)[1:])


def test_a_method_timed_with_another_kernel_has_no_time_in_the_leaderboard(tables, board):
    made = tables(board + runs_of("ftnn", lambda n, rate: 60, 0.1, "old"))
    line = rows(made["leaderboard_time.csv"], "Method")["FTNN"]
    assert (line["MRI PSNR"], line["MRI CPU s"]) == ("60.00", "") and "kernel" in line["Notes"]
    assert made["leaderboard_time.md"].count("| **1.0** |") == 3


@pytest.mark.parametrize(("kernel", "alike"), [("new", True), ("old", False), (None, False)])
def test_times_are_ranked_and_divided_only_if_taken_alike(tjlc, tables, kernel, alike):
    made = [timed(record("cd", "tjlc", 0.9, 30), 8), timed(record("cd", "tnn", 0.9, 20), 2, kernel)]
    stored("study", made)
    table = tjlc("table study --indices psnr,cpu").out
    assert "**30.00**" in table
    assert ("**2.0**" in table, "not comparable" in table) == (alike, not alike)
    assert rows(tables(made)["cost.csv"], "Method")["TNN"]["CPU / TJLC"] == ("0.25" if alike else "")

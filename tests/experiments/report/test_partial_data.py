"""The paper's tables when some of its data could not be had."""

from made_up import SCENES, record, rows


def test_three_scenes_of_four_give_their_mean_and_decide_no_claim(tables):
    psnr = dict(zip(SCENES[:3], (30.0, 31.0, 35.0), strict=True))
    made = tables(
        [
            record(scene, method, rate, value + gain)
            for scene, value in psnr.items()
            for method, gain in (("tnn", 0), ("tjlc", 5))
            for rate in (0.9, 0.95)
        ]
    )
    means = rows(made["msi.csv"], "Method")
    assert [means[name]["95% missing PSNR"] for name in ("TNN", "TJLC")] == ["32.000", "37.000"]
    assert "mean of three of the four scenes" in made["msi.tex"] and "Nothing was run on cd" in made["msi.tex"]
    claim = rows(made["verdict.csv"], "Claim")["Best: Multispectral, 95%"]
    assert (claim["Ours"], claim["Verdict"]) == ("no runs on cd", "undecided") and "comparison.csv" not in made

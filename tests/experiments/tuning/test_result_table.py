import pandas as pd

from tjlc.experiments.tuning.result_table import ResultTable


def test_a_row_is_measured_once_for_each_revision_of_its_method(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("method,psnr\ntnn,20\ncp,10\n")
    assert ResultTable(path).row({"method": "tnn"}, 1, lambda: {"psnr": 21})["psnr"] == 20
    assert ResultTable(path).row({"method": "tnn"}, 2, lambda: {"psnr": 22})["psnr"] == 22
    assert ResultTable(path).row({"method": "tnn"}, 2, lambda: {"psnr": 23})["psnr"] == 22
    assert pd.read_csv(path).values.tolist() == [["cp", 10, 1], ["tnn", 22, 2]]

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tjlc import TjlcError
from tjlc.io import read_tensor, write_tensor

MATRIX = np.array([[1.5, -2.25, 1300], [np.nan, 0.5, 6e-9], [7, 8.125, np.nan], [-4, 0, 2]])
PLAIN = "1.5,-2.25,1300\n,0.5,6e-9\n7,8.125,\n-4,0,2\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
NAMED = pd.DataFrame(MATRIX, index=list("wxyz"), columns=["Zürich", "b, c", "d"])
TABLES = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "code page": NAMED.to_csv().encode("cp1252"),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1300", "1.300").encode(),
    "quoted decimal commas": NAMED.to_csv(decimal=",").encode(),
    "separator line": f"sep=;\r\n{EUROPEAN}".encode(),
    "title and header": f"Rainfall, 2024\n\nsite a,site b,site c\n{PLAIN}".encode(),
    "padded title": f"Rainfall;;\n;;\n{EUROPEAN}".encode(),
    "comment": f"# made by hand\n{PLAIN}".encode(),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n").encode(),
    "code page with signs": PLAIN.replace("-2.25", "–2.25 €").replace("1300", "1\xa0300").encode("cp1252"),
    "another code page": NAMED.set_axis(["温度", "湿度", "гряда"], axis=1).to_csv().encode("gbk"),
    "old Mac line ends": PLAIN.replace("\n", "\r").encode(),
    "trailing delimiter": PLAIN.replace("\n", ",\n").encode(),
    "NA": NAMED.to_csv(na_rep="NA", header=False, index=False).encode(),
    "#N/A": NAMED.to_csv(na_rep="#N/A", index=False).encode(),
    "spaces": b"  1.5 -2.25  1300\n  NaN   0.5  6e-9\n 7 8.125 nan\n-4 0 2",
    "typographic minus": PLAIN.replace("-2", "−2").encode(),
    "pandas' numbered header and index": pd.DataFrame(MATRIX).to_csv().encode(),
    "pandas' numbered header": pd.DataFrame(MATRIX).to_csv(index=False).encode(),
    "dates": NAMED.set_index(pd.date_range("2024-01-01", periods=4, name="day")).to_csv().encode(),
    "labels last": NAMED.assign(remark="checked").to_csv(index=False).encode(),
    "totals": f"{NAMED.assign(Total=NAMED.sum(axis=1)).to_csv()}Total,4.5,6.375,1302,1312.875\n".encode(),
    "years under an empty corner": NAMED.set_axis([1990, 2005, 2007], axis=1).to_csv().encode(),
}


@pytest.mark.filterwarnings("ignore:Left empty")
@pytest.mark.parametrize("case", TABLES)
def test_every_spelling_gives_the_same_matrix_and_is_written_back(tmp_path, case):
    (tmp_path / "a.csv").write_bytes(TABLES[case])
    file = read_tensor(tmp_path / "a.csv")
    assert_array_equal(file.data, MATRIX)
    filled = np.nan_to_num(MATRIX, nan=1 / 3)
    write_tensor(tmp_path / "b.csv", filled, like=file)
    assert_array_equal(read_tensor(tmp_path / "b.csv").data, filled)


def test_the_output_keeps_labels_and_locale(tmp_path):
    options = {"sep": ";", "decimal": ",", "encoding": "utf-16"}
    NAMED.to_csv(tmp_path / "a.csv", **options)
    write_tensor(tmp_path / "b.csv", np.nan_to_num(MATRIX, nan=0.75), like=read_tensor(tmp_path / "a.csv"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "b.csv", index_col=0, **options), NAMED.fillna(0.75))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,234;5\n6;7,890\n", "'1,234' on line 1 could be a decimal or have a thousands separator"),
        ("987;1.234\n6;7\n", "'1.234' on line 1 could be a decimal"),
        ("1,5;2\n3.5;4\n", "mixes decimal points"),
        ("5,2,3\n4,oops,6\n7,1,9\n", "line 2, column 2 holds the text 'oops'"),
        ("5,oops,3\n4,2,6\n7,1,9\n", "line 1, column 2 holds the text 'oops'"),
        ("5,2,3\n#DIV/0!,1,6\n7,1,9\n", "line 2, column 1 holds the text '#DIV/0!'"),
        ("5,2,3\n4,1,6\n7,1", "line 3 has 2 cells and most have 3"),
        ("400,410,420\n4,1,6\n7,1,9\n", "--key=header or --key=no-header"),
        ("1,2.5,3,7,8\n4,1,6,2,9\n7,1,9,3,2\n", "--key=header or --key=no-header"),
        ("a,b\nc,d\n", "no numbers"),
        ("1:4\n2:5\n3:6\n", "no columns"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(TjlcError, match=message):
        read_tensor(tmp_path / "a.csv")


def test_the_key_settles_a_numeric_first_row(tmp_path):
    (tmp_path / "a.csv").write_text("400,410,420\n4,1,6\n7,1,9\n")
    assert read_tensor(tmp_path / "a.csv", "header").data[:, 0].tolist() == [4, 7]
    assert read_tensor(tmp_path / "a.csv", "no-header").data[:, 0].tolist() == [400, 4, 7]

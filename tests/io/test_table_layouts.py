"""Labels are never data, no gap stays without a word, and an output is its input but for the gaps."""

import datetime
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tjlc import TjlcError, TjlcWarning
from tjlc.base.memory import Room
from tjlc.io import read_tensor, write_tensor
from tjlc.io.formats import grid

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")

FULL = np.random.default_rng(0).normal(0, 3, (12, 3)).round(2)
MATRIX = np.where(np.arange(36).reshape(12, 3) % 7 == 4, np.nan, FULL)
TABLE = pd.DataFrame(MATRIX, columns=["pine", "oak", "ash"])
ROWS = np.arange(12)


def read(text, key=None):
    Path("a.csv").write_text(text, "utf-8", newline="")
    return read_tensor("a.csv", key)


def written(file, array, name="b.csv"):
    write_tensor(name, array, like=file)
    return Path(name).read_bytes().decode()


@pytest.mark.parametrize(
    "labels",
    [
        {"Year": 2010 - ROWS % 5},
        {"when": 45_000 + ROWS * 3 // 2},
        {"t (s)": ROWS / 4},
        {"moment": (2020 + ROWS / 12).round(3)},
        {"n": ROWS + 1, "season": 1990 + ROWS // 2},
        {"year": 2020 + ROWS // 6, "month": 1 + ROWS % 6},
        {"plotID": [31, 7, 12, 90, 4, 55, 18, 3, 77, 21, 9, "9b"]},
        {"name": list("abcdefghijkl"), "lat": FULL[::-1, 0] + 50, "lon": FULL[::-1, 1]},
    ],
    ids=lambda labels: " ".join(labels),
)
def test_columns_of_numbers_that_are_labels(labels):
    assert_array_equal(read(pd.DataFrame(labels).join(TABLE).to_csv(index=False)).data, MATRIX)


@pytest.mark.parametrize("name", ["NO", "time", "site 1", "price index"])
def test_a_measurement_is_no_label_for_its_name_alone(name):
    table = pd.DataFrame({name: FULL[::-1, 0]}).join(TABLE)
    assert_array_equal(read(table.to_csv(index=False)).data, table)


def test_the_key_says_how_many_columns_are_labels():
    text = TABLE.set_axis(1990 + ROWS).to_csv(header=False)
    assert [read(text, key).data.shape[1] for key in (None, "labels=0", "no-header,labels=2")] == [3, 4, 2]


@pytest.mark.parametrize(
    "heading",
    [
        "day,pine,oak,ash\nISO,,m,m\n",
        "day,pine,oak,ash\n,-,-,-\n",
        ",trees,,\n,pine,oak,ash\nday,,,\n",
        "day,2001,1987,2014\n",
        "pine,oak,ash\n",
    ],
    ids=["units", "no units", "two rows and an index name", "numbers beside a word", "no corner"],
)
def test_headings_above_dates(heading):
    body = TABLE.set_axis(pd.date_range("2024-03-01", periods=12)).to_csv(header=False)
    assert_array_equal(read(heading + body).data, MATRIX)


@pytest.mark.parametrize("above", ["", "pine,oak,ash\n"])
def test_numbers_unlike_those_below_are_a_header(above):
    with pytest.warns(TjlcWarning, match="--key=no-header"):
        assert_array_equal(read(above + TABLE.set_axis([10384, 10147, 10865], axis=1).to_csv(index=False)).data, MATRIX)


@pytest.mark.parametrize("labels", [pd.date_range("2024-03-01", periods=12), list("abcdefghijkl")])
def test_labelled_rows_with_no_reading_are_gaps_wherever_they_lie(labels):
    table = TABLE.set_axis(labels)
    table.iloc[[0, 1, 5, 11]] = np.nan
    assert_array_equal(read(table.to_csv(index_label="plot")).data, table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.reindex(range(13)).to_csv(index=False), "Left empty: line 14"),
        (TABLE.assign(mass=["2 kg"] * 3 + [None] * 9).to_csv(), "'mass'.*'2 kg'.*9 gaps are not filled"),
        (TABLE.assign(lead=["<0.1"] * 8 + [0.4] * 4).to_csv(), "Column 5 has numbers.*'<0.1'"),
        (TABLE.assign(year=[2001] + [None] * 11).to_csv(), "'year'.*11 gaps are not filled"),
        (TABLE.set_axis(list("abcdefghijkl")).to_csv() + "Source: a survey,,,\n", "Line 14 is taken for a footnote"),
    ],
)
def test_what_stays_unfilled_is_named(text, message):
    with pytest.warns(TjlcWarning, match=message):
        assert_array_equal(read(text).data, MATRIX)


NAMED = TABLE.set_axis(list("abcdefghijkl")) + 20


@pytest.mark.parametrize(
    "totals",
    [
        {"Total": NAMED.sum()},
        {"Gesamt": NAMED.sum()},
        {"Grand total:": FULL.sum(axis=0) + 240},
        {"Sum": NAMED.sum(), "Mean": NAMED.mean(), "SD": NAMED.std(), "Max": NAMED.max()},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("labels", [NAMED.index, pd.Index(1990 + ROWS, name="year")], ids=["names", "years"])
def test_rows_that_sum_up_the_others_are_totals(totals, labels):
    below = pd.DataFrame(totals, NAMED.columns).T.round(2).to_csv(header=False)
    np.testing.assert_allclose(read(NAMED.set_axis(labels).to_csv() + below).data, NAMED)


@pytest.mark.parametrize("name", ["Total", "Summe", "mean"])
def test_a_column_that_sums_up_the_others_is_a_total(name):
    file = read(NAMED.assign(**{name: NAMED.agg("mean" if name == "mean" else "sum", axis=1)}).to_csv())
    assert file.data.shape == (12, 3) and f"'{name}' is a total" in " ".join(file.notes)


@pytest.mark.parametrize("name", ["Total", "mean", "Max", "sd"])
def test_a_name_alone_makes_no_total(name):
    for table in (NAMED.rename(index={"l": name}), NAMED.assign(**{name: FULL[::-1, 0] + 20})):
        np.testing.assert_allclose(read(table.to_csv()).data, table)


def test_a_mean_with_gaps_is_a_variable_and_a_totals_gap_is_named():
    assert read(NAMED.assign(mean=NAMED.mean(axis=1, skipna=False)).to_csv()).data.shape == (12, 4)
    with pytest.warns(TjlcWarning, match="line 14 on, the table holds totals"):
        assert len(read(NAMED.to_csv() + "Total,{},,{}\n".format(*NAMED.sum().iloc[::2])).data) == 12
    assert len(read(NAMED.to_csv() + "Total,=SUM(B2:B13),=SUM(C2:C13),=SUM(D2:D13)\n").data) == 12


@pytest.mark.parametrize("name", ["gauge", None])
def test_the_index_that_pandas_stored_is_no_data(name):
    TABLE.set_axis(pd.Index(FULL[::-1, 0], name=name)).to_parquet("a.parquet")
    assert_array_equal(read_tensor("a.parquet").data, MATRIX)


@pytest.mark.parametrize(
    ("cell", "value", "fill"),
    [
        ("(1.5)", -1.5, "7.0"),
        ("–1.5", -1.5, "7.0"),
        ("1.5-", -1.5, "7.0"),
        ("-$1.5", -1.5, "$7.0"),
        ("1.5 %", 1.5, "7.0 %"),
    ],
)
def test_signs_and_units_in_a_cell(cell, value, fill):
    file = read(f"a,b\n4.5,{cell}\n2,\n")
    assert file.data[0, 1] == value
    assert written(file, np.nan_to_num(file.data, nan=7)) == f"a,b\n4.5,{cell}\n2,{fill}\n"


@pytest.mark.parametrize(
    "text",
    [
        'n, a,b\n"5" x 3" pipe", @,1\nrod,2,  @\n',
        'n a b \n"r  1"   @ 1 \n\tr2 2 @  \n',
        '"a","b"\n"007",1.50,@\n"=1+1",@,4e0\n"x, ""y""\nz",@,2\n',
        '  a   b\r\n "r 1"  1.50  @\r\n r2   @   4',
    ],
)
def test_only_the_gaps_change(text):
    file = read(text.replace("@", "NA"))
    assert written(file, np.nan_to_num(file.data, nan=0.25)) == text.replace("@", "0.25")


def long_table(names):
    index = pd.MultiIndex.from_product([ROWS * 2, [30, 40, 50]], names=names)
    return pd.DataFrame({"v": MATRIX.ravel()}, index).reset_index().sample(frac=1, random_state=0)


@pytest.mark.parametrize("names", [("day", "station"), ("p", "q")])
def test_a_long_table_is_pivoted_and_written_back_row_for_row(names):
    table = long_table(names)
    table = table.assign(unit="mm", height=table[names[1]] * 1.5)
    file = read(table.to_csv(index=False))
    assert_array_equal(file.data, MATRIX)
    write_tensor("b.csv", FULL, like=file)
    pd.testing.assert_frame_equal(
        pd.read_csv("b.csv"), table.assign(v=FULL.ravel()[table.index]).reset_index(drop=True)
    )


@pytest.mark.parametrize("name", ["b.csv", "b.xlsx"])
def test_a_long_table_gains_the_rows_that_it_lacks(name):
    with pytest.warns(TjlcWarning, match="5 entries .* no row"):
        file = read(long_table(("day", "station")).dropna().to_csv(index=False).rstrip())
    write_tensor(name, FULL, like=file)
    back = pd.read_csv(name) if name == "b.csv" else pd.read_excel(name)
    assert_array_equal(back.pivot(index="day", columns="station", values="v"), FULL)


def test_a_long_table_of_two_variables_is_pivoted_on_request():
    text = long_table(("day", "station")).eval("w = 2 * v").to_csv(index=False)
    assert read(text).data.shape == (36, 2) and "--key=long" in " ".join(read(text).notes)
    assert_array_equal(read(text, "long").data, np.dstack([MATRIX, 2 * MATRIX]))


def test_a_workbook_keeps_its_other_sheets_dates_and_styles():
    days = pd.date_range("2024-03-01", periods=12, name="day")
    with pd.ExcelWriter("a.xlsx") as writer:
        pd.DataFrame({"about": ["made up"]}).to_excel(writer, sheet_name="Notes", index=False)
        TABLE.set_axis(days).to_excel(writer, sheet_name="Tree rings", startrow=2, startcol=1)
        writer.book["Tree rings"]["D5"].number_format = "0.000"
    file = read_tensor("a.xlsx")
    assert_array_equal(file.data, MATRIX)
    write_tensor("b.xlsx", FULL, like=file)
    book = openpyxl.load_workbook("b.xlsx")
    sheet = book["Tree rings"]
    assert_array_equal([[cell.value for cell in row] for row in sheet["C4:E15"]], FULL)
    assert (sheet["B4"].value, sheet["D5"].number_format) == (datetime.datetime(2024, 3, 1), "0.000")
    assert book["Notes"]["A2"].value == "made up"


def test_a_sheet_is_chosen_by_name_and_a_formula_is_no_gap(monkeypatch):
    with pd.ExcelWriter("a.xlsx") as writer:
        TABLE.to_excel(writer, sheet_name="one, two", index=False)
        TABLE.to_excel(writer, sheet_name="sums", index=False)
        writer.book["sums"]["A3"] = "=A2*2"
    with pytest.raises(TjlcError, match='--key="one, two"'):
        read_tensor("a.xlsx")
    with pytest.raises(TjlcError, match=r"line 3, column 1 holds the text '=A2\*2'"):
        read_tensor("a.xlsx", "sums")
    file = read_tensor("a.xlsx", "one, two,labels=1")
    with pytest.warns(TjlcWarning, match="formulas are kept"):
        write_tensor("b.xlsx", FULL[:, 1:], like=file)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(TjlcError, match=r"tjlc\[excel\]"):
        read_tensor("a.xlsx")


def test_text_with_decimal_commas_beside_a_workbooks_numbers():
    pd.DataFrame({"a": ["1,5", "2,25"], "b": [0.125, 7.5]}).to_excel("a.xlsx", index=False)
    assert_array_equal(read_tensor("a.xlsx").data, [[1.5, 0.125], [2.25, 7.5]])


def test_text_stays_text_between_csv_and_workbook():
    write_tensor("b.xlsx", FULL[:2, :2], like=read("id,a,b\n=1+1,1,\n007,3,4\n"))
    sheet = openpyxl.load_workbook("b.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [("=1+1", "s"), ("007", "s")]
    assert written(read_tensor("b.xlsx"), FULL[:2, :2], "c.csv").splitlines()[1].startswith("'=1+1,")


def test_a_long_table_that_repeats_a_row_is_refused():
    table = long_table(("p", "q"))
    with pytest.raises(TjlcError, match="looks like long format"):
        read(pd.concat([table, table[:1]]).to_csv(index=False))


def test_several_separators_of_thousands_in_a_first_row():
    assert read("1.234.567;2,5\n3;4,5\n").data.tolist() == [[1234567, 2.5], [3, 4.5]]


def test_a_table_is_read_and_written_in_memory_proportional_to_its_numbers(monkeypatch):
    monkeypatch.setattr(grid, "CELLS_AT_ONCE", 500)
    numbers = np.random.default_rng(0).uniform(10, 99, (1000, 40)).round(3)
    numbers[::3, ::3] = np.nan
    text, filled = pd.DataFrame(numbers).add_prefix("s").to_csv(index=False), np.nan_to_num(numbers)
    read(TABLE.to_csv())  # Whatever is imported on first use is not counted.
    tracemalloc.start()
    try:
        write_tensor("b.csv", filled, like=read(text))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 48 * numbers.size
    assert_array_equal(pd.read_csv("b.csv"), filled)


def test_a_table_too_large_for_the_memory_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(grid, "free_memory", lambda: Room(500, "free on this computer"))
    monkeypatch.setattr(Path, "read_bytes", None)
    with pytest.raises(TjlcError, match=r"needs about .* of memory.*\.npy"):
        read(TABLE.to_csv())

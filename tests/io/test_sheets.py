"""A workbook's merged cells, and cells that have a style but no value."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tjlc import TjlcWarning
from tjlc.io import read_tensor, write_tensor

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")

FULL = np.random.default_rng(0).normal(0, 3, (12, 4)).round(2)
MATRIX = np.where(np.arange(48).reshape(12, 4) % 7 == 4, np.nan, FULL)
NAMES = ["pine", "oak", "ash", "elm"]


def save(headings, *merged, bold=None):
    book = openpyxl.Workbook()
    for row in [*headings, *np.where(np.isnan(MATRIX), None, MATRIX).tolist()]:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    if bold:
        book.active[bold].font = openpyxl.styles.Font(bold=True)
    book.save("a.xlsx")


def written(file, array):
    write_tensor("b.xlsx", array, like=file)
    return openpyxl.load_workbook("b.xlsx").active


@pytest.mark.parametrize(("area", "covered"), [("B2:C2", np.s_[0, 2]), ("D5:D7", np.s_[4:6, 3])])
def test_merged_cells_among_the_numbers_are_split_and_filled(area, covered):
    save([NAMES], area)
    with pytest.warns(TjlcWarning, match=f"merged cells {area}"):
        file = read_tensor("a.xlsx")
    expected = MATRIX.copy()
    expected[covered] = np.nan
    assert_array_equal(file.data, expected)
    sheet = written(file, FULL)
    assert_array_equal(list(sheet.values)[1:], FULL)
    assert not sheet.merged_cells.ranges


@pytest.mark.parametrize(
    "headings", [[[2020, None, 2021], NAMES], [[2020, None, 2021]]], ids=["years above names", "years alone"]
)
def test_merged_headers_are_headers_and_stay_merged(headings):
    save(headings, "A1:B1", "C1:D1")
    file = read_tensor("a.xlsx")
    assert_array_equal(file.data, MATRIX)
    assert sorted(map(str, written(file, FULL).merged_cells.ranges)) == ["A1:B1", "C1:D1"]


def test_the_title_of_a_section_is_no_row_of_gaps():
    save([NAMES, *FULL[:2].tolist(), ["North slope"]], "A4:D4")
    file = read_tensor("a.xlsx")
    assert_array_equal(file.data, np.vstack([FULL[:2], MATRIX]))
    assert list(map(str, written(file, np.nan_to_num(file.data)).merged_cells.ranges)) == ["A4:D4"]


@pytest.mark.parametrize("groups", [list("abcdefghijkl"), range(2001, 2013)], ids=["text", "years"])
def test_a_label_that_is_merged_downwards_holds_for_each_of_its_rows(groups):
    index = pd.MultiIndex.from_product([groups, NAMES], names=["year", "tree"])
    pd.DataFrame({"height": MATRIX.ravel()}, index).dropna().to_excel("a.xlsx")
    with pytest.warns(TjlcWarning, match="no row"):
        file = read_tensor("a.xlsx")
    assert_array_equal(file.data, MATRIX)
    written(file, FULL)
    assert_array_equal(read_tensor("b.xlsx").data, FULL)


@pytest.mark.parametrize("bold", ["J1048576", "XFD2", "XFD1048576"])
def test_a_far_cell_with_only_a_style_costs_nothing_and_is_kept(monkeypatch, bold):
    save([NAMES], bold=bold)
    made, create = iter(range(1000)), openpyxl.cell.Cell.__init__

    def counted(*arguments, **options):
        assert next(made, None) is not None, "cells are made for the empty places"
        create(*arguments, **options)

    monkeypatch.setattr(openpyxl.cell.Cell, "__init__", counted)
    file = read_tensor("a.xlsx")
    assert_array_equal(file.data, MATRIX)
    assert written(file, FULL)[bold].font.bold

"""With no method named, the fill is right, and the result says how it was made."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import tjlc

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")
HOURS = np.arange(90)
WEATHER = pd.DataFrame({"a": 12 + 8 * np.sin(HOURS / 9), "b": 70 - 25 * np.sin(HOURS / 9)})
ONE_IN_A_ROW = np.random.default_rng(0).integers(10, size=(90, 1)) == np.arange(3)


def complete(data, **options):
    return tjlc.complete(data, threads=1, **options)


@pytest.mark.slow
def test_scattered_gaps_in_one_unit_get_tjlc(truth, mask):
    for data in (np.where(mask, truth, np.nan), pd.DataFrame(np.where(mask, truth, np.nan)[:, :, 0])):
        assert_array_equal(complete(data).tensor, complete(data, method="tjlc").tensor)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gaps", "cause"), [(np.s_[:, :, 1::2], "slice 1, 3"), (np.s_[:, 3:9:2, 2], "stripes"), (np.s_[4:9, 4:9], "holes")]
)
def test_structured_gaps_get_auto_unless_parameters_of_tjlc_are_given(truth, gaps, cause):
    data = truth.copy()
    data[gaps] = np.nan
    result = complete(data)
    assert result.method.name == "auto" and cause in result.notes[0]
    with pytest.warns(tjlc.TjlcWarning, match=cause):
        assert complete(data, nu=1.0, max_iter=2, tol=0).method.name == "tjlc"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        (WEATHER.assign(c=101_300 + 900 * np.sin(HOURS / 30)), "different units"),
        (WEATHER, "no better than its mean"),
        (WEATHER.set_axis(pd.to_datetime(HOURS**2 + 50 * HOURS, unit="m")), "uneven"),
    ],
    ids=["units", "few columns", "steps"],
)
def test_a_table_that_low_rank_cannot_fill_gets_auto(truth, cause):
    result = complete(truth.mask(ONE_IN_A_ROW[:, : truth.shape[1]]))
    assert cause in " ".join(result.notes) and ((result.filled - truth).abs().max() < 0.1 * truth.std()).all()


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_a_variable_that_is_never_observed_stays_empty(truth, mask, lazy):
    data = xr.DataArray(np.where(mask, truth, np.nan), {"variable": list("vwxyz")}, ("y", "x", "variable"))
    data[:, :, 1] = np.nan
    with pytest.warns(tjlc.TjlcWarning, match="stays empty: 'w'"):
        result = complete(data, lazy=lazy)
    assert_array_equal(np.isnan(result.tensor), np.broadcast_to(np.arange(5) == 1, truth.shape))


@pytest.mark.slow
def test_the_command_leaves_an_empty_column_empty_but_fills_an_empty_date(run, capsys):
    WEATHER.assign(c=np.nan).mask(ONE_IN_A_ROW).to_csv("in.csv", index=False)
    with warnings.catch_warnings(action="always"):
        assert run("in.csv", "-o", "out.csv") == 0
    out, err = capsys.readouterr()
    assert "method    auto" in out and "stays empty: 'c'" in err
    assert pd.read_csv("out.csv").isna().sum().tolist() == [0, 0, 90]
    across = WEATHER.mask(HOURS[:, None] == [7, 7]).set_axis(pd.date_range("2020", periods=90)).T
    assert np.abs(complete(across).tensor - WEATHER.T.to_numpy()).max() < 0.5


def test_a_map_of_classes_gets_the_class_around_each_gap_and_no_code_between():
    truth = np.kron([[10, 80, 50], [80, 10, 80]], np.ones((8, 8)))
    assert_array_equal(complete(np.where(tjlc.random_mask(truth.shape, 0.2), truth, np.nan)).tensor, truth)


def test_an_inverted_mask_is_refused(truth, mask):
    with pytest.raises(tjlc.TjlcError, match="inverted"):
        complete(truth * mask, mask=~mask)

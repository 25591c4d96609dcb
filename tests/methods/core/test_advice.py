import warnings

import numpy as np
import pandas as pd
import pytest

import tjlc


def advice(x, mask, method="tjlc"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tjlc.complete(x, mask, method, max_iter=1, tol=0)
    return [str(warning.message) for warning in caught]


@pytest.fixture(scope="module")
def cube():
    return tjlc.load("demo")[:48, :48, :10]


@pytest.mark.parametrize(
    ("pattern", "words"), [("slices", "in slice"), ("stripes", "stripes"), ("blocks", "holes"), ("clouds", "holes")]
)
def test_structured_gaps_get_one_warning_that_names_auto(cube, pattern, words):
    mask = tjlc.random_mask(cube.shape, 0.2, pattern=pattern)
    [message] = advice(cube, mask)
    assert words in message
    assert 'method="auto"' in message
    assert advice(cube, mask, "spline") == []


def test_a_hole_among_scattered_gaps_is_found(cube):
    mask = tjlc.random_mask(cube.shape, 0.5)
    mask[10:30, 10:30] = False
    [message] = advice(cube, mask)
    assert "holes" in message


@pytest.mark.parametrize("pattern", ["entries", "pixels"])
@pytest.mark.parametrize("rate", [0.01, 0.3, 0.8])
def test_scattered_gaps_get_none(cube, pattern, rate):
    for seed in range(3):
        assert advice(cube, tjlc.random_mask(cube.shape, rate, seed, pattern)) == []


def test_fibres_that_are_empty_by_chance_get_none():
    cube = tjlc.load("demo")
    assert advice(cube, tjlc.random_mask(cube.shape, 0.99)) == []


@pytest.mark.parametrize(("scale", "offset"), [([1, 1, 1e3, 1, 1], 0), (1, [0, 0, 1e3, 0, 0])])
def test_columns_in_different_units_are_named(scale, offset):
    table, mask = np.random.default_rng(0).standard_normal((60, 5)), tjlc.random_mask((60, 5), 0.1)
    assert advice(table, mask) == []
    [message] = advice(table * scale + offset, mask)
    assert "the columns seem to be in different units" in message
    [message] = advice((table * scale + offset).T, mask.T)
    assert "along axis 0" in message


@pytest.mark.parametrize("scale", [1, [1, 1, 1e3, 1, 1]])
def test_a_column_that_is_never_observed_is_named_even_to_auto(scale):
    table, mask = np.random.default_rng(0).standard_normal((60, 5)) * scale, tjlc.random_mask((60, 5), 0.1)
    mask[:, 3] = False
    [message] = advice(table, mask, "auto")
    assert "never observed stays empty: number 3 along axis 1" in message


@pytest.mark.parametrize("method", ["auto", "tjlc"])
def test_a_column_of_two_values_is_named_if_it_has_gaps(method):
    table, mask = np.random.default_rng(0).standard_normal((60, 5)), tjlc.random_mask((60, 5), 0.1)
    table[:, 2] = np.sign(table[:, 2])
    [message] = advice(table, mask, method)
    assert "'column 2' has only 2 distinct values" in message
    mask[:, 2] = True
    assert advice(table, mask, method) == []


def test_a_table_with_names_gets_those_warnings_whatever_its_shape():
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((20, 18))).add_prefix("gauge ")
    table["gauge 2"], table["gauge 7"] = np.resize([0, 1, 1, 0, np.nan], 20), np.nan
    never, two = advice(table, None, "auto")
    assert "gauge 7" in never and "gauge 2" in two


def test_one_long_outage_among_scattered_gaps_is_found():
    table, mask = np.random.default_rng(0).standard_normal((400, 8)), tjlc.random_mask((400, 8), 0.1)
    mask[100:200, 4] = False
    [message] = advice(table, mask)
    assert "holes" in message


def test_a_plain_function_is_not_taken_for_low_rank(cube):
    with warnings.catch_warnings(action="error"):
        tjlc.complete(cube, tjlc.random_mask(cube.shape, 0.2, pattern="slices"), lambda observed, mask: observed)

import numpy as np
import pytest

from tjlc import TjlcError
from tjlc.datasets import PATTERNS, random_mask


def test_entries_follow_the_published_rule():
    observed = np.random.default_rng(3).permutation(7 * 6 * 5)[:21]
    mask = random_mask((7, 6, 5), 0.9, seed=3)
    assert mask.dtype == bool
    assert np.flatnonzero(mask).tolist() == sorted(observed)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("shape", [(40, 32), (40, 32, 8), (40, 32, 3, 12)])
def test_masks_of_one_seed_are_nested_and_have_their_rate(shape, pattern):
    dense, sparse = (random_mask(shape, rate, pattern=pattern) for rate in (0.25, 0.75))
    assert (dense.shape, dense.mean(), sparse.mean()) == (shape, 0.75, 0.25)
    assert dense[sparse].all()
    assert not np.array_equal(dense, random_mask(shape, 0.25, seed=1, pattern=pattern))


def test_each_pattern_hides_its_own_unit():
    pixels, stripes, blocks = (random_mask((20, 19, 4), 0.5, pattern=p) for p in ("pixels", "stripes", "blocks"))
    assert (pixels == pixels[:, :, :1]).all()
    assert (stripes == stripes[:1]).all()
    assert all(blocks[i, j, k] == blocks[i - i % 8, j - j % 8, k] for i, j, k in np.ndindex(blocks.shape))
    assert not (stripes == stripes[:, :, :1]).all()
    assert not (blocks == blocks[:, :, :1]).all()


def test_slices_are_whole_and_along_the_last_axis():
    mask = random_mask((6, 5, 3, 10), 0.3, pattern="slices")
    assert sorted(mask.mean(axis=(0, 1, 2))) == [0] * 3 + [1] * 7


def test_clouds_are_patches_that_hide_all_colours_and_change_between_frames():
    mask = random_mask((64, 80, 3, 6), 0.4, pattern="clouds")
    assert (mask == mask[:, :, :1]).all()
    assert min((mask[1:] == mask[:-1]).mean(), (mask[:, 1:] == mask[:, :-1]).mean()) > 0.9
    assert (mask[..., 1:] == mask[..., :-1]).mean() < 0.65  # 0.52 by chance


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((4, 4), 95), r"For 95%, give 0\.95"),
        (((4, 4), 1), "below 1"),
        (((4, 4), float("nan")), "below 1"),
        (((4, 4), "half"), "below 1"),
        (((4, 4), 0.5, -1), "seed"),
        (((4, 4), 0.5, 0, "dots"), "blocks, clouds, entries, fibres, pixels, slices, stripes"),
        (((4,), 0.5), "two or more axes"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(TjlcError, match=message):
        random_mask(*arguments)

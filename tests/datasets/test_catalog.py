import gzip

import numpy as np
import pytest
from PIL import Image

from tjlc import TjlcError
from tjlc.datasets import PAPER_DATASETS, catalog, load, locate, random_mask
from tjlc.datasets.preparation import halve
from tjlc.datasets.verify import FINGERPRINTS

LUMA, CHROMA = 176 * 144, 88 * 72


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def clip(frames=100):
    """Frame k has luma k + 50, U = 138 and V = 108."""
    return b"".join(bytes([k + 50]) * LUMA + bytes([138]) * CHROMA + bytes([108]) * CHROMA for k in range(frames))


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPER_DATASETS)
def test_observed_psnr_is_the_papers(real_data, name):
    if catalog.find(name) is None:
        pytest.skip(f"{name} has not been fetched")
    x = load(name)
    assert (x.shape, x.dtype, x.flags.c_contiguous) == (locate(name).entry.shape, np.float64, True)
    assert 0 <= x.min() < x.max() <= 1
    error = np.where(random_mask(x.shape, 0.99), 0, x)
    assert np.mean(-10 * np.log10(np.mean(error**2, axis=(0, 1)))) == pytest.approx(FINGERPRINTS[name], abs=0.03)


def test_the_demo_is_a_cut_of_tensorlys_scene(data_folder):
    from tensorly.datasets import load_indian_pines

    demo, scene = load("demo"), load_indian_pines().tensor[:96, :96, 4:34]
    assert (demo.shape, demo.min(), demo.max()) == (locate("demo").entry.shape, 0, 1)
    np.testing.assert_allclose(scene.min() + demo * np.ptp(scene), scene)


def test_halving_is_pillows_bicubic_on_a_mirrored_image():
    image = np.random.default_rng(0).random((20, 28))
    mirrored = Image.fromarray(np.pad(image, 4, mode="symmetric").astype(np.float32))
    expected = np.asarray(mirrored.resize((18, 14), Image.Resampling.BICUBIC))[2:-2, 2:-2]
    np.testing.assert_allclose(halve(image), expected, atol=1e-6)


def test_any_clip_by_name_gives_frames_51_to_100(data_folder):
    put(data_folder / "video" / "my_clip_qcif.yuv", clip(101))
    video = load("my_clip")
    assert video.shape == (144, 176, 3, 50)
    # R = Y - 22.8, G = Y + 3.95 + 11.62, B = Y + 20.32
    assert (255 * video[7, 9, :, 0]).round(9).tolist() == [77, 116, 120]
    assert (255 * video[7, 9, :, -1]).round(9).tolist() == [126, 165, 169]


def test_the_volume_is_stored_first_index_fastest(data_folder):
    raw = bytearray(181 * 217 * 181)
    raw[5 + 181 * (6 + 217 * 7)] = 255
    put(data_folder / "brainweb" / "t1_icbm_normal_1mm_pn0_rf20.rawb.gz", gzip.compress(raw, 1))
    assert np.argwhere(load("mri") == 1).tolist() == [[5, 6, 7]]


def test_a_scene_in_a_doubled_folder_with_rgba_bands(data_folder):
    folder = data_folder / "cave" / "watercolors_ms" / "watercolors_ms"
    put(folder / "Thumbs.db", b"junk")
    for band in range(31):
        Image.new("RGBA", (512, 512), (10 + 2 * band,) * 3 + (255,)).save(folder / f"watercolors_ms_{band + 1:02}.png")
    np.testing.assert_allclose(load("watercolors"), np.broadcast_to(np.arange(31) / 30, (256, 256, 31)))


def test_the_official_file_wins_over_a_stand_in(data_folder):
    put(data_folder / "video" / "news_qcif_lossy.y4m", b"")
    assert (locate("news").path.name, locate("news").standin) == ("news_qcif_lossy.y4m", True)
    put(data_folder / "video" / "news_qcif.yuv", b"")
    assert (locate("news").path.name, locate("news").standin) == ("news_qcif.yuv", False)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("baloons", "Did you mean 'balloons'"),
        ("balloons", r"tjlc data fetch balloons.*balloons_ms\.zip.*cave.balloons_ms.*TJLC_DATA"),
        ("../x", "Unknown dataset"),
    ],
)
def test_unknown_or_absent(data_folder, name, message):
    with pytest.raises(TjlcError, match=message):
        locate(name)


@pytest.mark.parametrize(
    ("name", "file", "content", "message"),
    [
        ("akiyo", "video/akiyo_qcif.yuv", lambda: clip(99), "fewer than 100 frames"),
        ("akiyo", "video/akiyo_qcif.yuv", lambda: clip()[:-1], "frame 100 is cut"),
        ("akiyo", "video/akiyo_qcif.y4m", lambda: b"YUV4MPEG2 W352 H288\n", "not 176×144"),
        ("mri", "brainweb/t1_icbm_normal_1mm_pn0_rf20.rawb.gz", lambda: gzip.compress(bytes(999))[:-9], "ended"),
        ("mri", "brainweb/t1_icbm_normal_1mm_pn0_rf20.rawb", lambda: bytes(999), "7,109,137"),
        ("cd", "cave/cd_ms/cd_ms_01.png", bytes, "1 bands, not 31"),
    ],
)
def test_a_damaged_file_is_named_with_its_cure(data_folder, name, file, content, message):
    put(data_folder / file, content())
    with pytest.raises(TjlcError, match=f"{message}.*tjlc data fetch {name}"):
        load(name)

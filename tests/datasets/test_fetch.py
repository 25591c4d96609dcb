"""`tjlc data` against a loopback server with the official sites' layouts."""

import gzip
import hashlib
import io
import os
import sys
import zipfile
from urllib.parse import parse_qs, urlsplit

import numpy as np
import py7zr
import pytest
from PIL import Image
from scipy.io import savemat

from tjlc.cli import main
from tjlc.datasets import catalog, load, locate, verify
from tjlc.datasets.sources import qcif

FRAME = bytes([102]) * (176 * 144) + bytes([128]) * (176 * 72)  # grey 0.4
Y4M = b"YUV4MPEG2 W176 H144 F30000:1001 Ip A128:117\n" + (b"FRAME\n" + FRAME) * 100
VOLUME = bytes([51]) * (181 * 217 * 181)  # grey 0.2
pytestmark = pytest.mark.usefixtures("server")


@pytest.fixture
def grey_is_official(monkeypatch):
    """Fingerprints that the grey test files have."""
    for name, grey in {"mri": 0.2, "hall": 0.4, "akiyo": 0.4}.items():
        monkeypatch.setitem(verify.FINGERPRINTS, name, -10 * np.log10(0.99 * grey**2))


@pytest.fixture(scope="module")
def bands():
    pictures = []
    for band in range(31):
        stream = io.BytesIO()
        Image.fromarray(np.full((512, 512), 1000 * band, np.uint16)).save(stream, "PNG", compress_level=1)
        pictures.append(stream.getvalue())
    return pictures


def scene_zip(name, bands):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(f"{name}_ms/Thumbs.db", b"junk")
        archive.writestr(f"__MACOSX/{name}_ms/._{name}_ms_01.png", b"junk")
        for number, band in enumerate(bands, 1):
            archive.writestr(f"{name}_ms/{name}_ms_{number:02}.png", band)
    return stream.getvalue()


def clip_7z(name):
    stream = io.BytesIO()
    with py7zr.SevenZipFile(stream, "w", filters=[{"id": py7zr.FILTER_LZMA2, "preset": 0}]) as archive:
        archive.writestr(FRAME * 100, f"{name}_qcif.yuv")
    return stream.getvalue()


def test_a_scene_comes_from_the_second_address_with_its_checksum(server, bands, data_folder, monkeypatch):
    monkeypatch.setitem(verify.CHECKSUMS, "beads_ms", hashlib.sha256(b"".join(bands)).hexdigest())
    server.routes["/old-cave/beads_ms.zip"] = scene_zip("beads", bands)
    assert main(["data", "fetch", "beads"]) == 0
    assert [file.name for file in (data_folder / "cave").iterdir()] == ["beads_ms"]
    assert [file.read_bytes() for file in sorted(locate("beads").path.iterdir())] == bands


def test_a_wrong_checksum_refuses_a_scene_that_has_no_fingerprint(server, bands, data_folder, capsys, monkeypatch):
    monkeypatch.setitem(verify.CHECKSUMS, "beads_ms", "0" * 64)
    server.routes["/cave/beads_ms.zip"] = server.routes["/old-cave/beads_ms.zip"] = scene_zip("beads", bands)
    assert main(["data", "fetch", "beads"]) == 2
    assert "SHA-256" in capsys.readouterr().err
    assert list((data_folder / "cave").iterdir()) == []
    assert len(list((data_folder / "refused" / "beads_ms").iterdir())) == 31


def test_a_clip_that_is_not_the_papers_is_set_aside_with_the_reason(server, data_folder, capsys):
    server.routes["/xiph/container_qcif.y4m"] = Y4M
    assert main(["data", "fetch", "container"]) == 2
    kept = data_folder / "refused" / "container_qcif.y4m"
    assert str(kept) in capsys.readouterr().err
    assert kept.read_bytes() == Y4M
    assert "Observed PSNR 8.002 dB, paper 4.414" in kept.with_suffix(".y4m.txt").read_text()
    assert catalog.find("container") is None


def test_a_wrong_checksum_only_warns_where_the_fingerprint_holds(server, grey_is_official, capsys):
    server.routes["/xiph/akiyo_qcif.y4m"] = Y4M
    assert main(["data", "fetch", "akiyo"]) == 0
    assert "warning: akiyo_qcif.y4m is used" in capsys.readouterr().err
    assert main(["data", "verify", "akiyo"]) == 0
    assert "SHA-256" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("replies", "status", "pauses"),
    [
        ([503, "hang up", (Y4M[:50_000], {"Content-Length": len(Y4M)}), Y4M], 0, [2, 4]),
        ([500, 502, 503, 504, Y4M], 2, [2, 4]),
        ([(Y4M[:50_000], {"Content-Length": len(Y4M)})] * 4 + [Y4M], 2, [2, 4]),
        ([(429, {"Retry-After": 7}), (503, {"Retry-After": 86_400}), Y4M], 0, [7, 60]),
        ([403, Y4M], 2, []),
    ],
    ids=["recovers", "gives up", "always cut", "told to wait", "not worth another try"],
)
def test_a_busy_server_is_tried_again_after_longer_and_longer_pauses(server, replies, status, pauses):
    server.routes["/xiph/suzie_qcif.y4m"] = list(replies)
    assert (main(["data", "fetch", "suzie"]), server.pauses) == (status, pauses)


@pytest.mark.parametrize("length", [[len(Y4M)] * 2, f"{len(Y4M)}, {len(Y4M)}", "unknown"])
def test_a_repeated_or_wordy_content_length_does_no_harm(server, length):
    server.routes["/xiph/suzie_qcif.y4m"] = (Y4M, {"Content-Length": length})
    assert main(["data", "fetch", "suzie"]) == 0
    assert locate("suzie").path.read_bytes() == Y4M


def test_lengths_that_disagree_spoil_only_their_own_address(server, capsys):
    server.routes["/xiph/suzie_qcif.y4m"] = (b"data", {"Content-Length": [4, 5]})
    assert main(["data", "fetch", "suzie"]) == 2
    assert "malformed header" in capsys.readouterr().err
    assert server.asked[-1].startswith("/asu/")


def test_a_download_never_lies_in_a_private_folder(server, monkeypatch):
    """On Windows a file keeps the permissions that it inherited from such a folder."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    server.routes["/xiph/suzie_qcif.y4m"] = Y4M
    assert main(["data", "fetch", "suzie"]) == 0
    assert set(modes) == {0o777}


@pytest.mark.parametrize("headers", [{}, {"Content-Encoding": "gzip"}])
def test_the_volume(server, grey_is_official, headers):
    server.routes["/brainweb"] = (gzip.compress(VOLUME, 1), headers)
    assert main(["data", "fetch", "mri"]) == 0
    assert (load("mri") == 0.2).all()
    assert parse_qs(urlsplit(server.asked[0]).query) == {
        "do_download_alias": ["T1 ICBM normal 1mm pn0 rf20"],
        "format_value": ["raw_byte"],
        "zip_value": ["gnuzip"],
        "download_for_real": ["[Start download!]"],
    }


def test_a_clip_supersedes_its_stand_in_and_is_fetched_once(server, grey_is_official, data_folder, capsys):
    (data_folder / "video").mkdir(parents=True)
    (data_folder / "video" / "hall_qcif_lossy.yuv").write_bytes(FRAME * 100)
    assert main(["data"]) == 0
    listing = capsys.readouterr().out
    assert "stand-in  hall_qcif_lossy.yuv" in listing
    assert listing.count("absent") == 10

    server.routes["/xiph/hall_objects_qcif.y4m"] = Y4M
    assert [main(["data", "fetch", "hall"]), main(["data", "fetch", "hall"]), main(["data", "list"])] == [0, 0, 0]
    assert "official  hall_qcif.y4m" in capsys.readouterr().out
    assert len(server.asked) == 1
    assert (load("hall") == 0.4).all()


def test_a_clip_from_a_7z_archive(server, grey_is_official, monkeypatch, capsys):
    server.routes["/asu/akiyo/akiyo_qcif.7z"] = clip_7z("akiyo")
    with monkeypatch.context() as plain_install:
        plain_install.setitem(sys.modules, "py7zr", None)
        assert main(["data", "fetch", "akiyo"]) == 2
    assert "tjlc[7z]" in capsys.readouterr().err
    assert main(["data", "fetch", "akiyo"]) == 0
    assert locate("akiyo").path.read_bytes() == FRAME * 100


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (None, "404"),
        ((Y4M[:50_000], {"Content-Length": len(Y4M)}), "cut short"),
        (Y4M[:50_000], "frame 2 is cut"),
        (b"\n<!DOCTYPE html><html>Moved</html>", "a web page"),
    ],
    ids=["404", "connection cut", "file cut", "web page"],
)
def test_a_failed_fetch_says_what_to_do_and_the_rest_go_on(server, data_folder, capsys, reply, cause):
    server.routes |= {"/xiph/news_qcif.y4m": reply, "/xiph/suzie_qcif.y4m": Y4M}
    assert main(["data", "fetch", "news", "suzie"]) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert f"download {qcif.XIPH}/news_qcif.y4m and save it as {data_folder / 'video' / 'news_qcif.y4m'}" in message
    assert [file.name for file in (data_folder / "video").iterdir()] == ["suzie_qcif.y4m"]


def test_a_misspelt_name_stops_everything(server, capsys):
    assert main(["data", "fetch", "news", "akyio"]) == 2
    assert "Did you mean 'akiyo'" in capsys.readouterr().err
    assert server.asked == []


def test_verify_tells_sound_cut_and_wrong_clips_apart(data_folder, capsys):
    assert main(["data", "verify"]) == 2
    (data_folder / "video").mkdir(parents=True)
    for name, content in {"suzie": Y4M, "claire": Y4M[:-1], "foreman": Y4M}.items():
        (data_folder / "video" / f"{name}_qcif.y4m").write_bytes(content)
    assert main(["data", "verify", "suzie"]) == 0
    assert main(["data", "verify"]) == 1
    report = capsys.readouterr().out
    assert "FAILED  official  claire_qcif.y4m: frame 100 is cut" in report
    assert "Observed PSNR 8.002 dB, paper 3.988" in report  # -10 log10(0.99 · 0.4²)
    assert "`tjlc data fetch foreman claire`" in report


def test_traffic_data_must_have_its_checksum(server, data_folder, monkeypatch):
    savemat(buffer := io.BytesIO(), {"tensor": np.ones((30, 77, 18), np.uint16)})
    server.routes["/transdim/Birmingham-data-set/tensor.mat"] = buffer.getvalue()
    assert main(["data", "fetch", "birmingham"]) == 2 and catalog.find("birmingham") is None
    monkeypatch.setitem(verify.CHECKSUMS, "birmingham.mat", hashlib.sha256(buffer.getvalue()).hexdigest())
    assert main(["data", "fetch", "traffic"]) == 2  # The server has only one of the suite's two files.
    assert load("birmingham").shape == (30, 18, 77)


@pytest.mark.parametrize("name", ["akiyo", "hall"])
def test_a_copy_is_tried_after_the_official_sites(server, grey_is_official, name):
    server.routes[f"/github/{qcif.COPIES[name]}"] = Y4M if name == "hall" else FRAME * 100
    assert main(["data", "fetch", name]) == 0 and (load(name) == 0.4).all()
    assert [path.split("/")[1] for path in server.asked][-3:] == ["xiph", "asu", "github"]


@pytest.mark.parametrize(("alias", "is_doubted"), [("hall_objects", False), ("hall_monitor", True)])
def test_a_checksum_applies_only_to_the_file_that_it_was_taken_from(
    server, grey_is_official, capsys, alias, is_doubted
):
    server.routes[f"/xiph/{alias}_qcif.y4m"] = Y4M
    assert main(["data", "fetch", "hall"]) == 0
    assert ("SHA-256" in capsys.readouterr().err) == is_doubted


def test_a_terminal_shows_the_progress(server, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    server.routes["/xiph/suzie_qcif.y4m"] = Y4M
    assert main(["data", "fetch", "suzie"]) == 0 and "suzie_qcif.y4m: 100%" in capsys.readouterr().err


def test_verify_checks_a_file_once_although_parts_of_it_are_datasets(data_folder, grey_is_official, capsys):
    (data_folder / "brainweb").mkdir(parents=True)
    (data_folder / "brainweb" / "t1_icbm_normal_1mm_pn0_rf20.rawb").write_bytes(VOLUME)
    assert main(["data", "verify"]) == 0
    (line,) = capsys.readouterr().out.splitlines()
    assert "Observed PSNR" in line

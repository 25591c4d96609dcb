"""A study measures the method, and not the harness."""

import itertools
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import stats
from scipy.io import loadmat

from tjlc import TjlcError, complete, load, random_mask
from tjlc.base.user_code.fingerprint import fingerprint
from tjlc.experiments.report.general.significance import _signed_rank_p

OUT = Path("outputs/run")
RUN = "run -m --no-report threads=1 dataset=cube.npy missing_rate=0.5"


def function(body, arguments="", top=""):
    Path("mine.py").write_text(f"import os, numpy as np\n{top}\ndef fill(observed, mask{arguments}):\n    {body}\n")
    return "method=mine.py:fill"


@pytest.mark.slow
@pytest.mark.parametrize("spoilt", ["noise=0.2", "outliers=0.2"])
def test_with_noise_or_outliers_a_method_is_scored_on_what_it_returns(tjlc, records_in, spoilt):
    line = f"{RUN} {spoilt} normalize=false precision=double"
    assert tjlc(line, function("return np.load('cube.npy') + 0.01")).status == 0
    np.save("theirs.npy", np.load("cube.npy") + 0.01)
    assert "warning" not in tjlc(f"{line} method=imported method.name=Theirs method.file=theirs.npy").err
    assert [record["indices"]["psnr"] for record in records_in(OUT)] == pytest.approx([40, 40])
    for path in OUT.glob("records/*"):
        assert " 0 to do" in tjlc("run --no-report --from", path).out


def test_outliers_replace_their_share_of_the_observed_entries(tjlc):
    tjlc(f"{RUN} outliers=0,0.25 export=mask")
    spoilt, clean = (loadmat(path) for path in sorted(OUT.glob("exports/*")))
    changed = spoilt["observed"] != clean["observed"]
    assert changed.sum() == round(0.25 * clean["mask"].sum()) and clean["mask"][changed].all()
    assert stats.kstest(spoilt["observed"][changed], "uniform").pvalue > 0.01
    tjlc(f"{RUN} outliers=0,0.25 method=spline")
    assert "cube (outliers 0.25)" in tjlc(f"table {OUT}").out


def test_without_normalizing_a_tensor_keeps_its_rank(tjlc, records_in):
    np.save("cube.npy", np.einsum("ia,ja,ka->ijk", *np.random.default_rng(0).normal(size=(3, 20, 2))))
    assert tjlc(f"{RUN} method=cp method.rank=2 normalize=true,false").status == 0
    kept, shifted = sorted(records_in(OUT), key=lambda record: record["normalize"])
    assert kept["indices"]["psnr"] > 70 > shifted["indices"]["psnr"]
    assert [record["facts"]["shifted"] for record in (kept, shifted)] == [False, True]
    table = tjlc(f"table {OUT}").out
    assert "normalize=false)" in table and "has both signs" in table


BURN = "import time\\nheld = b'x' * 200_000_000\\nwhile time.process_time() < 0.8: pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "subprocess.run(COMMAND)",
        "subprocess.run([sys.executable, '-c', f'import subprocess; subprocess.run({COMMAND})'])",
        "KEPT.append(child := subprocess.Popen([*COMMAND[:2], BURN + '\\nprint(flush=True); input()'], **PIPES));"
        " child.stdout.readline()",
    ],
    ids=["a child", "a grandchild", "a child that stays"],
)
def test_the_processes_that_a_method_starts_are_counted(tjlc, records_in, body):
    top = f'import subprocess, sys\nBURN = "{BURN}"\nCOMMAND, KEPT = [sys.executable, "-c", BURN], []\n'
    top += "PIPES = {'stdin': subprocess.PIPE, 'stdout': subprocess.PIPE}"
    assert tjlc(f"{RUN} {function(body + '; return observed', top=top)}").status == 0
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "held = " in " ".join(child.cmdline()):
                child.kill()
    (record,) = records_in(OUT)
    assert record["cost"]["cpu_seconds"] > 0.7 and record["cost"]["peak_memory_mib"] > 150


@pytest.mark.slow
def test_a_warm_up_is_one_call_off_the_clock(tjlc, records_in):
    top = "HELD = []"
    body = "print(observed.ravel()[:30], file=open('calls', 'a'))"
    body += "; HELD or HELD.append(b'x' * 200_000_000); return observed"
    line = f"{RUN} seed=0,1 {function(body, top=top)}"
    tjlc(line)
    assert max(record["cost"]["peak_memory_mib"] for record in records_in(OUT)) > 150
    Path("calls").unlink()
    assert "0 done" in tjlc(f"{line} warm_up=true").out
    assert max(record["cost"]["peak_memory_mib"] for record in records_in(OUT)) < 50
    calls = Path("calls").read_text().split("]")[:-1]
    assert len(calls) == len(set(calls)) == 4
    assert "2 done" in tjlc(f"{line} warm_up=true").out and "2 done" in tjlc(line).out


def test_an_unknown_cost_is_blank_and_an_import_may_bring_its_time(tjlc):
    tjlc(f"{RUN} {function('return observed')},spline")
    np.save("theirs.npy", np.load("cube.npy") + 1e-4)
    tjlc(f"{RUN} method=imported method.name=Theirs method.file=theirs.npy method.seconds=12.5")
    table = tjlc(f"table {OUT} --indices iterations,time").out
    rows = {
        cells[1].split("<")[0]: cells[2:4] for line in table.splitlines() if (cells := f" {line} ".split(" | "))[3:]
    }
    assert (rows["fill"][0], rows["Theirs"]) == ("–", ["–", "12.5"])
    assert "not comparable" in table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "word", "path"),
    [
        (", weights='w/a.npy'", "", "weights"),
        (", weights=None", "method.weights=w/a.npy", "weights"),
        (", weights=Path('w/a.npy')", "", "weights"),
        (", weights=('w/a.npy',)", "", "weights[0]"),
        (", weights='w'", "", "weights + '/a.npy'"),
    ],
)
def test_a_file_that_a_parameter_names_counts_by_its_content(tjlc, arguments, word, path):
    line = f"{RUN} {function(f'return 0 * observed + np.load({path})', arguments, 'from pathlib import Path')} {word}"
    Path("w").mkdir()
    np.save("w/a.npy", 0.1)
    tjlc(f"{line} seed=0,1")
    assert "2 done" in tjlc(f"{line} seed=0,1").out
    np.save("w/a.npy", 0.6)
    outcome = tjlc(line)
    assert "0 done" in outcome.out and "other contents" in outcome.err
    assert "fill (other files " in tjlc(f"table {OUT}").out


@pytest.mark.slow
def test_a_method_may_write_to_a_file_that_its_parameter_names(tjlc, records_in):
    Path("log.txt").touch()
    word = function("LOG.write('ran'); return observed", ", log='log.txt'", "LOG = open('log.txt', 'a')")
    assert tjlc(f"{RUN} {word} seed=0,1", workers=True).status == 0
    assert len(records_in(OUT)) == 2 and Path("log.txt").read_text() == "ranran"


def test_a_large_folder_and_the_working_folder_are_not_watched(tjlc, records_in):
    Path("program").mkdir()
    for number in range(201):
        Path(f"program/{number}").touch()
    assert tjlc(RUN, function("return observed", ", home='program', here='.', nothing=''")).status == 0
    assert [entry.split()[0] for entry in records_in(OUT)[0]["depends"]["files"]] == ["mine.py"]


@pytest.mark.parametrize(
    "member",
    [
        "def __matmul__(self, x): return {}",
        "def __post_init__(self): self.level = {} * 0",
        "def __hidden(self): return {}",
        "@classmethod\n def __class_getitem__(cls, x): return {}",
        "@functools.cached_property\n def level(self): return {}",
        "level = property(lambda self: 0, lambda self, x: {})",
    ],
)
def test_all_of_a_classs_code_counts(member):
    def fingerprint_with(value):
        space = {"__name__": "__main__"}
        source = f"import dataclasses, functools\n@dataclasses.dataclass\nclass Op:\n {member.format(value)}\n"
        exec(source + "def fill(observed, mask): return Op", space)
        return fingerprint(space["fill"])

    assert fingerprint_with("abs(1)") == fingerprint_with("abs(1)") != fingerprint_with("abs(2)")


@pytest.mark.slow
@pytest.mark.parametrize(("rounded", "rate"), [(False, 0.5), (False, 0.78), (False, 0.8), (True, 0.5), (True, 0.8)])
def test_an_import_from_an_easier_mask_is_flagged_and_an_honest_one_is_not(tjlc, rounded, rate):
    truth = load("demo")[:48, :48, :8] * 255
    truth[:16] = 0
    truth = truth.round() if rounded else truth
    estimate = complete(truth, random_mask(truth.shape, rate), "spline").tensor.clip(0)
    np.save("cube.npy", truth)
    np.save("theirs.npy", (estimate.round() if rounded else estimate).astype(np.float32))
    outcome = tjlc(f"{RUN} missing_rate=0.8 method=imported method.name=Theirs method.file=theirs.npy")
    flagged = ["exactly equal to the truth" in text for text in (outcome.err, tjlc(f"table {OUT}").out)]
    assert flagged == [rate < 0.8] * 2


@pytest.mark.slow
@pytest.mark.parametrize(("top", "body"), [("", "os.chdir('pack')"), ("os.chdir('pack')", "pass")])
def test_a_method_may_change_the_working_folder(tjlc, records_in, top, body):
    Path("pack").mkdir()
    np.save("pack/level.npy", 0.5)
    word = function(f"{body}; return 0 * observed + np.load('level.npy')", top=top)
    assert tjlc(f"{RUN} {word} seed=0,1").status == 0
    np.save("holed.npy", np.where(np.eye(14, 13)[..., None], np.nan, np.load("cube.npy")))
    assert tjlc("complete holed.npy -o filled.npy --method mine.py:fill").status == 0
    assert len(records_in(OUT)) == 2 and Path("filled.npy").exists()
    assert [path.name for path in Path("pack").iterdir()] == ["level.npy"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_a_crash_is_noticed_while_a_forked_process_lives_on(tjlc):
    body = "os.fork() or [time.sleep(0.05) for _ in range(2000) if not os.path.exists('go')]; os._exit(3)"
    outcome = tjlc(RUN, function(body, top="import time"), workers=True)
    Path("go").touch()
    assert outcome.status == 1 and "ended with status 3" in outcome.err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_a_crash_is_named_and_ends_only_its_own_run(tjlc, records_in):
    word = function(
        "return [lambda: os.kill(os.getpid(), 11), lambda: os._exit(0), lambda: observed][seed]()", ", seed"
    )
    outcome = tjlc(f"{RUN} {word} seed=0,1,2", workers=True)
    assert outcome.status == 1 and [record["seed"] for record in records_in(OUT)] == [2]
    assert "seed=0: its process was ended by SIGSEGV" in outcome.err
    assert "seed=1: its process ended with status 0" in outcome.err


@pytest.mark.parametrize("differences", [[1, 2, 3, 4, 5], [1, 1, -1, 2, 2, 3, -3, 4], [1], [], [2, -2]])
def test_ties_between_two_methods_are_no_evidence(differences):
    ranks = stats.rankdata(np.abs(differences))
    sums = [abs(np.dot(signs, ranks)) for signs in itertools.product([1, -1], repeat=len(ranks))]
    expected = np.mean(np.array(sums) >= abs(np.dot(np.sign(differences), ranks)))
    for ties in (0, 9, 60):
        assert _signed_rank_p(np.array([*differences, *[0] * ties], float)) == pytest.approx(expected)


def test_an_installed_library_is_not_the_users_source_but_its_version_is_recorded(tjlc, records_in):
    for name, text in {
        "libs/deep/__init__.py": "LEVEL = 0.5\n",
        "libs/deep-2.5.dist-info/METADATA": "Metadata-Version: 2.1\nName: deep\nVersion: 2.5\n",
        "libs/deep-2.5.dist-info/RECORD": "deep/__init__.py,,\n",
    }.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    sys.path.append(str(Path("libs").resolve()))
    line = f"{RUN} {function('return 0 * observed + deep.LEVEL', top='import deep')}"
    tjlc(line)
    Path("libs/deep/__init__.py").write_text("LEVEL = 0.5  # edited\n")
    assert "1 done" in tjlc(line).out
    assert records_in(OUT)[0]["provenance"]["versions"]["deep"] == "2.5"


def test_a_function_that_returns_nan_is_told_so():
    with pytest.raises(TjlcError, match="returned 1 values that are not finite") as raised:
        complete([[1, 2], [3, np.nan]], method=lambda observed, mask: observed * np.nan)
    assert "normalize" not in str(raised.value)


def test_complete_takes_a_function_with_any_defaults(tjlc):
    function("return act(observed)", ", act=np.abs, dims=(), table={1: np.ones(2)}")
    np.save("holed.npy", np.where(np.eye(14, 13)[..., None], np.nan, np.load("cube.npy")))
    assert "act=<absolute> dims=[]" in tjlc("complete holed.npy -o filled.npy --method mine.py:fill").out


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("seed=0..100000000", "limit for one command is 100,000"),
        ("seed=range(0,100000000)", "limit for one command is 100,000"),
        ("seed=0..999 noise=0..200", "limit for one command is 100,000"),
        ("method.alpha=" + "[" * 5000, "32 levels"),
        ("--config-dir deep", "32 levels"),
        ("--from deep/record.json", "damaged"),
    ],
    ids=lambda value: value[:24],
)
def test_boundless_input_is_refused(tjlc, words, told):
    Path("deep/method").mkdir(parents=True)
    Path("deep/method/nest.yaml").write_text("alpha: " + "[" * 100_000)
    Path("deep/record.json").write_text("[" * 100_000)
    outcome = tjlc(f"{RUN} {words}")
    assert outcome.status == 2 and told in outcome.err

"""What the words of a command stand for: suites, patterns, spans, and slips of the finger."""

from pathlib import Path

import pytest

from tjlc.datasets import PAPER_DATASETS
from tjlc.experiments.config import compose, overrides


def configs(line, config_dir=None):
    with compose.composer(config_dir) as composer:
        return composer.configs(overrides.combinations(overrides.choices(composer.words(line.split()))))


def datasets(line, config_dir=None):
    return [config.dataset.path or config.dataset.name for config in configs(line, config_dir)]


@pytest.mark.slow
def test_the_named_suites():
    assert datasets("dataset=paper") == list(PAPER_DATASETS)
    assert datasets("dataset=mri,cave,clips,cd") == list(PAPER_DATASETS)


@pytest.mark.slow
def test_patterns_files_and_names_mix_in_a_suite_of_ones_own(tjlc):
    for name in ("mats/b.mat", "mats/a b.mat", "mats/.hidden.mat", "mats/c.txt", "own/suite/x"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    Path("own/suite/mine.yaml").write_text("datasets: [demo, beads, 'mats/*.mat', {path: cube.npy, kind: mri}]")
    found = configs("dataset=mine", Path("own"))
    assert datasets("dataset=mine", Path("own")) == ["demo", "beads", "mats/a b.mat", "mats/b.mat", "cube.npy"]
    assert [config.dataset.kind for config in found] == [None] * 4 + ["mri"]


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("missing_rate=0.90..0.99", [n / 100 for n in range(90, 100)]),
        ("missing_rate=0.9..0.99:0.03", [0.9, 0.93, 0.96, 0.99]),
        ("missing_rate=0.5,0.98..0.99", [0.5, 0.98, 0.99]),
        ("seed=0..2", [0, 1, 2]),
    ],
)
def test_a_span_includes_both_its_ends(word, values):
    assert [getattr(config, word.partition("=")[0]) for config in configs(word)] == values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("mising_rate=0.9", "Did you mean 'missing_rate'"),
        ("seeds=0", "Did you mean 'seed'"),
        ("methods=tnn", "Did you mean 'method'"),
        ("dataset.corp=[8,8]", "Did you mean 'dataset.crop'"),
        ("pattern=stripes", "Did you mean 'mask.pattern'"),
        ("method=wstn", "Did you mean 'wstnn'"),
        ("method.thetta=1", "Did you mean 'theta'"),
        ("dataset=nothing/*.mat", "no file fits"),
        ("dataset=loop", "includes itself"),
        ("-m seed=3..1", "lower end first"),
        ("mask.key=Omega", "mask.file"),
    ],
)
def test_a_slip_gets_one_message(tjlc, words, told):
    Path("own/suite").mkdir()
    Path("own/suite/loop.yaml").write_text("datasets: [demo, loop]")
    outcome = tjlc(f"run --dry-run --config-dir own {words}")
    assert outcome.status == 2 and told in outcome.err and outcome.err.count("\n") == 1

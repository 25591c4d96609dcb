"""docs/your-method.md, followed to the letter."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

GUIDE = (Path(__file__).parents[2] / "docs" / "your-method.md").read_text("utf-8")


def block(language):
    return re.search(rf"(?s)```{language}\n(.*?)```", GUIDE)[1]


def test_from_a_function_to_a_compiled_table(tjlc, no_figures):
    Path("mine.py").write_text(block("python"))
    Path("paper.tex").write_text(block("latex"))
    make_data, *ours, compile_paper = map(shlex.split, block("sh").splitlines())
    subprocess.run([sys.executable, *make_data[1:]], check=True)
    for _, *words in ours:
        outcome = tjlc("", *words)
        assert outcome.status == 0 and "warning" not in outcome.err, outcome.err
    assert re.search(r"\nTNN & [^&]*dagger", Path("results.tex").read_text())
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    compiled = subprocess.run(compile_paper, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert compiled.returncode == 0 and "Overfull" not in compiled.stdout, compiled.stdout

"""docs/guides/your-method.md and penalty.md, followed to the letter."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "guides" / "your-method.md").read_text("utf-8")


def block(language):
    return re.search(rf"(?s)```{language}\n(.*?)```", GUIDE)[1]


def test_from_a_function_to_a_compiled_experimental_section(tjlc, no_figures):
    Path("experiment").mkdir()
    files = {"mine.py": "python", "experiment/ablation.yaml": "yaml", "printed.csv": "csv", "paper.tex": "latex"}
    for file, language in files.items():
        Path(file).write_text(block(language))
    make_data, *commands = filter(None, (shlex.split(line, comments=True) for line in block("sh").splitlines()))
    subprocess.run([sys.executable, *make_data[1:]], check=True)
    for _, command, *words in (each for each in commands if each[0] == "tjlc"):
        outcome = tjlc(f"{command} ", *words)
        assert outcome.status == 0 and "warning" not in outcome.err, outcome.err
    results = Path("results.tex").read_text()
    assert (
        re.search(r"\nTNN~\\cite\{zhang17\} & [^&]*dagger", results)
        and "Tuned with 6 trials each on tile0, tile1" in results
    )
    assert re.search(
        r"\nWhole method & \\textbf.*\nWithout band means & .*\nWithout neigh", Path("ablation.tex").read_text()
    )
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    for command in (each for each in commands if each[0] == "pdflatex"):
        compiled = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert compiled.returncode == 0 and not re.search("Overfull|undefined", compiled.stdout), compiled.stdout


def test_from_a_penalty_to_a_class(tjlc, no_figures):
    guide = (DOCS / "guides" / "penalty.md").read_text("utf-8")
    penalty, excerpt = re.findall(r"(?s)```python\n(.*?)```", guide)
    assert excerpt in (DOCS / "example" / "penalty.py").read_text("utf-8")
    Path("mine.py").write_text(penalty)
    shutil.copytree(DOCS / "example", "docs/example")
    for line in "".join(re.findall(r"(?s)```sh\n(.*?)```", guide)).splitlines():
        _, command, *words = shlex.split(line)
        outcome = tjlc(f"{command} ", *words)
        assert outcome.status == 0 and "warning" not in outcome.err, outcome.err
    (record,) = (json.loads(path.read_text("utf-8")) for path in Path("reweighted/records").iterdir())
    assert record["history"]["rank"][0] < record["history"]["rank"][-1] == 8
    assert record["indices"]["psnr"] > record["observed"]["psnr"] + 10 and Path("rank.pdf").exists()

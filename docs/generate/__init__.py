"""The parts of the manual that are generated from the published records and from the docstrings."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results"

"""`tjlc bench`: time the methods against the textbook form."""

import argparse

import pandas as pd
from tqdm import tqdm

from tjlc.base.errors import TjlcError
from tjlc.experiments.run.provenance import provenance
from tjlc.experiments.speed.bench import PARTS, TENSORS, Bench
from tjlc.methods import available_cores


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc bench",
        description="Time TJLC and the other methods at 95% missing. Run it on idle cores; it takes some minutes.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="parts:\n" + "\n".join(f"  {name:<10} {part.__doc__}" for name, part in PARTS.items()),
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, metavar="PART", help="parts to run")
    parser.add_argument("--tensors", nargs="+", choices=TENSORS, default=list(TENSORS), help="synthetic where absent")
    parser.add_argument("--threads", type=int, default=available_cores(), help="default: every core")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink every side by this factor, for a quick look")
    parser.add_argument("--against", metavar="PYTHON", help="the Python of another installation, to compare with")
    options = parser.parse_args(argv)
    if options.threads < 1 or not 0.05 <= options.scale <= 1:
        raise TjlcError("--threads must be at least 1, and --scale from 0.05 to 1.")

    bench, made_by = Bench(options.tensors, options.threads, options.scale, options.against), provenance()
    print(f"{made_by.cpu}, {options.threads} threads, {', '.join(made_by.blas)}")
    usual = [name for name in PARTS if name != "dask" and (name != "against" or options.against)]
    for name in options.only or usual:
        rows = list(tqdm(PARTS[name](bench), desc=name, unit="row", disable=None, leave=False))
        table = pd.DataFrame(rows, dtype=object).fillna("").to_string(index=False)
        print(f"\n{name}: {PARTS[name].__doc__}\n{table}", flush=True)
    return 0

"""`tjlc score`: the four indices of an estimate against its reference."""

import argparse
import json
import math
import warnings

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.base.wording import as_flags
from tjlc.io import read_tensor
from tjlc.io.masks import laid_on
from tjlc.metrics import STANDARD_INDICES, score
from tjlc.metrics.core.checks import default_range


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc score", description="PSNR, SSIM, FSIM and ERGAS, band by band, in any format `tjlc complete` reads."
    )
    parser.add_argument("reference", metavar="REFERENCE")
    parser.add_argument("estimate", metavar="ESTIMATE")
    parser.add_argument(
        "--data-range",
        type=float,
        metavar="R",
        help="the peak (default: by the reference's bit depth; 1 on 0..1; 255 for bytes; else its max - min)",
    )
    parser.add_argument("--key", help="the reference's variable, where its file holds several")
    parser.add_argument("--estimate-key", metavar="KEY", help="the estimate's variable")
    parser.add_argument("--json", action="store_true", help="print JSON; an index that is not finite is null")
    args = parser.parse_args(argv)

    reference = read_tensor(args.reference, args.key)
    estimate = read_tensor(args.estimate, args.estimate_key, "--estimate-key")
    values = laid_on(estimate, reference, f"The estimate {args.estimate}")
    data_range = args.data_range
    if data_range is None:
        data_range = default_range(reference.data, reference.dtype, reference.declared_range)
    with warnings.catch_warnings(action="ignore", category=TjlcWarning), as_flags():
        scores = score(reference.data, values, data_range)
    notes = list(scores.notes)
    if values.shape != estimate.data.shape or not np.array_equal(values, estimate.data, equal_nan=True):
        notes.insert(0, "The estimate is stored in another order than the reference, and was matched by its labels.")
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=1)
    found = {index: getattr(scores, index.name) for index in STANDARD_INDICES}
    if args.json:
        finite = {index.name: value if math.isfinite(value) else None for index, value in found.items()}
        print(json.dumps({**finite, "exact": scores.psnr == math.inf, "data_range": data_range, "notes": notes}))
    else:
        for index, value in found.items():
            print(f"{index.label:<6} {'n/a' if math.isnan(value) else f'{value:.4f}'}")
        print(f"with a data range of {data_range:g}")
    return 0

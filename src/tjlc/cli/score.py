"""`tjlc score`: the four indices of an estimate against its reference."""

import argparse
import json
import math

from tjlc.io import read_tensor
from tjlc.metrics import INDICES, score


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
        help="the peak value (default: 255 for a uint8 reference, 65535 for uint16, 1 on 0..1, else its max - min)",
    )
    parser.add_argument("--key", help="the reference's variable, where its file holds several")
    parser.add_argument("--estimate-key", metavar="KEY", help="the estimate's variable")
    parser.add_argument("--json", action="store_true", help="print JSON; an index that is not finite is null")
    args = parser.parse_args(argv)

    reference, estimate = read_tensor(args.reference, args.key), read_tensor(args.estimate, args.estimate_key)
    data_range = reference.data_range() if args.data_range is None else args.data_range
    scores = score(reference.data, estimate.data, data_range)
    values = {index: getattr(scores, index.name) for index in INDICES}
    if args.json:
        finite = {index.name: value if math.isfinite(value) else None for index, value in values.items()}
        print(json.dumps({**finite, "exact": scores.psnr == math.inf, "data_range": data_range, "notes": scores.notes}))
    else:
        for index, value in values.items():
            print(f"{index.label:<6} {'n/a' if math.isnan(value) else f'{value:.4f}'}")
        print(f"with a data range of {data_range:g}")
    return 0

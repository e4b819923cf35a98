"""`vbd point`: one point of vBD on the terminal."""

import argparse
import json
import math

from vbd.api import sweep
from vbd.support.wording import from_log10


def main(arguments: argparse.Namespace) -> None:
    points, scores = sweep(arguments.N.strip(), arguments.phi_star.strip())
    point, *methods = (
        {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
        for row in points.to_dict("records") + scores.iloc[:, 2:].to_dict("records")
    )
    if arguments.json:
        print(
            json.dumps(point | {"approximations": {m.pop("method"): m for m in methods}}, indent=2)
        )
        return
    point["lambda1"] = from_log10(points.log10_lambda1[0])
    point["extinction_time"] = f"{from_log10(points.log10_extinction_time[0])} division periods"
    for name, value in point.items():
        print(f"{name:<22} {f'{value:.12g}' if isinstance(value, float) else value}")
    print()
    print(scores.iloc[:, 2:-1].to_string(index=False, na_rep="-", float_format="{:.6g}".format))

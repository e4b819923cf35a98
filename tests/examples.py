"""The shipped configs, made small enough for tests."""

import yaml

from running import REPOSITORY


def small(name):
    config = yaml.safe_load((REPOSITORY / "config" / name).read_text())
    for axis, spec in config["grid"].items() if isinstance(config.get("grid"), dict) else ():
        if isinstance(spec, dict):
            config["grid"][axis] = {"start": spec["start"], "stop": spec["stop"], "num": 5}
    config |= {"methods": ["sse"], "figures": {"dpi": 50}, "simulation": {"events": 10**5}}
    if config.get("model") in ("ring", "cycle") or "paper" in config:
        del config["methods"]
    if "fit" in config:
        config["fit"] |= {"bootstrap": 9}
        config["power"] = {"niches": [10, 200], "replicates": 20}
    if "fit_series" in config:
        config["fit_series"] |= {"models": ["vbd", "linear"], "bootstrap": 9}
        config["fit_series"] |= {"counting": "exact", "environment": False}
        config["power"] = {"visits": [10], "replicates": 2}
    if "fit_clones" in config:
        config["fit_clones"] |= {"models": ["drift", "moran"], "bootstrap": 9}
        config["power"] = {"clones": [100], "replicates": 10}
    if "compare" in config:
        config["compare"] |= {"N": [9, 25], "phi_star": [0.2, 0.7]}
    return config

import json
import os
import pty
import re
import subprocess

import pytest

from running import VBD, call, command, run

CONFIG = {"grid": {"N": [10, 100], "phi_star": [0.03, 0.4]}}


def test_a_pipe_gets_a_few_plain_lines_and_verbose_gets_the_log(tmp_path):
    output = run(tmp_path, CONFIG, "tables")
    assert len(output.splitlines()) < 12 and "\x1b" not in output and "jobid" not in output
    assert "profile" not in output
    assert "4 of 4 points, 1 of 2 jobs" in output
    assert "2 unimodal, 1 bimodal, 1 quasi-steady" in output and "results/sweep/" in output
    assert "jobid" in run(tmp_path, CONFIG, "tables", "--verbose", "--forceall")


def test_a_terminal_gets_one_live_line(tmp_path):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    words = command(tmp_path, CONFIG, "tables")
    process = subprocess.Popen(words, cwd=tmp_path, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    seen = b""
    with pytest.raises(OSError):  # the end of a terminal's output
        while True:
            seen += os.read(ours, 4096)
    assert process.wait() == 0
    text = seen.decode()
    assert "0 of 4 points, 0 of 2 jobs" in text and " left" not in text and "\x1b[2K" in text
    assert "done (" not in text and text.endswith("results/sweep/.\r\n")


def test_a_failure_shows_its_cause_and_its_log(tmp_path):
    # Too many points to check them all before the start.
    grid = {"N": {"start": 99_000, "stop": 99_999, "step": 1}, "r": list(range(1, 31))}
    model = {"birth": "n*(abs(r - 2) - 0.5)", "death": "n"}
    output = run(tmp_path, {"model": model, "grid": grid}, "tables", "--cores", "1", ok=False)
    assert "a rate cannot be negative" in output and "Traceback" not in output
    assert "its log is results/sweep/logs/shards/" in output and len(output.splitlines()) < 10


def test_point_command(tmp_path):
    def point(*words, **options):
        return call([*VBD, "point", *words], tmp_path, **options)

    found = json.loads(re.sub("vbd: compiling.*", "", point("100", "-1e-3", "--json")))
    assert found["regime"] == "unimodal" and found["approximations"]["sse"]["hellinger"] is None
    assert "3.93e-60" in point("100", "0.9")
    assert "3.93e-60" in point("100", "--model", "sis", "R0=10")
    assert "3.93e-60" in point("--birth", "r n(1 - n/N)", "--death", "n", "N=100", "r=10")
    assert "up to 45% of the mass" in point("50", "--birth", "3n e^(-n/100)", "--death", "n")
    assert point("100", "40", ok=False).startswith("vbd: phi_star: 40 is")
    assert "ricker (N, R0, c)\n    birth 'R0*n*exp(-c*n/N)'" in call([*VBD, "models"], tmp_path)

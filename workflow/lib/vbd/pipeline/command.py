"""The command that Snakemake starts for each job. It imports little, and ends with its run."""

import threading

from vbd.pipeline import workers
from vbd.pipeline.lifeline import leave_with_the_run
from vbd.support.errors import announce


def main(address: str, run: str, order: str, first_output: str, log: str) -> int:
    threading.Thread(target=leave_with_the_run, args=(order, run), daemon=True).start()
    words = [order, run, first_output, log]
    status = None if address == "-" else workers.hand_over(address, words)
    if status is None:
        from vbd.pipeline import job

        return job.main(*words)
    if status > 1:
        announce("a job was killed, perhaps for lack of memory; try again with fewer --cores.")
    return status

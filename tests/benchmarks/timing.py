"""The clock of the benchmarks."""

import time


def best(function, repeats=7):
    function()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)

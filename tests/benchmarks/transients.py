"""How the cost of the master equation grows: with N from one cell, and with a network's states."""

import time

from timing import best

import vbd


def filling(size):
    return best(lambda: vbd.solve(size, 0.5).evolve([1, 10, 100], 1), 3 if size < 10**4 else 1)


def stiff(size):
    reactions = {"S -> 2 S": "2*S*(N - S - Q)/N", "S -> 0": "S"}
    reactions |= {"S -> Q": "1e6*S", "Q -> S": "1e6*Q"}
    s, start = vbd.solve(size, model=vbd.Model(reactions=reactions)), time.process_time()
    extinct = s.evolve([5], {"S": 1, "Q": 0})[0, 0]
    seconds = time.process_time() - start
    print(f"a switch at 1e6, {len(s.joint):,} states: {seconds:.1f} s, extinct {extinct:.6f}")


if __name__ == "__main__":
    seconds = {size: filling(size) for size in (1000, 2000, 10_000, 20_000, 100_000)}
    for size, taken in seconds.items():
        ratio = f", {taken / seconds[size // 10]:.0f} times N/10" if size // 10 in seconds else ""
        print(f"evolve([1, 10, 100], 1) at N = {size:,}: {taken:.2f} s{ratio}")
    for size in (16, 16, 43, 76):  # the first may compile
        stiff(size)

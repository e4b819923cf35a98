"""Rate expressions as lists of operations, which compiled code can run at any state."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vbd.models.expression import Call, Tree, evaluate, names
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import step

_OPERATORS = ("*", "+", "-", "/", "^", "exp", "log", "sqrt", "min", "max")
_TIMES, _PLUS, _MINUS, _OVER, _POWER, _EXP, _LOG, _SQRT, _MIN, _MAX = range(len(_OPERATORS))
# 1 - S/N - T/N is meant to be 0 in a full niche, and rounds to either side of it.
_CANCELLED = 1e-12


class Program(NamedTuple):
    """The first registers hold the state. An operation is (operator, result, left, right)."""

    operations: Ints
    registers: Floats
    results: Ints  # the register of each expression


def program_of(trees: Sequence[Tree], types: Sequence[str], point: Mapping[str, float]) -> Program:
    registers, operations = [0.0] * len(types), []
    known: dict[Tree, int] = {name: index for index, name in enumerate(types)}

    def register(tree: Tree) -> int:
        if tree in known:
            return known[tree]
        value = 0.0
        if isinstance(tree, Call) and set(names(tree)) & set(types):
            parts = [register(part) for part in tree.arguments]
            operations.append(
                (_OPERATORS.index(tree.operator), len(registers), parts[0], parts[-1])
            )
        else:
            value = float(evaluate(tree, point))
        known[tree] = len(registers)
        registers.append(value)
        return known[tree]

    results = np.array([register(tree) for tree in trees])
    return Program(np.array(operations, np.int64).reshape(-1, 4), np.array(registers), results)


@step
def run(program: Program, state: Ints) -> None:
    operations, registers = program.operations, program.registers
    for i in range(len(state)):
        registers[i] = state[i]
    for i in range(len(operations)):
        left, right = registers[operations[i, 2]], registers[operations[i, 3]]
        registers[operations[i, 1]] = _apply(operations[i, 0], left, right)


@step
def _apply(operator: int, a: float, b: float) -> float:
    if operator == _TIMES:
        return a * b
    if operator <= _MINUS:
        result = a + b if operator == _PLUS else a - b
        return 0.0 if abs(result) < _CANCELLED * abs(a) else result
    if operator == _OVER:
        return a / b
    if operator == _POWER:
        return a**b
    if operator == _EXP:
        return math.exp(a)
    if operator == _LOG:
        return math.log(a)
    if operator == _SQRT:
        return math.sqrt(a)
    if math.isnan(a) or math.isnan(b):
        return math.nan
    return min(a, b) if operator == _MIN else max(a, b)

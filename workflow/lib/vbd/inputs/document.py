"""A YAML or JSON file to plain data.

YAML's own typing would turn `name: 010` into 8 and `name: no` into False, so its scalars stay
text here, and each key converts its own value.
"""

import json
import re
from itertools import count, pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from vbd.inputs.text import decode, read_bytes
from vbd.support.errors import InputError, say

_MOST_NODES = 2_000_000  # aliases can make a small file enormous
_MOST_MEGABYTES = 16  # which hold about as many


def read_document(path: Path) -> dict[str, Any]:
    text, notes = decode(path.name, read_bytes(path, _MOST_MEGABYTES))
    for note in notes:
        say(f"{path.name}: {note}.")
    try:
        try:
            data = json.loads(text, object_pairs_hook=lambda pairs: _unique(path, text, pairs))
        except json.JSONDecodeError:
            data = _Yaml(path.name, text).read()
    except RecursionError:
        raise InputError(f"{path.name}: is nested without end; write the values out.") from None
    if not isinstance(data, dict):
        problem = "is empty" if data is None else "does not hold `key: value` lines"
        raise InputError(f"{path.name}: {problem}; start from `grid: {{N: 100, phi_star: 0.5}}`.")
    return data


def read_assignment(text: str) -> dict[str, Any]:
    """A `key=value` of the command line. The value is YAML, and as in a file it stays text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--config: {text!r} is not allowed; write key=value.")
    nested = value.lstrip().startswith(("{", "[", '"', "'"))
    return {key.strip(): _Yaml(f"--config {key}", value).read() if nested else value or None}


def _unique(path: Path, text: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            places = re.finditer(rf'"{re.escape(key)}"\s*:', text)
            lines = dict.fromkeys(str(text.count("\n", 0, m.start()) + 1) for m in places)
            raise InputError(
                f"{path.name}, line {', '.join(lines)}: the key {key!r} is given twice; keep one."
            )
        result[key] = value
    return result


class _Yaml:
    def __init__(self, name: str, text: str) -> None:
        self._name, self._nodes = name, count()
        # Word processors and web pages swap these in.
        self._text = re.sub("[“”](.*?)[“”]", r'"\1"', text.replace("\N{NO-BREAK SPACE}", " "))
        self._text = re.sub(r"(?m)[ \t]+$", "", self._text)

    def _fail(self, line: int, message: str) -> NoReturn:
        raise InputError(f"{self._name}, line {line + 1}: {message}") from None

    def read(self) -> Any:
        try:
            node = yaml.compose(self._text, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            if "\t" in self._text.split("\n")[line]:
                self._fail(line, "YAML allows no tabs as indentation or spacing; use spaces.")
            self._fail(line, f"{error.problem}; check the indentation, brackets and quotes there.")
        except yaml.YAMLError:
            raise InputError(f"{self._name}: holds control characters; save it as text.") from None
        return node and self._convert(node, "")

    def _convert(self, node: yaml.Node, key: str) -> Any:
        if next(self._nodes) > _MOST_NODES:
            self._fail(node.start_mark.line, "too many values; use a range or a points file.")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node.value, key)
            return [self._convert(item, key) for item in node.value]
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        result: dict[str, Any] = {}
        for (_, before), (key, value) in pairwise(node.value):
            if value.value == "" and _joined(before, key):
                self._ambiguous(before, key)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self._fail(key.start_mark.line, "a key must be a name; check the brackets.")
            if key.value in result:
                self._fail(key.start_mark.line, f"the key {key.value!r} is given twice; keep one.")
            content = self._convert(value, key.value)
            if key.tag.endswith(":merge") and isinstance(content, dict):
                merged |= content
            else:
                result[key.value] = content
        return merged | result

    def _check_commas(self, items: list[yaml.Node], key: str) -> None:
        """[10,20,30] is a list, but [0,5] and [1,5, 2,5] may be decimals."""
        spaced = any(b.start_mark.index - a.end_mark.index > 1 for a, b in pairwise(items))
        for a, b in pairwise(items):
            if _joined(a, b):
                lone = len(items) == 2 and a.value.lstrip("-") == "0"
                if lone or (spaced and key != "N") or re.fullmatch(r"0\d+", b.value):
                    self._ambiguous(a, b)

    def _ambiguous(self, a: yaml.Node, b: yaml.Node) -> NoReturn:
        self._fail(
            a.start_mark.line,
            f"'{a.value},{b.value}' is ambiguous; write a decimal with a point "
            f"({a.value}.{b.value}), or put a space after a comma between two values.",
        )


def _joined(a: yaml.Node, b: yaml.Node) -> bool:
    """Whether these are digits on both sides of a bare comma."""
    adjacent = b.start_mark.index - a.end_mark.index == 1
    return adjacent and bool(re.fullmatch(r"-?\d+,\d+", f"{a.value},{b.value}"))

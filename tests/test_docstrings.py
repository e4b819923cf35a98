"""Every public function, class and member has a docstring, and its example is run."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import vbd


def public():
    for name in vbd.__all__:
        thing = getattr(vbd, name)
        if inspect.isfunction(thing) or (inspect.isclass(thing) and name != "InputError"):
            yield name, thing
        if inspect.isclass(thing) and name not in ("Model", "InputError"):
            for key, member in inspect.getmembers(thing):
                wanted = inspect.isfunction(member) or isinstance(
                    member, property | cached_property
                )
                # A plain value may be described among the class's attributes.
                listed = not inspect.getdoc(member) and isinstance(member, property)
                if listed and {key, key.removesuffix("_interval")} & set(
                    re.findall(r"\w+", thing.__doc__)
                ):
                    continue
                if wanted and not key.startswith("_"):
                    yield f"{name}.{key}", member


@pytest.mark.parametrize(
    ("name", "thing"), list(public()), ids=lambda x: str(x)[:40] * isinstance(x, str)
)
def test_example(name, thing):
    text = inspect.getdoc(thing)
    test = doctest.DocTestParser().get_doctest(
        text, {"vbd": vbd, "Model": vbd.Model}, name, None, 0
    )
    assert test.examples and not doctest.DocTestRunner().run(test).failed
    if inspect.isfunction(thing):
        arguments = set(inspect.signature(thing).parameters) - {"self"}
        assert all(argument in text.partition("Returns:")[0] for argument in arguments)
        assert "Returns:" in text

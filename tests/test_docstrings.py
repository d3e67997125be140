"""Everything public has a docstring that names its arguments, with an example that runs by itself."""

import doctest
import inspect
import re

import matplotlib
import matplotlib.pyplot as plt
import pytest

import multilattice as ml

THINGS = {name: getattr(ml, name) for name in ml.__all__ if name != "plot"}
THINGS |= {f"plot.{name}": getattr(ml.plot, name) for name in ml.plot.__all__}
THINGS |= {
    f"{name}.{member}": method
    for name, kind in THINGS.items()
    if isinstance(kind, type)
    for member, method in inspect.getmembers(kind, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    if member == "__call__" or member[0] != "_"
}


@pytest.mark.parametrize("name", THINGS)
def test_docstring(name, tmp_path, monkeypatch):
    thing = THINGS[name]
    text = inspect.getdoc(thing)
    # Classes that users get from elsewhere list their attributes instead.
    if not isinstance(thing, type) or "Parameters\n" in text:
        listed = re.findall(r"^(\w+(?:, \w+)*) : ", text, re.MULTILINE)
        assert set(inspect.signature(thing).parameters) - {"self"} <= set(", ".join(listed).split(", "))

    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    plt.close("all")
    assert results.attempted > 0
    assert results.failed == 0

"""The manual's table of the checks' constants describes the code as it is."""

import re

import pytest

import checks
from reference import ROOT


def test_the_manual_has_the_value_of_each_constant_and_every_rescue():
    page = (ROOT / "docs" / "check-constants.md").read_text("utf-8")
    listed = {
        name: float(value) for name, value in re.findall(r"^\| `(\w+)` \| (\S+) \|", page, re.MULTILINE)
    }
    actual = {name: getattr(own.module, name) for own in checks.CHECKS for name in own.constants.split()}
    assert listed == pytest.approx(actual)
    for own in checks.CHECKS:
        for name, (owner, attribute, _) in own.rescues.items():
            assert hasattr(owner, attribute)
            assert f"| {name} | on |" in page

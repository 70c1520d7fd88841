"""The manual's equations lead to functions that exist."""

import pkgutil
import re

import pytest
from stocks import ROOT

PAGES = ROOT / "docs" / "model"
CODE = (PAGES / "code.md").read_text(encoding="utf-8")
SHOWN = dict(re.findall(r"^### (\w+)\n\n::: ([\w.]+)$", CODE, re.MULTILINE))


def test_each_function_that_is_shown_exists_in_the_file_named():
    assert len(SHOWN) == CODE.count(":::") > 0
    for heading, path in SHOWN.items():
        function = pkgutil.resolve_name(path)
        assert function.__name__ == heading
        assert f"`{function.__module__.replace('.', '/')}.py`" in CODE


@pytest.mark.parametrize(
    "page",
    [
        "population.md",
        "observations.md",
        "derived.md",
        "random-effects.md",
        "growth.md",
        "solved.md",
        "tags.md",
        "areas.md",
    ],
)
def test_each_equation_follows_a_link_to_a_function_that_is_shown(page):
    text = (PAGES / page).read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\[`(\w+)`\]\(code\.md#(\w+)\)", text):
        assert name in SHOWN and anchor == name.lower()
    paragraphs = text.split("\n\n")
    introductions = [paragraphs[i - 1] for i, own in enumerate(paragraphs) if own.startswith("$$")]
    assert introductions
    for introduction in introductions:
        assert "](code.md#" in introduction

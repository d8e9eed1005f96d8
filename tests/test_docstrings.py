"""The docstrings of the public interface: each names its parameters and its result, and has an example that works."""

import doctest
import inspect
import re

import pytest

import lobster_assess

FUNCTIONS = [name for name in lobster_assess.__all__ if inspect.isfunction(getattr(lobster_assess, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_public_function_documents_its_parameters_its_result_and_an_example(name):
    function = getattr(lobster_assess, name)
    text = inspect.getdoc(function)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL))
    headings = re.findall(r"^\*?(\w[\w, ]*?)(?: :.*)?$", sections.get("Parameters", ""), re.MULTILINE)
    assert {word for heading in headings for word in heading.split(", ")} == set(inspect.signature(function).parameters)
    assert sections["Returns"].strip()
    assert f"la.{name}(" in sections["Examples"]


@pytest.mark.slow
@pytest.mark.study
def test_the_examples_run_as_they_are_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for name in lobster_assess.__all__:
        for example in doctest.DocTestFinder().find(getattr(lobster_assess, name), name):
            runner.run(example)
    assert runner.tries > 2 * len(FUNCTIONS)
    assert runner.failures == 0

"""Every public name has a full docstring, with an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest

PUBLIC = [
    (package, name)
    for package in ("mmas_core", "mmas_bench")
    for name in importlib.import_module(package).__all__
]


def documented(package, name):
    """A constant has no docstring of its own, so its package's describes it."""
    module = importlib.import_module(package)
    public = getattr(module, name)
    return public if callable(public) else module


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_a_public_name_documents_its_parameters_and_its_result(package, name):
    public = documented(package, name)
    text = inspect.getdoc(public)
    if inspect.ismodule(public):
        assert f"\n{name} : " in text
    elif not (inspect.isclass(public) and issubclass(public, Exception)):
        described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\S.*) : ", text)))
        assert set(inspect.signature(public).parameters) <= set(described)
    if inspect.isfunction(public) and public.__annotations__["return"] is not None:
        assert "\nReturns\n-------\n" in text


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_a_public_name_has_examples_that_run(package, name):
    public = documented(package, name)
    assert ">>> " in public.__doc__
    runner = doctest.DocTestRunner()
    finder = doctest.DocTestFinder(recurse=inspect.isclass(public))
    for examples in finder.find(public, name, globs={}):
        runner.run(examples)
    assert (runner.failures, runner.tries > 0) == (0, True)

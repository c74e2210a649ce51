"""Every public name explains itself, and its example runs."""

import doctest
import inspect

import pytest
from surface import returned_types

import porekit

PUBLIC = {
    name: getattr(porekit, name) for name in porekit.__all__ if not name.startswith("Porekit")
}
NAMES = PUBLIC | returned_types()


@pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_has_an_example_that_runs(name, folder):
    value = NAMES[name]
    finder = doctest.DocTestFinder(recurse=inspect.isclass(value))
    found = finder.find(value, name, module=False, globs={"porekit": porekit})
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcomes = [runner.run(test) for test in found]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert not any(outcome.failed for outcome in outcomes)

"""The first release's ids, results and defaults still hold."""

import json

import pytest
from released import pins

from porekit.model.updates import Updates
from porekit.numerics.steppers import Euler

PINNED = json.loads(pins.RECORD.read_text())
REDRAWN = ("sieving", "sieving, pump", "arrival limit")


def assert_holds(found, pinned, where):
    """Later releases may add names, but must keep every pinned value."""
    if isinstance(pinned, dict):
        for name, value in pinned.items():
            assert_holds(found[name], value, f"{where}: {name}")
    elif isinstance(pinned, list):
        assert len(found) == len(pinned), where
        for one, other in zip(found, pinned, strict=True):
            assert_holds(one, other, where)
    elif isinstance(pinned, float):
        assert found == pytest.approx(pinned, rel=1e-9, abs=0), where
    else:
        assert found == pinned, where


@pytest.mark.parametrize("case", REDRAWN)
def test_sieving_in_fixed_steps_has_new_ids_for_its_new_draws(case):
    found, pinned = pins.figures_of(case), PINNED[case]
    is_same = [one == other for one, other in zip(found["ids"], pinned["ids"], strict=True)]
    assert is_same == [True, True, False, False]
    for name in ("conditions", "time_step", "network"):
        assert_holds(found[name], pinned[name], case)


@pytest.mark.parametrize("case", REDRAWN)
def test_sieving_with_two_solves_for_each_block_is_that_of_the_first_release(case, monkeypatch):
    """The tests of the updates take this as their reference."""
    monkeypatch.setattr("porekit.simulation.translation.Updates", Euler)
    monkeypatch.setattr(Updates, "version", 1)
    assert_holds(pins.figures_of(case), PINNED[case], case)


@pytest.mark.parametrize("case", [case for case in pins.CASES if case not in REDRAWN])
def test_ids_and_results_are_those_of_the_first_release(case):
    assert_holds(pins.figures_of(case), PINNED[case], case)


def test_the_defaults_are_those_of_the_first_release():
    assert_holds(pins.defaults(), PINNED["defaults"], "defaults")

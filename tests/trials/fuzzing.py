"""What the trials of odd input share."""

import signal
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import porekit

# Of processor time. The largest honest attempt takes a tenth of this, but may have to compile.
PATIENCE = 120


class Hang(BaseException):
    """No Exception, which a study would note as one failed run."""


@contextmanager
def ending_or_refused():
    def give_up(*details):
        raise Hang

    previous = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        yield
    except porekit.PorekitError as error:
        assert str(error)
    except Hang:
        pytest.fail("It had not ended in time.")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def few_and_many(few, many):
    return pytest.mark.parametrize("count", [few, pytest.param(many, marks=pytest.mark.slow)])


def fuzz(attempt, count):
    """Call `attempt(rng)` often. Returns the share of the calls that were not refused."""
    accepted = []

    # Whole seeds give more varied input than hypothesis's own draws, which favour the plainest.
    @settings(
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=count,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.randoms(use_true_random=True))
    def each(rng):
        accepted.append(False)
        with ending_or_refused():
            attempt(rng)
            accepted[-1] = True

    each()
    return sum(accepted) / len(accepted)

"""A fit's parts shared between processes."""

import os
import signal
from concurrent.futures import wait

import numpy as np
import psutil
import pytest
from support import small

import porekit
from porekit.fitting import fitter
from porekit.fitting.crew import Crew

TIME = np.linspace(0, 3600, 40)


class LoadedCrew(Crew):
    """Waits for its helpers, so that they are sure to take part."""

    def __enter__(self):
        super().__enter__()
        wait(self._loading, timeout=120)
        return self


def test_parts_come_back_in_order_from_both_processes():
    with LoadedCrew(2) as crew:
        numbers, pids = zip(*crew.map(lambda x: (x * x, os.getpid()), range(9)), strict=True)
    assert numbers == (0, 1, 4, 9, 16, 25, 36, 49, 64)
    (helper,) = set(pids) - {os.getpid()}
    if psutil.pid_exists(helper):
        psutil.Process(helper).wait(30)
    assert not psutil.pid_exists(helper)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.slow
def test_a_helper_that_dies_or_hangs_costs_no_part(fate):
    parent = os.getpid()

    def part(number):
        if os.getpid() != parent:
            os.kill(os.getpid(), fate)
        return -number

    with LoadedCrew(2) as crew:
        assert crew.map(part, range(5)) == [0, -1, -2, -3, -4]
        assert crew.map(part, [7, 8]) == [-7, -8]


def test_a_parts_own_error_is_raised():
    with LoadedCrew(2) as crew, pytest.raises(ZeroDivisionError):
        crew.map(lambda x: 1 / x, [1, 2, 0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")
def test_a_fit_is_the_same_for_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(fitter, "Crew", LoadedCrew)
    runs = [
        porekit.Measurement(time=TIME, filtrate=np.log1p(bar * TIME / 900), pressure=1e5 * bar)
        for bar in (1, 2)
    ]
    layer = porekit.Layer(small(), "100 um")
    alone, shared = (porekit.fit(runs, filter=layer, workers=x)._to_dict() for x in (1, 2))
    assert shared == alone

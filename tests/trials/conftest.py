import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest


@pytest.fixture(scope="session")
def parent():
    """Call a function in the one process from which the trials' commands are forked."""
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    from trials import forks

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), forks.become_parent) as pool:
        yield lambda function, *more, **options: pool.submit(function, *more, **options).result()


@pytest.fixture(scope="session")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("trials")

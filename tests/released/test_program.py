"""A whole program that was written for the first release finds what it found there."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).with_name("program.py")


def differences(found, recorded, where=""):
    """Later releases may add names, but must keep every recorded value."""
    if isinstance(recorded, dict):
        for name, value in recorded.items():
            yield from differences(found.get(name, "absent"), value, f"{where}/{name}")
    elif isinstance(recorded, list) and len(found) == len(recorded):
        for index, pair in enumerate(zip(found, recorded, strict=True)):
            yield from differences(*pair, f"{where}/{index}")
    elif isinstance(recorded, float):
        if found != pytest.approx(recorded, rel=1e-6, abs=0):
            yield where, found, recorded
    elif found != recorded:
        yield where, found, recorded


@pytest.mark.slow
def test_the_program_runs_unchanged(folder):
    subprocess.run([sys.executable, PROGRAM], check=True)
    found = json.loads((folder / "found.json").read_text())
    assert not list(differences(found, json.loads(PROGRAM.with_suffix(".json").read_text())))

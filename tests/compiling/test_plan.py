"""The plan lists just what each kind of work calls.

After a change to a kernel's name or arguments, record it again:
POREKIT_PIN_KERNELS=1 pytest tests/compiling/test_plan.py
"""

import json
import os
import subprocess
import sys

import pytest

from porekit.compiling import plan

RECORDER = """
import json, porekit
from porekit.compiling.dispatcher import Kernel
from porekit.compiling import plan
from porekit.store.records import network_record, run_record

def recording(kernel, signature, compile=Kernel.compile):
    calls.append(plan.entry_of(plan.Call(kernel, signature)))
    return compile(kernel, signature)

# An outdated plan must not load kernels that nothing calls.
Kernel.compile, plan.PLAN, recorded = recording, plan.PLAN.with_name("none"), {}
calls = recorded["generating"] = []
network = porekit.generate()
network_record(network)
calls = recorded["simulating"] = []
run_record(porekit.simulate(network))
calls = recorded["experiments"] = []
foulant = porekit.Foulant(
    volume_fraction=2e-6, radius=8e-7, radius_spread=0.4, attachment=3e-5, cake_resistance=1e16
)
steps = [porekit.Step(pressure=5e4, flux_fraction=0.8)]
experiment = porekit.Experiment(feed=porekit.Feed(foulants=[foulant]), steps=steps)
run_record(porekit.simulate(porekit.Layer(network, thickness="100 um"), experiment))
print(json.dumps(recorded))
"""


def as_text(recorded):
    """A kernel a line."""
    parts = [
        f" {json.dumps(work)}: [\n" + ",\n".join(f"  {json.dumps(x)}" for x in calls) + "\n ]"
        for work, calls in recorded.items()
    ]
    return "{\n" + ",\n".join(parts) + "\n}\n"


@pytest.mark.slow
def test_the_plan_is_what_the_work_calls():
    recorded = json.loads(subprocess.check_output([sys.executable, "-c", RECORDER]))
    if os.environ.get("POREKIT_PIN_KERNELS"):
        plan.PLAN.write_text(as_text(recorded))
    assert json.loads(plan.PLAN.read_text()) == recorded, __doc__


def test_every_entry_is_read_as_it_was_written():
    for work, entries in json.loads(plan.PLAN.read_text()).items():
        assert entries
        assert [plan.entry_of(call) for call in plan.calls_of(work)] == entries

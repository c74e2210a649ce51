"""Fits and forecasts of other people's measurements, against what they went on to measure."""

import bench
import numpy as np
import pytest

import porekit

pytestmark = pytest.mark.slow


def test_curves_at_constant_pressure_are_fitted_and_their_ends_forecast():
    errors, held = [], 0
    for run in bench.ceramic() + bench.organic():
        whole, early = porekit.fit(run), porekit.fit(run.until(run.time[-1] / 4))
        forecast, truth = early.forecast(run.time), run.filtrate[-1]
        low, high = forecast.filtrate_low[-1], forecast.filtrate_high[-1]
        held += low <= truth <= high
        quarter, width = forecast.filtrate[-1] / truth - 1, (high - low) / truth
        errors.append([whole.models["error"][0], whole.check["error"][0], quarter, width])
    np.testing.assert_array_less(np.median(np.abs(errors), axis=0), [0.001, 0.015, 0.035, 0.3])
    assert held >= 6


def test_two_pressures_forecast_three_higher_ones():
    runs = bench.calcium_carbonate()
    fit = porekit.fit(runs[:2])
    for run in runs[2:]:
        forecast = fit.forecast(run.time, pressure=run.pressure[0])
        assert forecast.filtrate[-1] == pytest.approx(run.filtrate[-1], rel=0.03)


def test_a_mesh_is_fitted_but_its_first_quarter_cannot_tell_the_capacity():
    for run in bench.mesh():
        assert porekit.fit(run).models["error"][0] < 0.025
        early = porekit.fit(run.until(run.time[-1] / 4))
        notes = early.forecast(run.time, flux=run.flux).notes
        assert any("cannot tell the capacity" in note for note in notes)

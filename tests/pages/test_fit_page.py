import re

import browser
import numpy as np
import pytest
from browser import HOSTILE

import porekit

DISC = '--area "13.8 cm2" --pressure "1 bar"'
TIME = np.linspace(30, 1800, 60)


def numbers(text):
    return [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*\.?\d*", text)]


def column(rows, series, name):
    return np.array([float(row[name]) for row in rows if row["series"].startswith(series)])


def enter(page, **fields):
    for name, value in fields.items():
        page.fill(f"#{name}", str(value))
    return page.inner_text("#answer")


def assert_sizes_agree(page, fit, hours, **batch):
    """At a time between those that the page was sized for."""
    sizing = fit.size(batch_volume="750 L", batch_time=3600 * hours, safety_factor=1.2, **batch)
    said = enter(page, volume=750, time=hours, safety=1.2, unit="")
    assert numbers(said) == pytest.approx(numbers(sizing.summary), rel=0.0101)
    rows = browser.downloaded(page, "area")
    assert column(rows, "recommended", "area_m2") == pytest.approx([sizing.area], rel=0.002)


@pytest.mark.slow
def test_the_fields_plots_and_downloads_agree_with_the_library(cli, folder):
    (folder / "log.csv").write_text(cli("example balance-log").out)
    cli(f"fit log.csv {DISC}")
    cli('size --batch-volume "2000 L" --batch-time "4 h" --unit-area "0.6 m2" --html size.html')
    fit = porekit.load_fit()
    (measured,) = fit.measurements
    with browser.opened("size.html") as page:
        sizing = fit.size(batch_volume=2, batch_time="4 h", unit_area=0.6)
        assert page.inner_text("#answer") == sizing.summary
        assert page.locator("#assumptions li").all_inner_texts() == list(sizing.assumptions)
        assert set(page.locator("#batch-notes li").all_inner_texts()) == {
            fit.notes[0],
            *sizing.notes,
        }
        assert "porekit size --batch-volume '2000 L'" in page.inner_text("#made-by")

        rows, forecast = browser.downloaded(page, "forecast"), sizing.forecast
        assert column(rows, "forecast", "time_h")[[0, -1]].tolist() == [0, 4]
        for prefix, end in (("", ""), ("low_", "_low"), ("high_", "_high")):
            last = column(rows, "forecast", f"{prefix}filtrate_l_per_m2")[-1]
            assert last == pytest.approx(1000 * getattr(forecast, "filtrate" + end)[-1], rel=1e-5)
        (shade,) = page.evaluate("document.querySelector('#forecast .plot').layout.shapes")
        assert (shade["x0"], shade["x1"]) == pytest.approx((measured.time[-1] / 3600, 4), rel=0.02)

        sizing = fit.size(batch_volume=5, batch_time="12 h", safety_factor=1, unit_area=0.01)
        assert enter(page, volume=5000, time=12, safety=1, unit=0.01) == sizing.summary
        assert set(page.locator("#batch-notes li").all_inner_texts()) == {
            fit.notes[0],
            *sizing.notes,
        }
        assert "wider than the safety factor" in sizing.notes[0]
        for hours in (0.6, 1.8, 20):
            assert_sizes_agree(page, fit, hours)
        assert "At 24 h: This feeds" in page.inner_text("#batch-notes")
        assert "at least 1" in enter(page, safety=0.5)
        assert "from 60 s to 168 h" in enter(page, safety=1, time=1000)
        assert "above 0" in enter(page, time=1, volume="")
        assert page.is_hidden("#area")

        rows = browser.downloaded(page, "log")
        marks = {x["series"]: x for x in rows if not x["series"].startswith("rows")}
        assert marks.keys() == {"tare", "left out", "smoothed", "bridged"}
        assert len(rows) == len(measured.readings.time) + 4
        for kind, sentence in (("tare", 0), ("left out", 1), ("bridged", 3)):
            assert numbers(marks[kind]["remark"])[0] == numbers(measured.repairs[sentence])[0]
        knock = marks["smoothed"]
        lines = (
            (folder / "log.csv").read_text().splitlines()[int(knock["remark"].split()[-1]) - 1 :]
        )
        knocked, after = (float(line.split(",")[1]) for line in lines[:2])
        assert float(knock["reading (g)"]) == knocked > after + 10
        point = float(knock["time_min"]), float(knock["reading (g)"])
        assert "Smoothed over" in browser.hovered(page, "log", *point)

        for estimate in (fit.estimates[0], fit.estimates[-1]):
            page.select_option("#model", estimate.model)
            cells = page.locator(".parameters:visible td").all_inner_texts()
            assert float(cells[1]) == pytest.approx(estimate.parameters[0].value, rel=0.006)
            time, curve = map(np.array, estimate.curves[0])
            rows = browser.downloaded(page, "filtrate")
            np.testing.assert_allclose(
                column(rows, "model", "filtrate_l_per_m2"), 1e3 * curve, 1e-6
            )
            data = measured.filtrate[measured.usable]
            left = 100 * (data - np.interp(measured.time[measured.usable], time, curve)) / data[-1]
            np.testing.assert_allclose(browser.traces(page, "residuals")[0]["y"], left, atol=1e-4)
        flux = column(browser.downloaded(page, "flux"), "log", "flux_lmh")
        assert flux[-1] == pytest.approx(3.6e6 * measured.flux[-10], rel=0.03)
        page.click("summary:has-text('All models')")
        assert page.locator("details[open] tbody tr").count() == len(fit.models)


@pytest.mark.slow
def test_a_pumps_page_on_a_phone_keeps_names_as_text(tmp_path):
    noise = 1 + 0.002 * np.random.default_rng(0).normal(size=TIME.size)
    runs = [
        porekit.Measurement(
            time=TIME, flux=flux, pressure=2e8 * flux * (1 + 20 * flux * TIME) * noise, name=name
        )
        for name, flux in ((HOSTILE, 1e-4), ("slow", 5e-5))
    ]
    fit = porekit.fit(runs)
    porekit.view_fit(fit, tmp_path / "fit.html")
    with browser.opened(tmp_path / "fit.html", width=390) as page:
        assert page.inner_text("h1") == f"Fit of {HOSTILE}"
        assert page.is_visible("#example")
        assert page.inner_text("#answer") == fit.size(batch_volume=1, batch_time="1.5 h").summary
        assert_sizes_agree(page, fit, 2.4)
        assert (page.is_hidden("#example"), page.is_hidden("#filtrate")) == (True, True)
        assert browser.downloaded(page, "resistance")[0]["series"] == "'" + HOSTILE
        first = browser.traces(page, "resistance")[0]
        assert browser.hovered(page, "residuals", 30, 0).split(" Time")[0] in (HOSTILE, "slow")
        np.testing.assert_allclose(first["y"], runs[0].pressure / 1e-4 / runs[0].viscosity, 1e-6)
        page.select_option("#run", label="slow")
        np.testing.assert_allclose(
            browser.traces(page, "log")[0]["y"], runs[1].pressure / 1e5, 1e-6
        )

    forecast = fit.forecast(duration="1 h", pressure="20 bar")
    porekit.view_fit(fit, tmp_path / "fit.html", forecast)
    with browser.opened(tmp_path / "fit.html") as page:
        assert page.inner_text("#answer") == forecast.summary
        rows = browser.downloaded(page, "forecast-flux")
        high = column(rows, "forecast", "high_flux_lmh")
        np.testing.assert_allclose(high, 3.6e6 * forecast.flux_high, 1e-6)
        (shade,) = page.evaluate("document.querySelector('#forecast .plot').layout.shapes")
        assert (shade["x0"], shade["x1"]) == (0, 60)

    with pytest.raises(porekit.PorekitError, match=r"needs a porekit\.Fit"):
        porekit.view_fit(runs, tmp_path / "fit.html")

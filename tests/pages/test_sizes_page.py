import browser
import pytest
from browser import HOSTILE
from support import SMALL

import porekit


@pytest.mark.slow
def test_a_simulated_studys_groups_are_ranked_for_any_batch(cli):
    clay = {"volume_fraction": [4e-6, 1e-6], "radius": "2 um", "cake_resistance": "1e16 1/m2"}
    porekit.Study(
        name=HOSTILE,
        count=3,
        layers=[{"thickness": "100 um", **SMALL}],
        feed={"foulants": [clay], "blocked_leak": 0.1},
        steps=[porekit.Step(pressure="1 bar", duration="3 h")],
    ).run(workers=1)
    batch = ["--batch-volume", "500 L", "--batch-time", "2 h"]
    cli(["size", "--study", HOSTILE, *batch, "--html", "sizes.html"])
    with browser.opened("sizes.html", width=390) as page:
        assert page.inner_text("h1") == f"Filter area for {HOSTILE}"
        page.fill("#volume", "9000")
        page.fill("#time", "1.3")
        table = porekit.size_filter(None, HOSTILE, batch_volume=9, batch_time="1.3 h").to_dicts()
        table.sort(key=lambda row: row["simulated_area_m2"])
        for number, row in enumerate(table):
            page.select_option("#group", str(number))
            assert row["group"] in page.inner_text("#answer")
            name, area, span = (
                page.locator("#groups tr").nth(number).locator("td").all_inner_texts()
            )
            expected = [row["simulated_area_m2" + end] for end in ("", "_ci_low", "_ci_high")]
            assert name == f"{row['group']} (n = 3)"
            assert [float(x) for x in (area, *span.split(" to "))] == pytest.approx(expected, 0.006)
            rows = [x for x in browser.downloaded(page, "area") if x["time_h"] == "1.3"]
            areas = [float(x["area_m2"]) for x in rows]
            assert areas == pytest.approx([expected[0], row["area_m2"], expected[0]], rel=1e-3)

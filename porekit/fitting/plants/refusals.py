"""What a plant's log cannot be used for."""

from collections.abc import Sequence

from porekit.errors import InputError, worded
from porekit.measuring.measurement import Measurement
from porekit.units.wording import listed


def plant_among(measurements: Sequence[Measurement]) -> Measurement | None:
    """The log with backwashes, if there is one. Only water tests may stand beside it."""
    fouling = [one for one in measurements if one.concentration_factor and not one.is_water_test]
    plants = [one for one in fouling if one.is_cycled]
    if plants and len(fouling) > 1:
        others = listed([one.name for one in fouling if one is not plants[0]])
        how = worded("call of read_measurement", "`porekit measure`")
        raise InputError(
            f"{plants[0].name!r} is a plant's log, which is fitted alone, and not with {others}. "
            f"Files of one plant join into one log if they are given to one {how}."
        )
    return plants[0] if plants else None


def no_area_from(name: str) -> InputError:
    how = worded(
        "`time_to` and `advise`", "`porekit forecast` with --pressure-limit or --flux-limit"
    )
    return InputError(
        f"{name!r} is a plant's log, with backwashes, so it gives no area for a batch that passes "
        f"without them. A plant's area is its net flow over its net flux: {how} can give the net "
        "flux and the time until cleaning for several settings."
    )


def refuse_plants(study: str, measurements: Sequence[Measurement]) -> None:
    if any(one.is_cycled for one in measurements):
        raise InputError(
            f"{study!r} is a plant's log, with backwashes, and is not compared with other studies. "
            "Its report has its figures.",
            "studies",
        )

"""What a study does about a comma that could be part of a number, as in "1,5 bar"."""

import re

from porekit.errors import InputError, warn
from porekit.settings import Setting
from porekit.units.commas import without_commas

# The first release read a comma in these as a list, so they still do. All others refuse it.
READ_AS_LISTS = frozenset(
    """gradient mean_radius porosity bands min_pore_length max_pore_length porosity_tolerance width
    band_radii band_porosities band_thicknesses radius_spread permeability affinity time_step
    step_tolerance flux_threshold flux_fraction pressure_limit constant_flux affinity_factors
    particle_concentration particle_radius particle_spread particle_seed arrival_limit
    initial_retention""".split()  # noqa: SIM905
)


def refuse_ambiguous(setting: Setting, text: str) -> None:
    if meant := without_commas(text, setting.whole):
        raise InputError(
            f"{setting.name} is {text!r}, where a comma could be part of a number. "
            f"{_both_ways(text, meant)}"
        )


def warn_if_ambiguous(setting: Setting, text: str) -> None:
    # One value a band must be a list, and nobody writes 2e-7 as 0,2e-6.
    is_profile = setting.shape == "per_band" and not re.search(r",\s|[^\d\s.]\s*,", text)
    if is_profile or re.match(r"\s*0,\d+[eE]", text):
        return
    if meant := without_commas(text, setting.whole):
        warn(
            f"{setting.name} is {text!r}, which is read as a list, since a comma separates "
            f"values. {_both_ways(text, meant)}"
        )


def _both_ways(text: str, meant: str) -> str:
    what = "those values" if re.search("[,:]", meant) else "one value"
    listed = re.sub(r",\s*", ", ", text.strip())
    return f'Write "{meant}" for {what}, or "{listed}" for the list.'

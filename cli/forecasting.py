"""The command that forecasts from a fit."""

from pathlib import Path
from typing import Annotated

from porekit.cli import options, printing
from porekit.cli.fitting import (
    Concentration,
    Figure,
    Viscosity,
    check_files,
    save_outputs,
    say_notes,
)
from porekit.cli.options import Format, option
from porekit.cli.plants import PlantLog, show_plant


def forecast(
    study: options.StudyName = "default",
    duration: Annotated[str | None, option('How long to filter, such as "4 h".', "VALUE")] = None,
    pressure: Annotated[str | None, option('The pressure held, such as "2 bar".', "VALUE")] = None,
    flux: Annotated[str | None, option('A pump\'s flux, such as "200 LMH".', "VALUE")] = None,
    area: Annotated[
        list[str] | None, option("Of a train's stage, if not as tested. One for each.", "VALUE")
    ] = None,
    concentration_factor: Concentration = None,
    viscosity: Viscosity = None,
    pressure_limit: Annotated[
        str | None, option('Say when a pump reaches this, such as "0.8 bar".', "VALUE")
    ] = None,
    flux_limit: Annotated[
        str | None, option("Say when the flux falls to this, at a held pressure.", "VALUE")
    ] = None,
    backwash_interval: Annotated[
        str | None, option("A plant's time of filtration between backwashes.", "VALUE")
    ] = None,
    cleaning_interval: Annotated[
        str | None, option("A plant's time between chemical cleanings, or none.", "VALUE")
    ] = None,
    temperature: Annotated[
        str | None, option("A plant's, in place of the logged range.", "VALUE")
    ] = None,
    measurement: PlantLog = None,
    filter: Annotated[
        Path | None, option("A study file of other layers, for a fit that had --filter.", "FILE")
    ] = None,
    db: options.Db = None,
    format: options.Output = Format.table,
    figure: Figure = None,
    html: options.Html = None,
) -> None:
    """Forecast a run from a study's fit, with a 90% interval. What is not given is as measured.

    A plant goes on from its log's end. With a limit, it gives the day on which cleaning is due.
    """
    from porekit.report.measured import forecast_tables
    from porekit.workflows.measured import fits, forecasts

    check_files(figure, html)
    made = forecasts.forecast(
        db,
        study,
        filter,
        duration=duration,
        pressure=pressure,
        flux=flux,
        area=area or None,
        concentration_factor=concentration_factor,
        viscosity=viscosity,
        pressure_limit=pressure_limit,
        flux_limit=flux_limit,
        backwash_interval=backwash_interval,
        cleaning_interval=cleaning_interval,
        temperature=temperature,
        measurement=measurement,
    ).value
    if not isinstance(made, fits.FitAnswer):
        show_plant(made, format, figure, html)
        return
    assert made.forecast
    answer = made.due or made.forecast
    if format is Format.table:
        printing.print_line(answer.summary + "\n", "bold")
        for table in forecast_tables(made.forecast):
            printing.print_text_table(table)
    else:
        printing.print_data((answer if duration is None else made.forecast).table(), format)
    say_notes(answer.notes)
    save_outputs(made, figure, html)

"""The options of reading a log, each declared once for Python, the command line and the app."""

from porekit.formats.logs.options import LAYOUT_SETTINGS, READINGS
from porekit.measuring.conditions import CONDITIONS
from porekit.settings import Setting

JOINS = ("auto", "yes", "no")
# Each of these is one value for all runs, or one for each.
FOR_EACH_RUN = {name: x for name, x in CONDITIONS.items() if name != "hold"} | {
    "name": Setting("What to call the measurement, in place of the file's name."),
    "value_column": LAYOUT_SETTINGS["value_column"],
    "time_column": LAYOUT_SETTINGS["time_column"],
}
# Each of these is a list that holds for all runs.
LISTS = {
    "stage": Setting("Name of a stage of a train. Give each, from the inlet on, with its area."),
    "phase": Setting('A phase of the log, such as "flush from 205 min" or "water to 10 min".'),
    "state": Setting('The phase that an entry of the state column stands for, as in "10=product".'),
    "exclude": Setting('Rows to leave out, such as "12 to 15 min" or "lines 20 to 25".'),
    "undo": Setting('A repair not to make, such as "knock" or "shift at line 304".'),
    "tag": Setting("A free tag, such as membrane=PES or lot=42."),
}
LOG_SETTINGS = (
    FOR_EACH_RUN
    | {"reading": Setting("What a mass or volume in the log is.", "total", choices=READINGS)}
    | LAYOUT_SETTINGS
    | {"hold": CONDITIONS["hold"]}
    | LISTS
    | {
        "turbidity_after": Setting(
            "The stage after which the turbidity is taken, if not the first."
        ),
        "date": Setting("The day of the run, such as 2026-03-14, in place of the log's."),
        "join": Setting(
            "Whether the files are parts of one log. A plant's dated files are.",
            "auto",
            choices=JOINS,
        ),
    }
)
REPEATABLE = (*FOR_EACH_RUN, *LISTS, "pressure_column")
# These are True or False, and have flags of their own.
SWITCHES = ("repair", "feed_ran_out")
# As the value of an option, this drops the stored one.
DROP = "none"
# Each stored option gives way to these, if one of them is given.
GIVES_WAY = {
    "pressure": (
        "flux",
        "pressure_column",
        "downstream_column",
        "pressure_file",
        "pressure_limit",
        "atmospheric_pressure",
        "stage",
    ),
    "flux": ("pressure",),
    "pressure_limit": ("pressure",),
    "pressure_column": ("pressure", "pressure_file"),
    "downstream_column": ("pressure", "pressure_file"),
    "pressure_file": ("pressure", "pressure_column"),
    "atmospheric_pressure": ("pressure",),
    "hold": ("pressure", "pressure_column"),
    "temperature": ("temperature_column",),
}


def drops(name: str, value: object) -> bool:
    """Whether this value takes a stored option away. For two columns, `none` is itself a choice."""
    word = "auto" if name in ("state_column", "turbidity_column") else DROP
    return isinstance(value, str | list) and value in (word, [word])

"""Columns of yes and no, and of a few fixed words."""

from collections.abc import Mapping

from relwarehouse.etl.cells.base import Cells, Reading, UnsettledError, filled
from relwarehouse.wording import excerpt, listed


def _spellings(**words: str) -> dict[str, str]:
    return {spelling: word for word, others in words.items() for spelling in (word, *others.split(", "))}


FLAGS = _spellings(
    true="t, yes, y, 1, 1.0, 1,0, -1, x, on, ja, j, wahr, sim, s, verdadeiro, v, \u2713, \u2714",
    false="f, no, n, 0, 0.0, 0,0, off, nein, falsch, não, nao, falso",
)
STATUSES = _spellings(
    failed="f, fail, failure, falha, falhou, ausfall, ausgefallen",
    survived="s, c, survivor, suspended, suspension, censored, right censored, running, working, ok, suspenso, "
    "censurado, zensiert, intakt",
)
EVENTS = _spellings(
    failure="f, fail, failed, repair, 1, falha, ausfall",
    start="begin, início, inicio, beginn",
    overhaul="revisão, revisao, überholung",
    end="e, 0, censored, fim, ende",
)
CANCELLED = ("cancelled", "canceled", "void", "voided", "cancelado", "cancelada", "storniert", "storno")
CLOCKS = _spellings(sale="sales, sale_date, sold", production="production_date, build")
UNDATED = _spellings(unsold="stock, in stock", unregistered="sold")
AGE_UNITS = _spellings(
    hours="hour, h, horas, stunden",
    days="day, d, dias, tage",
    weeks="week, semanas, wochen",
    months="month, meses, monate",
    years="year, anos, jahre",
)


def read_choices(cells: Cells, choices: Mapping[str, str]) -> Reading:
    reading = Reading()
    allowed = "yes or no" if choices is FLAGS else listed(dict.fromkeys(choices.values()), joiner="or")
    for raw, text in filled(cells).items():
        if text.lower() in choices:
            reading.values[raw] = choices[text.lower()]
        else:
            reading.faults[raw] = f"is not {allowed}; write one of those"
    return reading


def read_flags(cells: Cells) -> Reading:
    reading = read_choices(cells, FLAGS)
    if _only_ticks(cells):
        reading.when_empty, reading.format = "false", "a tick for yes and a blank for no"
    return reading


def read_cancellations(cells: Cells) -> Reading:
    """Yes and no, or a claim's state in words, of which only "cancelled" and the like are a yes."""
    texts = filled(cells)
    if not any(text.lower() in CANCELLED for text in texts.values()):
        return read_flags(cells)
    values = {
        raw: "true" if text.lower() in CANCELLED else FLAGS.get(text.lower(), "false") for raw, text in texts.items()
    }
    return Reading(values, format="only cancelled, void and the like as a yes")


def read_statuses(cells: Cells, yes_means_failed: bool | None) -> Reading:
    """Words speak for themselves. 1 and 0 do not: R writes 1 for a failure, and other tools for a survivor."""
    texts = filled(cells)
    spellings = {text.lower() for text in texts.values()}
    # F and S are failed and suspended, unless T or N beside them makes them false and "sim".
    words = STATUSES if not spellings & {"t", "n", "v"} else {k: v for k, v in STATUSES.items() if len(k) > 1}
    flagged = [raw for raw, text in texts.items() if text.lower() in FLAGS and text.lower() not in words]
    if not flagged:
        return read_choices(cells, STATUSES)
    if yes_means_failed is None:
        raise UnsettledError(
            cells[flagged[0]],
            f"{excerpt(flagged[0])} could mean failed or survived, as tools differ. If 1 or yes is a failure, add "
            '--map "{column}=failed"; if it is a survivor, --map "{column}=censored".',
        )
    yes, no = ("failed", "survived") if yes_means_failed else ("survived", "failed")
    reading = read_choices(cells, {text: yes if flag == "true" else no for text, flag in FLAGS.items()} | words)
    reading.format = f"1 or yes for {yes}"
    reading.when_empty = no if _only_ticks(cells) else None
    return reading


def _only_ticks(cells: Cells) -> bool:
    spellings = {text.lower() for text in filled(cells).values()}
    return bool(spellings) and spellings <= {"x", "\u2713", "\u2714"}

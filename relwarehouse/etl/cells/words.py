"""Reads columns of yes and no, and columns that allow only a few words, in English, Portuguese or German."""

from collections.abc import Mapping

from relwarehouse.etl.cells.base import AmbiguousColumnError, ColumnReading, DistinctTexts, non_empty
from relwarehouse.wording import excerpt, listed


def _synonyms(**words: str) -> dict[str, str]:
    """Map each word, and each synonym in its comma-separated list, to that word."""
    return {synonym: word for word, others in words.items() for synonym in (word, *others.split(", "))}


FLAGS = _synonyms(
    true="t, yes, y, 1, 1.0, 1,0, -1, x, on, ja, j, wahr, sim, s, verdadeiro, v, \u2713, \u2714",
    false="f, no, n, 0, 0.0, 0,0, off, nein, falsch, não, nao, falso",
)
STATUSES = _synonyms(
    failed="f, fail, failure, falha, falhou, ausfall, ausgefallen",
    survived="s, c, survivor, suspended, suspension, censored, right censored, running, working, ok, suspenso, "
    "censurado, zensiert, intakt",
)
EVENTS = _synonyms(
    failure="f, fail, failed, repair, 1, falha, ausfall",
    start="begin, início, inicio, beginn",
    overhaul="revisão, revisao, überholung",
    end="e, 0, censored, fim, ende",
)
CANCELLED_WORDS = ("cancelled", "canceled", "void", "voided", "cancelado", "cancelada", "storniert", "storno")
CLOCKS = _synonyms(sale="sales, sale_date, sold", production="production_date, build")
UNDATED = _synonyms(unsold="stock, in stock", unregistered="sold")
AGE_UNITS = _synonyms(
    hours="hour, h, horas, stunden",
    days="day, d, dias, tage",
    weeks="week, semanas, wochen",
    months="month, meses, monate",
    years="year, anos, jahre",
)


def read_choices(lines: DistinctTexts, choices: Mapping[str, str]) -> ColumnReading:
    """`choices` maps each allowed text, in lower case, to the word that is stored for it."""
    reading = ColumnReading()
    allowed = "yes or no" if choices is FLAGS else listed(dict.fromkeys(choices.values()), joiner="or")
    for raw, text in non_empty(lines).items():
        if text.lower() in choices:
            reading.values[raw] = choices[text.lower()]
        else:
            reading.problems[raw] = f"is not {allowed}; write one of those"
    return reading


def read_flags(lines: DistinctTexts) -> ColumnReading:
    """Read yes and no. In a column that has only ticks and blanks, a blank means no."""
    reading = read_choices(lines, FLAGS)
    if _has_only_ticks(lines):
        reading.value_if_empty, reading.format_note = "false", "a tick for yes and a blank for no"
    return reading


def read_cancellations(lines: DistinctTexts) -> ColumnReading:
    """Read whether claims are cancelled, from yes and no or from states such as Paid and Cancelled."""
    texts = non_empty(lines)
    if not any(text.lower() in CANCELLED_WORDS for text in texts.values()):
        return read_flags(lines)
    values = {
        raw: "true" if text.lower() in CANCELLED_WORDS else FLAGS.get(text.lower(), "false")
        for raw, text in texts.items()
    }
    return ColumnReading(values, format_note="words such as cancelled or void for yes, and any other state for no")


def read_statuses(lines: DistinctTexts, yes_means_failed: bool | None, header: str) -> ColumnReading:
    """Read whether each unit failed or survived.

    A column of 1 and 0, or of yes and no, is refused unless `yes_means_failed` is known: R writes 1 for a failure, and
    other tools write 1 for a suspension.
    """
    texts = non_empty(lines)
    status_words = STATUSES
    # F and S usually mean failed and suspended. In a column that also has T, N or V, they mean false and "sim" (yes).
    if any(text.lower() in ("t", "n", "v") for text in texts.values()):
        status_words = {word: status for word, status in STATUSES.items() if len(word) > 1}
    flags = [raw for raw, text in texts.items() if text.lower() in FLAGS and text.lower() not in status_words]
    if not flags:
        return read_choices(lines, STATUSES)
    if yes_means_failed is None:
        raise AmbiguousColumnError(
            lines[flags[0]],
            f"{excerpt(flags[0])} could mean failed or survived, because programs differ. If 1 or yes marks a failure, "
            f'add --map "{header}=failed"; if it marks a survivor, add --map "{header}=censored".',
        )
    yes, no = ("failed", "survived") if yes_means_failed else ("survived", "failed")
    reading = read_choices(lines, {text: yes if flag == "true" else no for text, flag in FLAGS.items()} | status_words)
    reading.format_note = f"1 or yes for {yes}"
    reading.value_if_empty = no if _has_only_ticks(lines) else None
    return reading


def _has_only_ticks(lines: DistinctTexts) -> bool:
    texts = {text.lower() for text in non_empty(lines).values()}
    return bool(texts) and texts <= {"x", "\u2713", "\u2714"}

"""Reads columns of yes and no, and columns that allow only a few words, in English, Portuguese or German."""

import re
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
    failed="f, fail, failure, falha, falhou, ausfall, ausgefallen, failures, exact, exact failure, uncensored, "
    "not censored, event, dead, died, death, broken, defekt",
    survived="s, c, survivor, suspended, suspension, censored, right censored, running, working, ok, suspenso, "
    "censurado, zensiert, intakt, right, rightcensored, right censoring, rc, cens, censor, susp, suspend, survivors, "
    "surviving, alive, unfailed, not failed, no failure, in service, operating, runout, run out, rechtszensiert",
    left_censored="left censored, left, leftcensored, left censoring, lc, linkszensiert",
    interval_censored="interval censored, interval, intervalcensored, interval censoring, ic, intervallzensiert",
)
EVENTS = _synonyms(
    failure="f, fail, failed, repair, 1, falha, ausfall, true, 1.0",
    start="begin, início, inicio, beginn",
    overhaul="revisão, revisao, überholung",
    end="e, 0, censored, fim, ende, false, 0.0, retired, retirement",
)
CANCELLED_WORDS = ("cancelled", "canceled", "void", "voided", "cancelado", "cancelada", "storniert", "storno")
CLOCKS = _synonyms(sale="sales, sale_date, sold", production="production_date, build")
UNDATED = _synonyms(unsold="stock, in stock", unregistered="sold")
AGE_UNITS = _synonyms(
    hours="hour, h, hr, hrs, horas, stunden",
    days="day, d, dias, tage",
    weeks="week, semanas, wochen",
    months="month, meses, monate",
    years="year, anos, jahre",
)


def plain_word(text: str) -> str:
    """The form in which words are compared: Right-Censored gives "right censored"."""
    return re.sub(r"(?<=\w)[-_\s]+(?=[^\W\d])", " ", text.lower())


def plain_meaning(text: str) -> str:
    """A meaning as it is declared, however the user typed it: Pre-Delivery gives pre_delivery."""
    return re.sub("[- ]", "_", text.strip().lower())


def read_choices(lines: DistinctTexts, choices: Mapping[str, str]) -> ColumnReading:
    """`choices` maps each allowed text, in lower case, to the word that is stored for it."""
    reading = ColumnReading()
    allowed = "yes or no" if choices is FLAGS else listed(dict.fromkeys(choices.values()), joiner="or")
    for raw, text in non_empty(lines).items():
        if choice := choices.get(text.lower()) or choices.get(plain_word(text)):
            reading.values[raw] = choice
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


def read_statuses(
    lines: DistinctTexts, yes_means_failed: bool | None, header: str, given: Mapping[str, str]
) -> ColumnReading:
    """Read whether each unit failed or survived. `given` has the meanings that the user gave to plain words.

    A column of 1 and 0, or of yes and no, is refused unless `yes_means_failed` is known: R writes 1 for a failure, and
    other tools write 1 for a suspension. Any other numbers are always refused until their meanings are given.
    """
    texts = {raw: plain_word(text) for raw, text in non_empty(lines).items() if plain_word(text) not in given}
    status_words, written = dict(STATUSES), set(texts.values())
    # F and S usually mean failed and suspended. In a column that also has T, N or V, they mean false and "sim" (yes).
    if written & {"t", "n", "v"}:
        status_words = {word: status for word, status in STATUSES.items() if len(word) > 1}
    if written & {"l", "i"}:  # alone, R could as well mean returned or repaired
        status_words |= {"l": "left_censored", "i": "interval_censored", "r": "survived", "e": "failed"}
    _refuse_numbered_statuses(texts, lines)
    flags = [raw for raw, text in texts.items() if text in FLAGS and text not in status_words]
    if flags and yes_means_failed is None:
        raise AmbiguousColumnError(
            lines[flags[0]],
            f"{excerpt(flags[0])} could mean failed or survived, because programs differ. If 1 or yes marks a failure, "
            f'add --map "{header}=failed"; if it marks a survivor, add --map "{header}=censored".',
        )
    yes, no = ("failed", "survived") if yes_means_failed else ("survived", "failed")
    flag_words = {text: yes if flag == "true" else no for text, flag in FLAGS.items()} if flags else {}
    reading = read_choices(lines, {**flag_words, **status_words, **given})
    for raw in reading.problems:
        reading.problems[raw] = (
            "is not a known status; say what it means, as in --value status:WORD=failed (or =survived)"
        )
    if flags:
        reading.format_note, reading.value_if_empty = f"1 or yes for {yes}", no if _has_only_ticks(lines) else None
    if written & {"right", "left", "interval"}:  # the column names the censoring, of which a failure has none
        reading.values |= {raw: "failed" for raw in lines if raw.strip().lower() == "none"}
    return reading


def _refuse_numbered_statuses(texts: Mapping[str, str], lines: DistinctTexts) -> None:
    codes = set(texts.values())
    odd_codes = codes & {"2", "3"} or ({"-1"} if {"-1", "1"} <= codes else set())
    for raw in (raw for raw, text in texts.items() if text in odd_codes and codes <= {"-1", "0", "1", "2", "3"}):
        raise AmbiguousColumnError(
            lines[raw],
            f"{excerpt(raw)} is a code that programs use differently. Say what each code means, as in --value "
            "status:2=failed --value status:1=survived, which is R's 1 and 2. The other meanings are left_censored and "
            "interval_censored. If the column counts failures, map it to count.",
        )


def _has_only_ticks(lines: DistinctTexts) -> bool:
    texts = {text.lower() for text in non_empty(lines).values()}
    return bool(texts) and texts <= {"x", "\u2713", "\u2714"}

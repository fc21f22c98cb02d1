"""Accounts for every row of a source as loaded, rejected or skipped."""

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.sources.base import Staged
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, percent

# The verdicts of `set_aside` that skip a row, as the report words them. Blank rows are skipped without a note.
_SKIPPED_AS = {
    "header": "a repeated header",
    "units": "a row of measurement units",
    "totals": "totals",
    "footer": "a footer",
    "duplicate": "a duplicate, and merged into the first row with the same key",
}


def count_rows(db: Database, staged: Staged, report: LoadReport) -> None:
    """Fill in the report's numbers of rows."""
    counts = dict(db.rows("select verdict, count(*) from set_aside group by verdict"))
    report.rows_read = db.value("select count(*) from staged") + staged.unstaged_rows
    report.rows_rejected = counts.get("rejected", 0)
    report.rows_skipped = staged.unstaged_rows + sum(counts.get(verdict, 0) for verdict in ("blank", *_SKIPPED_AS))
    report.rows_loaded = report.rows_read - report.rows_rejected - report.rows_skipped


def note_skipped_rows(db: Database, report: LoadReport) -> None:
    verdicts = db.rows("select verdict, count(*), min(line, 4) from set_aside group by verdict order by verdict")
    for verdict, count, first_lines in verdicts:
        if verdict in _SKIPPED_AS:
            more = [f"{count - len(first_lines):,} more"] if count > len(first_lines) else []
            noun = "row" if count == 1 else "rows"
            report.notes.append(f"skipped as {_SKIPPED_AS[verdict]}: {noun} {listed([*first_lines, *more])}")


def store_rejected_rows(db: Database, columns: ColumnMap, max_share: float, report: LoadReport) -> None:
    """Keep the rejected rows in `rejected_rows`, with a warning. If their share is over the limit, refuse the source."""
    examples = "\n".join(_rejected_examples(db, columns, report.source))
    record_count = report.rows_rejected + report.rows_loaded
    share = f"{report.rows_rejected:,} of {counted(record_count, 'row')}"
    if report.rows_rejected > max_share * record_count:
        limit = f", which is over the limit of {percent(max_share)} (--max-rejected)" if max_share else ""
        raise RelwarehouseError(f"{examples}\n{share} cannot be read{limit}.")
    db.run(
        """insert into rejected_rows
        select $load, $source, line, case when problem_column >= 0 then $headers[problem_column + 1] end,
            case when problem_column >= 0 then cells[problem_column + 1] end, to_json(cells), problem
        from set_aside where verdict = 'rejected' order by line""",
        {"load": report.load_id, "source": report.source, "headers": list(columns.headers)},
    )
    report.warnings.append(
        f"{share} of {report.source} could not be read. The table rejected_rows keeps each rejected row:\n{examples}"
    )


def _rejected_examples(db: Database, columns: ColumnMap, source_name: str) -> list[str]:
    """A sentence for each of the first three rejected rows."""
    examples = []
    for line, index, cell, problem in db.rows(
        "select line, problem_column, cells[problem_column + 1], problem from set_aside where verdict = 'rejected' "
        "order by line limit 3"
    ):
        if index < 0:
            examples.append(f"{source_name}, row {line}: {problem}.")
        else:
            subject = excerpt(cell) if cell else "the cell"
            examples.append(
                f"{source_name}, row {line}, column {excerpt(columns.headers[index])}: {subject} {problem}."
            )
    return examples

"""Writes one small fleet in the many ways that people and their programs save it."""

import csv
import gzip
import io
import random
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import xlsxwriter

HEADERS = {
    "claim_id": ["Claim No.", "Nº da Reclamação", "Reklamations-Nr."],
    "serial": ["Serial Number", "Número de Série", "Seriennummer"],
    "model": ["Product", "Modelo", "Modell"],
    "lot": ["Batch", "Lote", "Charge"],
    "failure_date": ["Fail Date", "Data da Falha", "Ausfalldatum"],
    "description": ["Complaint", "Descrição", "Beschreibung"],
    "cost": ["Total Cost (USD)", "Custo", "Kosten [€]"],
    "in_warranty": ["Under Warranty?", "Em garantia", "Garantiefall"],
    "production_date": ["Build Date", "Data de Fabricação", "Produktionsdatum"],
    "quantity": ["Qty", "Quantidade", "Stückzahl"],
}
GERMAN_MONTHS = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
DATES = [
    date.isoformat,
    lambda day: f"{day:%d/%m/%Y}",
    lambda day: f"{day.month}/{day.day}/{day.year} 1:05 PM",
    lambda day: f"{day:%d.%m.%y}",
    lambda day: f"{day:%Y%m%d}",
    lambda day: f"{day}T23:30:00+02:00",
    lambda day: f"{day:%d-%b-%Y}".upper(),
    lambda day: f"{day:%A, %B} {day.day}, {day.year}",
    lambda day: f"{day.day}. {GERMAN_MONTHS[day.month - 1]} {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]
FLAGS = [("yes", "no"), ("TRUE", "FALSE"), ("1", "0"), ("Ja", "Nein"), ("Sim", "Não"), ("Y", "N")]


def fleet():
    chance = random.Random(5)
    texts = ["Leak; loud", 'the "big" fan', "two\nlines", "Vazamento na conexão, 5 €", None]
    claims = [
        {
            "claim_id": f"{number:05}",
            "serial": chance.choice(["007", "7", "24E1", "1e5", "A-1"]),
            "model": "Ü-100",
            "lot": chance.choice(["24E1", "24-03-01", None]),
            "failure_date": date(2024, 1, 1) + timedelta(11 * number),
            "description": chance.choice(texts),
            "cost": chance.choice([None, Decimal(chance.randint(-9_000, 400_000)) / 100, Decimal(1_250)]),
            "in_warranty": chance.choice([True, False, None]),
        }
        for number in range(30)
    ]
    production = [
        {"model": "Ü-100", "production_date": date(2023, 1, 1) + timedelta(9 * n), "quantity": 407 * n}
        for n in range(20)
    ]
    return {"claims": claims, "production": production}


def write_text(name, records, chance):
    separator = chance.choice(",;\t|")
    write_date, (yes, no), empty = (
        chance.choice(DATES),
        chance.choice(FLAGS),
        chance.choice(["", "", "N/A", "NULL", "-"]),
    )
    marks, grouped = chance.choice([",.", ".,", " ,", "'."]), chance.random() < 0.5
    money, minus = chance.choice(["{}", "{} €", "R$ {}", "${}"]), chance.choice(["-{}", "{}-", "({})"])
    padding = chance.choice(["", "", " ", "\u00a0"])

    def cell(value):
        if isinstance(value, bool):
            return yes if value else no
        if isinstance(value, int | Decimal):
            grouping, decimals = "," if grouped else "", ".2f" if isinstance(value, Decimal) else ""
            digits = f"{abs(value):{grouping}{decimals}}".translate(str.maketrans(",.", marks))
            return (minus if value < 0 else "{}").format(money.format(digits) if isinstance(value, Decimal) else digits)
        return empty if value is None else write_date(value) if isinstance(value, date) else value

    names = chance.sample(list(records[0]), len(records[0]))
    language, case = chance.randrange(4), chance.choice([str, str.upper, str.lower])
    table = [
        [case([*HEADERS[name], name][language]) for name in names],
        *([cell(row[name]) for name in names] for row in records),
    ]
    table = [[f"{padding}{text}{padding}" for text in row] for row in table]
    if chance.random() < 0.4:
        summed = "cost" if "cost" in names else "quantity"
        label = next(name for name in names if name != summed)
        totals = {label: "Total", summed: cell(sum(row[summed] or 0 for row in records))}
        table.append([totals.get(name, "") for name in names])
    if chance.random() < 0.3:
        table.insert(chance.randint(1, 10), chance.choice([[], [""] * len(names)]))
    if chance.random() < 0.3:
        table = [["", *row, ""] if row else row for row in table]
    if chance.random() < 0.4:
        table = [["Warranty export"], ["Model", "all"], [], *table]
    text = io.StringIO(newline="")
    ending = chance.choice(["\n", "\r\n"])
    if chance.random() < 0.2:
        text.write(f"sep={separator}{ending}")
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(table)
    data = text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path = Path(f"{name}.csv.gz" if chance.random() < 0.2 else f"{name}.csv")
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path


def grid(records):
    rows = [[float(value) if isinstance(value, Decimal) else value for value in row.values()] for row in records]
    return [["Export"], [], list(records[0]), *rows]


def write_xlsx(name, records):
    with xlsxwriter.Workbook(
        f"{name}.xlsx", {"default_date_format": "dd/mm/yyyy", "strings_to_formulas": False}
    ) as book:
        book.add_worksheet("Read me").write(0, 0, "Confidential")
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(grid(records)):
            sheet.write_row(number, 1, row)
    return f"{name}.xlsx"


def write_xls(name, records):
    import xlwt

    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for number, row in enumerate(grid(records)):
        for column, value in enumerate(row):
            sheet.write(number, column, value, as_date if isinstance(value, date) else xlwt.Style.default_style)
    book.save(f"{name}.xls")
    return f"{name}.xls"


def write_ods(name, records):
    rows = grid(records)
    pd.DataFrame(rows[3:], columns=rows[2]).to_excel(f"{name}.ods", index=False)
    return f"{name}.ods"


def as_frame(name, records):
    return pd.DataFrame(records)


def write_parquet(name, records):
    rows = grid(records)
    duckdb.from_df(pd.DataFrame(rows[3:], columns=rows[2])).write_parquet(f"{name}.parquet")
    return f"{name}.parquet"


def write_sqlite(name, records):
    rows = [[str(value) if isinstance(value, date) else value for value in row] for row in grid(records)[3:]]
    with closing(sqlite3.connect("erp.db")) as connection, connection:
        connection.execute(f"create table {name} ({', '.join(records[0])})")
        connection.executemany(f"insert into {name} values ({', '.join('?' * len(records[0]))})", rows)
    return "sqlite:///erp.db"

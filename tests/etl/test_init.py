"""`init` on a company's folder, whose files have names that say nothing."""

import tomllib
from pathlib import Path

import pytest

from helpers import write_table

# Each kind's fields, a few rows, and its headers in English, German and Portuguese. "-" stands for an attribute.
TABLES = {
    "units": (
        "serial - model - production_date",
        "A;UC-L;UC;DE01;25.01.2024",
        "Serial Number;Material;Product Family;Plant;Production Date",
        "Seriennummer;Material;Produktfamilie;Werk;Produktionsdatum",
        "Número de Série;Material;Família de Produto;Fábrica;Data de Fabricação",
    ),
    "registrations": (
        "serial sale_date market -",
        "A;25.02.2024;SE;D1",
        "Serial No;Delivery Date;Country;Dealer",
        "Seriennummer;Auslieferungsdatum;Land;Händler",
        "Nº de Série;Data de Entrega;País;Revendedor",
    ),
    "unit_parts": (
        "serial part supplier batch",
        "A;P1;Elko;B7",
        "Serial Number;Part Number;Supplier;Supplier Batch",
        "Seriennummer;Materialnummer;Lieferant;Charge",
        "Número de Série;Número da Peça;Fornecedor;Lote do Fornecedor",
    ),
    "parts": (
        "part component superseded_by superseded_on",
        "P1;pump;P2;25.03.2024",
        "Part Number;Assembly;Replaced By;Replaced On",
        "Teilenummer;Baugruppe;Ersetzt durch;Ersetzt am",
        "Código da Peça;Conjunto;Substituída por;Substituída em",
    ),
    "failure_codes": (
        "failure_code description component",
        "C1;leak;pump",
        "Damage Code;Description;Component",
        "Schadenscode;Bezeichnung;Bauteil",
        "Código do Dano;Descrição;Componente",
    ),
    "warranties": (
        "market component sold_from sold_to months",
        "SE;;25.01.2020;;24 / ;pump;;;60",
        "Market;Component;Sold From;Sold To;Months",
        "Markt;Komponente;Verkauft ab;Verkauft bis;Monate",
        "Mercado;Componente;Vendido de;Vendido até;Meses",
    ),
    "contracts": ("serial months", "A;48", "Serial No;Total Months", "Seriennummer;Laufzeit", "Série;Total de Meses"),
    "exchange_rates": ("currency rate", "EUR;1 / SEK;11,3", "Currency;Per EUR", "Währung;Kurs", "Moeda;Taxa de Câmbio"),
    "claims": (
        "claim_id claim_type status serial failure_date - currency usage failure_code description description",
        "1;Kulanz;W4;A;25.04.2024;26.04.2024;SEK;80;C1;leak;seal",
        "Claim No;Claim Type;Status;Serial Number;Failure Date;Repair Date;Currency;Hour Meter;Damage Code;Complaint;Cause",
        "Antragsnummer;Antragsart;Status;Seriennummer;Schadensdatum;Reparaturdatum;Währung;Betriebsstunden;Schadenscode;"
        "Beanstandung;Ursache",
        "Nº da Reclamação;Tipo de Reclamação;Situação;Série;Data da Falha;Data do Reparo;Moeda;Horímetro;Código do Dano;"
        "Queixa;Causa",
    ),
    "claim_items": (
        "claim_id item item_type part quantity is_causal cost posted_date",
        "1;10;PART;P1;1;X;35,00;27.04.2024",
        "Claim No;Item;Item Type;Part Number;Qty;Causal Part;Amount;Entered On",
        "Antragsnummer;Position;Positionsart;Teilenummer;Menge;Schadensteil;Betrag;Buchungsdatum",
        "Nº da Reclamação;Item;Tipo de Item;Peça;Quantidade;Peça Causadora;Valor;Data de Lançamento",
    ),
}


def draft(warehouse):
    text = warehouse.init("erp").read_text(encoding="utf-8")
    return tomllib.loads(text), [line for line in text.splitlines() if "TO DO" in line], text


@pytest.mark.slow
@pytest.mark.parametrize("language", range(3), ids=["English", "German", "Portuguese"])
def test_init_finds_each_kind_and_its_columns(warehouse, language):
    expected = []
    for letter, (kind, (fields, records, *headers)) in zip("abcdefghij", TABLES.items(), strict=True):
        write_table(f"erp/{letter}.csv", f"{headers[language]} / {records}")
        columns = zip(headers[language].split(";"), fields.split(), strict=True)
        expected.append((kind, {header: field for header, field in columns if field != "-"}))
    settings, todos, text = draft(warehouse)
    assert [(section["kind"], section["map"]) for section in settings["load"]] == expected
    assert settings["currency"] == "EUR"
    assert '# values = { status = { W4 = "approved" } }' in text
    assert sum("could also be the model" in line or "could also be the failure_date" in line for line in todos) == 2
    assert len(todos) == (4 if language else 3)  # only "Per EUR" says which way round the rate is


def test_the_model_is_the_column_that_other_files_agree_with(warehouse):
    write_table("erp/a.csv", "Serial,Product Family,Material,Build Date / A,UC,UC-L,2024-01-25")
    write_table("erp/b.csv", "Model,Months / UC-L,24")
    assert draft(warehouse)[0]["load"][0]["map"]["Material"] == "model"


def test_sales_by_serial_are_the_units_if_nothing_else_is_and_shares_of_cost_are_added(warehouse):
    write_table("erp/Registered.csv", "Serial,Model,Delivery Date / A,M,2024-01-25")
    write_table("erp/b.csv", "Serial,Failure Date,Parts Cost,Labour Cost,Currency / A,2024-02-25,1,2,£")
    write_table("erp/parts.csv", "shelf,keeper / 1,Ann")
    settings, todos, _ = draft(warehouse)
    claims, units = settings["load"]
    assert (claims["kind"], units["kind"], settings["currency"]) == ("claims", "units", "GBP")
    assert claims["map"]["Parts Cost"] == claims["map"]["Labour Cost"] == "cost"
    assert len(todos) == 1
    assert Path("erp/relwarehouse.toml").read_text(encoding="utf-8").endswith('# source = "parts.csv"\n')


def test_a_status_or_type_under_another_header_is_marked(warehouse):
    claims = (
        "Serial,Failure Date,Verdict,Sort,Dealer / A,2024-02-25,Approved,Recall,Open / B,2024-02-25,Denied,Kulanz,D1"
    )
    write_table("erp/claims.csv", claims)
    _, todos, text = draft(warehouse)
    assert len(todos) == 2
    assert '# "Verdict" = "status"' in text
    assert '# "Sort" = "claim_type"' in text

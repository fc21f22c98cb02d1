"""The headers that English, Portuguese and German exports use for each field.

If a source has several headers of one list, the one listed first is used. Case, accents, punctuation, words such as "of"
and "de", and a unit in brackets are ignored (see `normalise_header`).
"""

import re
from functools import lru_cache

from relwarehouse.etl.cells.numbers import CURRENCIES
from relwarehouse.wording import plain_words

_IGNORED_WORDS = {"of", "the", "de", "da", "do", "der", "des"}
_WORDS_FOR_NUMBER = {"number", "nr", "num", "no", "numero", "n"}
# The codes that are ignored at the end of a header, as in "Cost EUR".
_IGNORED_CURRENCIES = {"eur", "usd", "brl", "gbp", "chf"}


@lru_cache(maxsize=4096)
def normalise_header(header: str) -> str:
    """The form in which headers are compared: without case, accents, punctuation, words such as "of", or a unit.

    "Serial Number", "serial-nr." and "Serial #" all give "serialno", and "Cost (EUR)" gives "cost".
    """
    without_unit = re.sub(r"(?<=\S)\s*(\(.*\)|\[.*\])\s*$", "", header[:200])
    words = plain_words(without_unit.replace("#", " no "))
    if len(words) > 1:
        if words[-1] in _IGNORED_CURRENCIES:
            words.pop()
        words = ["no" if word in _WORDS_FOR_NUMBER else word for word in words if word not in _IGNORED_WORDS]
    return re.sub(r"(number|nummer|nr)$", "no", "".join(words))


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


MODEL = _names(
    "model name, model code, model no, product model, modelo, modell, product, produto, produkt, sku, material"
)
SERIAL = _names(
    "serial no, sn, vin, unit serial, serial id, numero serie, n serie, serie, seriennummer, serien nr, "
    "fahrgestellnummer, chassi, chassis no, unit id, unit no, unit"
)
LOT = _names(
    "lot no, lot id, lot code, batch, batch no, batch id, lote, numero lote, los, losnummer, chargennummer, charge"
)
PRODUCTION_DATE = _names(
    "prod date, date production, manufacture date, manufacturing date, date manufacture, mfg date, build date, "
    "date built, built on, produced on, production month, production week, build month, build week, data producao, "
    "data fabricacao, mes producao, produktionsdatum, herstelldatum, herstellungsdatum, fertigungsdatum, baudatum, "
    "produktionsmonat"
)
SALE_DATE = _names(
    "sales date, date sale, date sold, sold date, sold on, in service date, purchase date, date purchase, "
    "registration date, retail date, warranty start, warranty start date, install date, installation date, "
    "sale month, sales month, delivery date, data venda, data compra, mes venda, verkaufsdatum, kaufdatum, "
    "zulassungsdatum, inbetriebnahme, verkaufsmonat, lieferdatum, fakturadatum, invoice date"
)
ANY_DATE = _names("date, month, week, period, data, mes, semana, datum, monat, woche")
QUANTITY = _names("qty, units, count, volume, pieces, quantidade, qtd, qtde, unidades, menge, anzahl, stuckzahl, stuck")
PRODUCED = _names("units produced, produced, qty produced, quantity produced, units built, built, produzido")
SOLD = _names("units sold, sold, qty sold, quantity sold, shipped, vendido, vendas, verkauft, absatz")
SERVICE_END = _names(
    "scrap date, scrapped, retired, retirement date, out service date, removal date, data baixa, stilllegungsdatum, "
    "enddatum"
)
CLAIM_ID = _names(
    "claim no, claim, claim ref, rma, rma no, ticket, ticket no, case no, case id, numero reclamacao, n reclamacao, "
    "reclamacao, ordem servico, numero chamado, chamado, reklamationsnummer, reklamation nr, reklamations nr, "
    "reklamation, antragsnummer, vorgangsnummer, schadensnummer, meldungsnummer, n os"
)
FAILURE_DATE = _names(
    "fail date, date failure, failed on, date failed, fault date, defect date, incident date, failure month, "
    "failure week, data falha, data defeito, data ocorrencia, ausfalldatum, schadensdatum, schadendatum, fehlerdatum, "
    "repair date, data reparo, reparaturdatum, claim date, data reclamacao, reklamationsdatum, date, data, datum"
)
REPORT_DATE = _names(
    "reported, reported on, reported date, date reported, received date, date received, submitted date, "
    "data registro, data notificacao, data abertura, meldedatum, eingangsdatum, erfassungsdatum, claim date, "
    "data reclamacao, reklamationsdatum"
)
FAILURE_CODE = _names(
    "fault code, defect code, fail code, failure mode, error code, codigo falha, codigo defeito, modo falha, "
    "fehlercode, schadenscode, schadenscode nr, fehlernummer, code, mode, codigo"
)
COMPONENT = _names("failed component, failed part, causal part, componente, bauteil, komponente, part, peca, teil")
DESCRIPTION = _names(
    "failure description, fault description, desc, complaint, descricao, beschreibung, fehlerbeschreibung, bezeichnung"
)
USAGE = _names(
    "mileage, odometer, km, miles, operating hours, hours, cycles, quilometragem, horimetro, laufleistung, "
    "kilometerstand, km stand, betriebsstunden"
)
COST = _names(
    "total cost, claim cost, claim amount, costs, amount, amount paid, total amount, repair cost, custo total, custo, "
    "valor total, valor, gesamtkosten, kosten, betrag"
)
IN_WARRANTY = _names("under warranty, covered, em garantia, na garantia, in garantie, garantiefall")
CANCELLED = _names("canceled, is cancelled, void, voided, cancelado, cancelada, storniert, storno")
REPAIR_START = _names("repair start, start, started, data inicio, inicio, beginn, startdatum, reparaturbeginn")
REPAIR_END = _names(
    "repair end, end, completed, completion date, data fim, fim, data conclusao, ende, enddatum, reparaturende"
)
ACTION = _names("repair action, acao, massnahme")
PART = _names("part no, spare part, peca, ersatzteil, teil")
PARENT = _names("subsystem, assembly, subsistema, conjunto, baugruppe")
FUNCTIONAL = _names("funcional, funktional")
IS_FAILURE = _names("failure, e falha, ist ausfall")
MONTHS = _names("warranty months, term months, term, meses, meses garantia, monate, garantiemonate, laufzeit")
USAGE_LIMIT = _names("mileage limit, km limit, limite uso, limite km, km grenze")
REPAIRABLE = _names("reparavel, reparierbar")

# A column headed by a unit, such as "hours", holds ages in that unit.
AGE_UNITS = _names("hours, days, weeks, months, years, cycles, kilocycles, kilohours, km, miles, horas, stunden, tage")
AGE = (
    *_names(
        "age from, time, time to failure, ttf, life, lifetime, duration, idade, tempo, vida, alter, lebensdauer, zeit"
    ),
    *AGE_UNITS,
    *(f"{word} {unit}" for word in ("age", "time", "service", "lower") for unit in AGE_UNITS),
    "lower",
    *_names(
        "state end time, time to f or s, time failed, time to event, failure time, failure times, fail time, event time, "
        "times, futime, survival time, lifetimes, run time, operating time, operating hours, ausfallzeit, tempo falha"
    ),
)
AGE_UNITS_IN_HEADERS = (*AGE_UNITS, *_names("hr, hrs, minutes, seconds"))
# The words by which two headers name the ends of the interval in which a unit failed, or of its observation window.
LOWER_END = _names(
    "start, lower, left, from, begin, low, min, l, lo, lb, tl, t1, time1, von, beginn, unter, untere, inicio, inferior"
)
UPPER_END = _names(
    "end, upper, right, to, until, high, max, r, u, hi, ub, tu, t2, time2, bis, ende, ober, obere, fim, superior"
)
WINDOW_START = _names("entry, enter, tstart, eintritt, entrada")
WINDOW_END = _names("stop, tstop, exit, austritt, saida")
LAST_INSPECTED = _names("last inspected, last inspection, last inspection time, last good")
# Life data may have a column for the failures and another for the survivors, which hold either their ages or their counts.
FAILURES = _names("failures, failure times, failure time, failed, fails, failure, ausfalle, falhas")
SUSPENSIONS = _names(
    "right censored, suspensions, suspension times, suspension time, censored times, censoring times, censored, "
    "suspended, suspension, removed, removals, withdrawn, zensiert, censurados, suspensoes"
)
SURVIVORS = _names("survivors, survived, survivor times, unfailed, sobreviventes")
FAILURE_COUNT = _names("number failures, number failed, failure count, failures count, qty failed, units failed")
SUSPENSION_COUNT = _names(
    "number right censored, number censored, number suspensions, number suspended, number removed, censored count, "
    "suspension count, qty suspended, units suspended, units removed"
)
# A list of units that also has their failures.
UNIT_FAILURE_DATE = _names(
    "fail date, date failure, failed on, date failed, failed date, failed at, fault date, failure month, data falha, "
    "ausfalldatum, ausgefallen am"
)
LAST_SEEN = _names(
    "last seen, last seen date, date last seen, last seen on, last observed, last observed date, last observation, "
    "last observation date, observed until, last inspected, last inspection, last inspection date, last contact, "
    "last checked, last check, last known date, last date, censor date, censoring date, censored date, censored on, "
    "suspension date, zuletzt gesehen, letzte prufung, ultima observacao, ultima inspecao"
)
SERVICE_START = _names(
    "start date, start, started, first seen, in service, service date, service start, installed, installed on, "
    "commissioned, commissioning date, deployed, startdatum, data inicio, data instalacao"
)
AGE_TO = (*_names("upper, end age, time to"), *(f"upper {unit}" for unit in AGE_UNITS))
ENTRY_AGE = _names("entry, entry time, truncation age, idade entrada, eintrittsalter")
AGE_UNIT = _names("time unit, unidade tempo, zeiteinheit")
COUNT = _names(
    "quantity, qty, frequency, freq, n, number in state, quantidade, anzahl, frequencies, counts, number units, "
    "number events, number in group, haufigkeit, frequencia"
)
# Under a header in FAILED, 1 and "yes" mean a failure. Under a header in CENSORED, they mean a survivor.
FAILED = _names("failed, failure, fail, is failure, event, events, observed, falhou, falha, ausgefallen, ausfall")
CENSORED = _names("censored, is censored, suspended, suspension, survived, censurado, suspenso, zensiert")
STATUS = (
    *_names("state, f s, f or s, state f or s, outcome, censoring, censor, situacao, zustand"),
    *FAILED,
    *CENSORED,
    *_names("cens, censor code, censoring code, censoring indicator, censoring type, censor type"),
)
SHIP_MONTH = _names(
    "shipment month, ship date, shipping month, month shipped, month in service, mes embarque, liefermonat"
)
SHIPPED = _names(
    "shipments, quantity in service, units shipped, quantity shipped, qty shipped, sales, in service, embarcado, geliefert"
)
SHIP_PERIOD = _names(
    "ship week, shipment week, ship quarter, shipment quarter, ship year, shipment year, ship period, shipment period, "
    "shipment date, time in service date, date in service, quarter, year, quartal, jahr, trimestre, ano, cohort"
)
RETURN_MONTH = _names(
    "month return, month returned, return date, failure month, mes retorno, rucklaufmonat, return week, return quarter, "
    "return year, return period, date return, mis, months in service, weeks in service, periods in service, age"
)
RETURNS = _names("returned, failures, claims, units returned, quantity returned, qty returned, retornos, rucklaufer")
SYSTEM = _names("system id, machine, unit, unit id, serial, equipment, asset, sistema, maquina, maschine, anlage, id")
EVENT = _names("event type, events, evento, ereignis, status")

# A unit's other records name its model only to tell equal serials apart. In them, a material or product is something else.
UNIT_MODEL = _names("model name, model code, model no, product model, modelo, modell")
UNIT_SERIAL = (*SERIAL, *_names("serialnummer, unit serial no, parent serial, machine no, equipment no, geratenummer"))
REGISTRATION_DATE = (
    *SALE_DATE,
    *_names(
        "delivered on, registered on, handover date, commissioning date, auslieferungsdatum, auslieferung, "
        "registrierungsdatum, inbetriebnahmedatum, data entrega, data instalacao, data registro"
    ),
    *ANY_DATE,
)
PART_NUMBER = (
    *PART,
    *_names(
        "part id, part code, pn, teilenummer, teile nr, ersatzteilnummer, sachnummer, numero peca, codigo peca, "
        "material no, material, materialnummer, article no, artikelnummer, artikel, sku"
    ),
)
PART_COMPONENT = _names(
    "assembly, subassembly, subsystem, part group, komponente, baugruppe, bauteil, componente, conjunto"
)
PART_DESCRIPTION = _names("part description, part name, desc, name, descricao, beschreibung, bezeichnung, benennung")
SUPERSEDED_BY = _names(
    "replaced by, successor, successor part, ersetzt durch, nachfolger, substituida por, substituido por"
)
SUPERSEDED_ON = _names(
    "replaced on, superseded date, supersession date, ersetzt am, ersetzt ab, substituida em, substituido em"
)
SUPPLIER = _names("supplier name, vendor, vendor name, lieferant, zulieferer, fornecedor")
SUPPLIER_BATCH = (
    *_names("supplier batch, supplier lot, vendor batch, vendor lot, lieferantencharge, lote fornecedor, lot"),
    *LOT,
)
CONTRACT_MONTHS = (
    *_names(
        "total months, cover months, coverage months, gesamtmonate, monate gesamt, gesamtlaufzeit, total meses, meses totais"
    ),
    *MONTHS,
    *_names("laufzeit monate, prazo meses"),
)
HEADER_CLAIM_ID = (
    *CLAIM_ID,
    *_names("warranty claim, warranty claim no, antrag, garantieantrag, garantieantragsnummer"),
)
ITEM = _names(
    "item no, line, line no, line item, position, position no, pos, positionsnummer, posicao, linha, numero linha"
)
ITEM_TYPE = _names(
    "line type, cost type, item category, positionsart, positionstyp, kostenart, tipo item, tipo custo, type, art, typ, tipo"
)
ITEM_QUANTITY = (*QUANTITY, *_names("qty hours, hours, stunden, horas"))
IS_CAUSAL = _names(
    "causal, causal part, causal flag, schadensteil, verursachendes teil, schadensverursachend, verursacher, "
    "peca causadora, causadora"
)
ITEM_COST = (*COST, *_names("net amount, line amount, item amount, value, nettobetrag, wert, montante"))
POSTED_DATE = _names(
    "posting date, posted on, posted, booking date, booked on, entered on, entry date, buchungsdatum, gebucht am, "
    "erfasst am, erfassungsdatum, data lancamento, lancado em, date, datum, data"
)
RATE = (
    *(f"{per} {code}" for per in ("per", "units per", "rate per", "pro", "je", "por") for code in CURRENCIES),
    *_names("exchange rate, fx rate, kurs, wechselkurs, umrechnungskurs, taxa, taxa cambio, cambio, cotacao"),
)
RATE_DATE = (
    *_names(
        "valid from, effective date, effective from, rate date, from, gultig ab, gueltig ab, valido desde, valida desde, vigencia"
    ),
    *ANY_DATE,
)

# Columns that each hold one share of a claim's cost.
COST_SHARES = tuple(
    pattern.format(share)
    for shares, patterns in (
        ("parts, part, material, labour, labor, travel, freight, other", "{} cost, {} costs, {} amount"),
        ("material, teile, lohn, arbeits, fahrt, reise, fracht", "{}kosten"),
        ("pecas, material, mao obra, deslocamento, frete", "custo {}, valor {}"),
    )
    for share in _names(shares)
    for pattern in _names(patterns)
)
# Only `init` proposes these, in a map that the user can read. Files that have them were always loaded with the column as
# an attribute, so recognising one in a load would change their results.
SUGGESTED = {
    "model": _names("product family, family, product line, produktfamilie, baureihe, familia produto, familia"),
    "serial": _names("serialnummer, machine no, equipment no, geratenummer"),
    "claim_id": _names("warranty claim, warranty claim no, antrag, garantieantrag, garantieantragsnummer"),
    "production_date": _names("manufactured on, assembly date, gebaut am, fabricado em"),
    "sale_date": _names("delivered on, registered on, auslieferungsdatum, registrierungsdatum, data entrega"),
    "report_date": _names(
        "received on, received, eingang, eingegangen am, data recebimento, data rececao, recebido em"
    ),
    "failure_code": _names("damage code, symptom code, schadencode, schadensschlussel, codigo dano, codigo avaria"),
    "description": _names(
        "cause, correction, symptom, remedy, beanstandung, ursache, abhilfe, behebung, korrektur, queixa, sintoma, "
        "causa, correcao, solucao"
    ),
    "usage": _names("hour meter, hours run, meter reading, betriebsstundenzahler, stundenzahler, zahlerstand, horas"),
    "cost": COST_SHARES,
    "months": _names("cover months, coverage months, garantiedauer, prazo meses"),
}

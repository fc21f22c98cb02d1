"""Reads a `--where` condition with DuckDB's parser, and refuses all but one plain expression on a unit's own values."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database
from relwarehouse.wording import suggestion

Node = dict[str, Any]  # an expression in the parser's JSON

EXAMPLE = """--where "plant = 'PL01' and production_date >= '2023-03-17'\""""
_PLAIN_EXPRESSIONS = {
    *("CONSTANT", "COLUMN_REF", "COMPARISON", "BETWEEN", "CONJUNCTION", "OPERATOR", "FUNCTION", "CASE"),
    *("CAST", "TYPE", "COLLATE"),
}
_ARITHMETIC = {
    "+",
    "-",
    "*",
    "/",
    "//",
    "%",
    "**",
    "^",
    "abs",
    "round",
    "floor",
    "ceil",
    "ceiling",
    "sqrt",
    "ln",
    "log",
}
# These depend on their arguments alone. They are listed because DuckDB's catalogue does not tell which functions do.
_FUNCTIONS = {
    *_ARITHMETIC,
    *("||", "~~", "!~~", "~~*", "!~~*", "~~~", "^@", "like_escape", "not_like_escape", "ilike_escape"),
    *("not_ilike_escape", "regexp_matches", "regexp_full_match", "regexp_extract", "regexp_replace"),
    *("lower", "upper", "lcase", "ucase", "trim", "ltrim", "rtrim", "left", "right", "substr", "substring", "lpad"),
    *("rpad", "length", "len", "char_length", "concat", "concat_ws", "replace", "translate", "reverse", "contains"),
    *("starts_with", "ends_with", "prefix", "suffix", "position", "strpos", "instr", "split_part", "string_split"),
    *("strip_accents", "levenshtein", "ascii", "chr", "hash", "md5", "format", "printf"),
    *("year", "quarter", "month", "week", "day", "isoyear", "isodow", "yearweek", "weekofyear", "weekday"),
    *("dayofweek", "dayofmonth", "dayofyear", "dayname", "monthname", "last_day", "make_date", "date_part"),
    *("datepart", "date_trunc", "datetrunc", "date_diff", "datediff", "date_sub", "date_add", "strftime"),
    *("strptime", "try_strptime", "to_days", "to_weeks", "to_months", "to_quarters", "to_years"),
    *("trunc", "sign", "mod", "exp", "log10", "pow", "power", "least", "greatest", "nullif", "ifnull", "if"),
    *("list_value", "list_contains", "row"),
}
_CLAUSES = ("where_clause", "group_expressions", "having", "qualify", "sample", "modifiers")
_EQUALITIES = {
    *("COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN"),
    *("COMPARE_DISTINCT_FROM", "COMPARE_NOT_DISTINCT_FROM"),
}


@dataclass
class ParsedCondition:
    """What a condition names. Attributes are in lower case, and in the order in which they first appear."""

    spellings: dict[str, str] = field(default_factory=dict)  # each attribute as it was typed
    functions: set[str] = field(default_factory=set)
    used_as_numbers: set[str] = field(default_factory=set)
    sought_texts: list[tuple[str, str]] = field(default_factory=list)  # an attribute, and a text that it should equal
    limiting_texts: list[tuple[str, str]] = field(default_factory=list)  # as in power > '5'


def parse_condition(db: Database, text: str) -> ParsedCondition:
    # Both forms must parse, so that the text can neither close the brackets that it is put in nor end the statement.
    _one_expression(db, f"select {text}\n")
    parsed = ParsedCondition()
    _read(_one_expression(db, f"select ({text}\n)"), parsed)
    own_macros = (
        db.column("select lower(function_name) from duckdb_functions() where not internal") if parsed.functions else []
    )
    if redefined := parsed.functions.intersection(own_macros):
        raise RelwarehouseError(
            f"--where cannot call {min(redefined)}, because the warehouse has a macro of that name."
        )
    return parsed


def _one_expression(db: Database, select: str) -> Node:
    tree = json.loads(db.value("select json_serialize_sql(cast(? as varchar))", [select]))
    nodes = [statement["node"] for statement in tree.get("statements", ())]
    if len(nodes) == 1 and len(nodes[0].get("select_list", ())) == 1:
        node, (expression,) = nodes[0], nodes[0]["select_list"]
        if node["from_table"]["type"] == "EMPTY" and not any(map(node.get, _CLAUSES)) and not expression["alias"]:
            return dict(expression)
    reason = (
        f" It has a {tree['error_message'].splitlines()[0]}." if tree.get("error_subtype") == "SYNTAX_ERROR" else ""
    )
    raise RelwarehouseError(f"--where must be one SQL condition and nothing else.{reason} Write it like {EXAMPLE}.")


def _read(node: Node, parsed: ParsedCondition) -> None:
    if node["class"] not in _PLAIN_EXPRESSIONS:
        what = "a subquery" if node["class"] == "SUBQUERY" else f"an expression of the kind {node['class'].lower()}"
        raise RelwarehouseError(
            f"--where cannot hold {what}. It can only test a unit's own fields and attributes, as in {EXAMPLE}."
        )
    if name := _attribute(node):
        parsed.spellings.setdefault(name, ".".join(node["column_names"]))
    if node["class"] == "FUNCTION":
        function = node["function_name"].lower()
        if node.get("catalog") or node.get("schema") not in (None, "", "main"):
            function = f"{node['schema']}.{function}"
        if function not in _FUNCTIONS:
            raise RelwarehouseError(
                f"--where cannot call {function}.{suggestion(function, _FUNCTIONS)} A condition may use only the usual "
                "functions on texts, numbers and dates, which depend on nothing but the unit."
            )
        parsed.functions.add(function)
    operands = list(_operands(node))
    _note_uses(node, operands, parsed)
    for operand in operands:
        _read(operand, parsed)


def _note_uses(node: Node, operands: list[Node], parsed: ParsedCondition) -> None:
    names = [name for name in map(_attribute, operands) if name]
    is_comparison = node["type"].startswith("COMPARE_")
    takes_like_values = is_comparison or node["type"] == "OPERATOR_COALESCE"
    if _is_arithmetic(node) or (takes_like_values and any(map(_is_number, operands))):
        parsed.used_as_numbers.update(names)
    if is_comparison:
        texts = [text for text in map(_text_constant, operands) if text is not None]
        uses = parsed.sought_texts if node["type"] in _EQUALITIES else parsed.limiting_texts
        uses += [(name, text) for name in names for text in texts]


def _operands(value: Any) -> Iterator[Node]:
    """The expressions directly within a node, under whatever keys this version of DuckDB puts them."""
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict) and "class" in item:
            yield item
        elif isinstance(item, dict | list):
            yield from _operands(item)


def _attribute(node: Node) -> str | None:
    return ".".join(node["column_names"]).lower() if node["class"] == "COLUMN_REF" else None


def _is_arithmetic(node: Node) -> bool:
    return node["class"] == "FUNCTION" and node["function_name"].lower() in _ARITHMETIC


def _is_number(node: Node) -> bool:
    kind = _constant(node)[0]
    return _is_arithmetic(node) or kind.endswith("INT") or kind in ("INTEGER", "NUMERIC", "DECIMAL", "DOUBLE")


def _text_constant(node: Node) -> str | None:
    kind, value = _constant(node)
    return str(value) if kind in ("STRING", "VARCHAR") else None


def _constant(node: Node) -> tuple[str, object]:
    """A constant's type and value, which DuckDB 1 and 2 write differently."""
    if node["class"] != "CONSTANT":
        return "", None
    if "literal" in node:
        return node["literal"]["kind"], node["literal"].get("text")
    return node["value"]["type"]["id"], node["value"].get("value")

"""Sets up Jinja so that a page's templates can use the macros in `templates/`, and the files in `static/`."""

from functools import partial
from pathlib import Path

import jinja2
from markupsafe import Markup

from relwarehouse.report.parts.actions import first_sentence
from relwarehouse.report.parts.charts import draw_chart
from relwarehouse.report.parts.diagrams import draw_diagram
from relwarehouse.report.parts.headings import column_heading
from relwarehouse.report.parts.matrices import matrix_layout
from relwarehouse.report.parts.page_width import page_wide_parts
from relwarehouse.wording import counted, first_warnings, listed, money

STATIC_FOLDER = Path(__file__).parent / "static"  # report.css and report.js


def template_environment(pages: jinja2.BaseLoader) -> jinja2.Environment:
    """An environment for the templates in `pages`, which reach the shared parts as `parts/NAME`."""
    parts = jinja2.PrefixLoader({"parts": jinja2.PackageLoader("relwarehouse.report.parts")})
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([parts, pages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "counted": counted,
        "exact_money": partial(money, exact=True),
        "first_sentence": first_sentence,
        "listed": listed,
        "first_warnings": first_warnings,
        "heading": column_heading,
        "without_label": _without_label,
        "whole_number": "{:,.0f}".format,
    }
    environment.globals |= {
        "draw_chart": draw_chart,
        "draw_diagram": draw_diagram,
        "matrix_layout": matrix_layout,
        "page_wide_parts": page_wide_parts,
        "static_text": _static_text,
    }
    return environment


def _static_text(name: str) -> Markup:
    return Markup((STATIC_FOLDER / name).read_text(encoding="utf-8"))


def _without_label(finding: str, label: str) -> str:
    """The finding without its opening "label: ", for use under a heading that already shows the label."""
    rest = finding.removeprefix(f"{label}: ")
    return finding if rest == finding else rest[:1].upper() + rest[1:]

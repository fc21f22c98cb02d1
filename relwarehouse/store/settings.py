"""Analyzers' sections of relwarehouse.toml, kept so that a later `analyze` sees what `run` did."""

import json
from collections.abc import Mapping
from typing import Any

from relwarehouse.store.database import Database


def save_settings(db: Database, sections: Mapping[str, Mapping[str, Any]]) -> None:
    with db.transaction():
        db.run("delete from settings")
        db.insert(
            "settings", [{"analyzer": name, "settings": json.dumps(own, default=str)} for name, own in sections.items()]
        )


def stored_settings(db: Database) -> dict[str, dict[str, Any]]:
    return {name: json.loads(text) for name, text in db.rows("select analyzer, settings from settings")}

"""The form for any analyzer, made from the options that it declares, and the reading of what was entered."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from relwarehouse.counting.attribute_values import MOST_VALUES
from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.correction_choice import CORRECTIONS, can_be_corrected
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.options import OptionSpec
from relwarehouse.wording import excerpt
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.counts import CLAIMS, Counts

_OPTION = "option."  # keeps an analyzer's own names apart from the page's
_Kind = Literal["text", "date", "select", "ticks"]
_YES_OR_NO = {"yes": True, "no": False}


@dataclass(frozen=True)
class Field:
    name: str  # in the address
    label: str
    help: str
    kind: _Kind
    values: list[str]  # as entered
    choices: tuple[str, ...] = ()  # a text field suggests them, and takes any other value too
    default: str = ""
    is_repeatable: bool = False
    is_required: bool = False


def fields(spec: Spec, address: Address, counts: Counts) -> list[Field]:
    groupings = tuple(own.name for own in counts.population.attributes if own.name != "model")
    subjects = counts.reader().column(
        f"select distinct unnest([component, failure_code]) as subject from {CLAIMS} order by all limit {MOST_VALUES}"
    )
    shared = [
        Field(
            "scope",
            "Scope",
            "The whole unit, each component or each failure code.",
            "select",
            address.all("scope"),
            spec.scopes,
            "all",
        ),
        Field(
            "subject",
            "Subject",
            "Only this component or failure code.",
            "text",
            address.all("subject"),
            tuple(filter(None, subjects)),
            "all",
        ),
        Field(
            "by",
            "Split by",
            "One result for each value of the attribute.",
            "text",
            address.all("by"),
            groupings,
            "nothing",
            is_repeatable=True,
        ),
    ]
    if can_be_corrected(spec):
        about = "Reweight the lives. With none ticked, they are as recorded, unless relwarehouse.toml says otherwise."
        shared.append(Field("correct", "Correct for", about, "ticks", address.all("correct"), CORRECTIONS))
    return [*shared, *(_field(option, address) for option in spec.options)]


def _field(option: OptionSpec, address: Address) -> Field:
    choices = tuple(_YES_OR_NO) if option.type is bool else tuple(map(str, option.choices))
    kind: _Kind = "date" if option.type is date else "text"
    if choices:
        kind = "ticks" if option.is_repeatable else "select"
    return Field(
        name=_OPTION + option.name,
        label=option.name.replace("_", " ").capitalize(),
        help=option.about.help,
        kind=kind,
        values=address.all(_OPTION + option.name),
        choices=choices,
        default=_default_text(option),
        is_repeatable=option.is_repeatable,
        is_required=option.is_required,
    )


def _default_text(option: OptionSpec) -> str:
    if option.is_required or option.default is None:
        return ""
    values = option.default if option.is_repeatable else [option.default]
    return ", ".join(("yes" if value else "no") if isinstance(value, bool) else str(value) for value in values)


def entered_options(spec: Spec, address: Address) -> dict[str, object]:
    """The values stay texts, so that the same code checks them as checks those of the command line."""
    declared = {option.name: option for option in spec.options}
    options: dict[str, object] = {}
    for key in dict.fromkeys(name for name, _ in address.pairs if name.startswith(_OPTION)):
        option, texts = declared.get(name := key.removeprefix(_OPTION)), address.all(key)
        values: list[object] = [_yes_or_no(name, text) if option and option.type is bool else text for text in texts]
        options[name] = values if option and option.is_repeatable else values[-1]
    return options


def option_flags(options: dict[str, object]) -> list[tuple[str, object]]:
    """The options as flags of the command line."""
    flags: list[tuple[str, object]] = []
    for name, given in options.items():
        flag = name.replace("_", "-")
        for value in given if isinstance(given, list) else [given]:
            flags.append((f"--no-{flag}", True) if value is False else (f"--{flag}", value))
    return flags


def _yes_or_no(name: str, text: str) -> bool:
    if text not in _YES_OR_NO:
        raise RelwarehouseError(f"The option {name} must be yes or no, not {excerpt(text)}.")
    return _YES_OR_NO[text]

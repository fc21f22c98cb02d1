"""The one error and the one warning that users are meant to see."""

import re
import warnings

# An option such as password=..., whose value is in braces, is in quotes, or runs to the next option or space.
_SECRET_OPTION = re.compile(
    r"""((?:password|passwd|passphrase|pwd|secret|token|odbc_connect|\bpass|\bsig|(?:api|access|account|private)_?key)
        \s*=\s*)
    (?: \{(?:[^}]|\}\})*\}? | '(?:[^'\\]|\\.|'')*'? | "(?:[^"]|"")*"? | [^;\n]*(?=;\s*\w[\w ]*=) | (?:\\.|\S)+ )""",
    re.IGNORECASE | re.VERBOSE,
)


class RelwarehouseError(Exception):
    """A problem that the user can fix. Its message says where the problem is and how to fix it, and hides passwords."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class RelwarehouseWarning(UserWarning):
    """Something that was done to a file, which the user should know of. The command line prints it as a warning."""


def warn(message: str) -> None:
    warnings.warn(message, RelwarehouseWarning, stacklevel=2)


def first_line(error: Exception) -> str:
    """The start of a message. DuckDB's further lines quote the SQL, or give advice that is meant for programmers."""
    return str(error).partition("\n")[0]


def without_secrets(text: str) -> str:
    """The text with *** for each password in a URL or a connection string."""
    text = _SECRET_OPTION.sub(r"\1***", text)
    # A password follows the user's name in a URL, which a message may have cut short, or in a bare user:password@host.
    text = re.sub(r"(:/{1,2}[^\s:/]*):(?!\*\*\*(\s|$))(\S*@|[^\s@]*(?=\.\.\.|…))", r"\1:***@", text)
    return re.sub(r"(?<![\w:/.@-])([\w.@-]{2,}):(?![/\\]{1,2}\w+[:/\\@]|//)\S+@", r"\1:***@", text)


def is_address(text: str) -> bool:
    """Whether the name of a file that does not exist could be a database's address, with a password in it."""
    return bool(_SECRET_OPTION.search(text) or re.search(r"(?s)[:/].*@", text))

"""The one error that users are meant to see."""

import re


class RelwarehouseError(Exception):
    """A problem that the user can fix. Its message says where the problem is and how to fix it, and hides passwords."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


def without_secrets(text: str) -> str:
    text = re.sub(r"(:/{1,2}[^\s:/@]*):\S*@", r"\1:***@", text)
    return re.sub(r"(?i)([?&;]\w*(password|pwd|secret|token|odbc_connect)=)[^&;\s]+", r"\1***", text)

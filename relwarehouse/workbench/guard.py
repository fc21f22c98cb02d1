"""Lets in only the browser that was given the printed address, and tells it to fetch nothing from elsewhere."""

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TOKEN = "token"

_HEADERS = {
    # The charts set styles on their elements, and are saved as images by way of data: addresses.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The token comes once in the address, and after that in a cookie, so that bookmarks do not hold it."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        # Any other name may be that of a web site which has pointed itself at this machine.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self._cookie = f"relwarehouse-{port}"  # browsers share cookies among a host's ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        is_our_host = request.headers.get("host", "").lower() in self._hosts
        has_token = is_our_host and self._is_token(request.query_params.get(TOKEN))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
                if has_token:
                    headers.append("Set-Cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        app = self._app
        if not is_our_host:
            app = PlainTextResponse("The workbench answers only at 127.0.0.1 or localhost.", 400)
        elif not (has_token or self._has_cookie(request)):
            app = PlainTextResponse("Open the whole address that `relwarehouse serve` printed, with its token.", 403)
        await app(scope, receive, send_with_headers)

    def _has_cookie(self, request: Request) -> bool:
        # A page on another port of this machine would be sent the cookie too.
        is_own_page = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        return is_own_page and self._is_token(request.cookies.get(self._cookie))

    def _is_token(self, text: str | None) -> bool:
        return compare_digest((text or "").encode(), self._token.encode())

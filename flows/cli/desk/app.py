"""The desk as a web application: its routes, its guards and its error pages."""

import secrets
import threading
from collections.abc import Callable
from functools import cache
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from yieldtree.flows.cli.desk import actions, pages
from yieldtree.flows.cli.desk.forms import Fields, Form
from yieldtree.flows.cli.desk.pages import page, with_form
from yieldtree.flows.cli.desk.state import BusyError, Desk
from yieldtree.flows.cli.server.guard import own_origin_only, with_password
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.reporting.templates import assets

Handler = Callable[[Desk, Fields], Response]

_PAGES = {
    "/": pages.queue,
    "/flight": pages.flight,
    "/market": pages.market,
    "/explain": pages.explanation,
    "/overrides": pages.overrides,
    "/seats": pages.seats,
    "/run": pages.run,
}
_ACTIONS = {
    "/seen": actions.seen,
    "/override": actions.override,
    "/rule": actions.rule,
    "/edit": actions.edit,
    "/cost": actions.cost,
    "/publish": actions.publish,
    "/whatif": actions.whatif,
    "/quote": actions.quote,
}
_WRITING = ("/override", "/rule", "/publish")
_FILES = {
    "desk.css": ("page.css", "desk/desk.css"),
    "desk.js": ("charts.js", "departure.js", "desk/desk.js"),
    "plotly.js": (),
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def application(desk: Desk, secret: str | None) -> ASGIApp:
    """Without a secret it is open, as the Prefect server is. Forms always need their token."""
    repeats = _Repeats()

    def route(path: str, handler: Handler, method: str) -> Route:
        async def endpoint(request: Request) -> Response:
            text = (await request.body()).decode(errors="replace") or request.url.query
            pairs = parse_qsl(text, keep_blank_values=True)
            fields = {name: value.strip() for name, value in pairs}
            form = path if method == "POST" else None
            response = await run_in_threadpool(_answer, desk, repeats, handler, fields, form)
            response.headers.update(_HEADERS)
            return response

        return Route(path, endpoint, methods=[method])

    app = Starlette(
        routes=[
            *(route(path, handler, "GET") for path, handler in _PAGES.items()),
            *(route(path, handler, "POST") for path, handler in _ACTIONS.items()),
            *(Route(f"/{name}", _file) for name in _FILES),
            # An absolute address, so that the link's password leaves the address bar.
            Route("/sign-in", lambda request: RedirectResponse(request.base_url)),
        ]
    )
    return own_origin_only(with_password(app, secret)) if secret else app


class _Repeats:
    """A form that arrives twice, as after a double click, acts once and gets the same answer.

    Each page gives its forms a field `once` of its own, so a deliberate repeat differs.
    """

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._last: tuple[object, Response] | None = None

    def answer(self, sending: object, act: Callable[[], Response]) -> Response:
        with self._turn:
            if self._last and self._last[0] == sending:
                return self._last[1]
            response = act()
            if isinstance(response, RedirectResponse):
                self._last = sending, response
            return response


def _answer(
    desk: Desk, repeats: _Repeats, handler: Handler, fields: Fields, form: str | None
) -> Response:
    def refusal(status: int, title: str, message: object) -> Response:
        retry = form if status == 503 else None
        content = {"message": message, "retry": retry, "fields": fields}
        return page(desk, "message", title, status, refresh=status == 503 and not form, **content)

    if form and not secrets.compare_digest(fields.pop("token", "").encode(), desk.token.encode()):
        return refusal(403, "This form has expired", "Go back, reload the page and send it again.")
    sending = form, fields.copy()
    fields.pop("once", None)
    try:
        if form in _WRITING and fields.get("step") != "preview":
            return repeats.answer(sending, lambda: _handle(desk, handler, fields))
        return _handle(desk, handler, fields) if form else handler(desk, fields)
    except BusyError as error:
        return refusal(503, "One moment", error)
    except InputError as error:
        return refusal(400, "That cannot be done", error)
    except YieldtreeError as error:
        return refusal(500, "That failed", error)


def _handle(desk: Desk, handler: Handler, fields: Fields) -> Response:
    """A form that is refused comes back as it was typed, with its faults."""
    try:
        return handler(desk, fields)
    except InputError as error:
        if "form" not in fields:
            raise
        return with_form(desk, fields, Form.refused(fields, error))


def _file(request: Request) -> Response:
    name = request.url.path.lstrip("/")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    keep = "private, no-cache" if _FILES[name] else "private, max-age=86400"
    return Response(_text(name), media_type=kind, headers={"Cache-Control": keep})


@cache
def _text(name: str) -> str:
    from plotly.offline import get_plotlyjs

    return assets(*_FILES[name]) or get_plotlyjs()

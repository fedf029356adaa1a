"""The desk as a web application: its routes, its guards and its error pages."""

import secrets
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
from yieldtree.flows.cli.desk.pages import Fields, page
from yieldtree.flows.cli.desk.state import BusyError, Desk
from yieldtree.flows.cli.server.guard import own_origin_only, with_password
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.reporting.templates import assets

_PAGES = {
    "/": pages.queue,
    "/flight": pages.flight,
    "/explain": pages.explanation,
    "/overrides": pages.overrides,
    "/seats": pages.seats,
    "/run": pages.run,
}
_ACTIONS = {
    "/seen": actions.seen,
    "/override": actions.override,
    "/publish": actions.publish,
    "/whatif": actions.whatif,
    "/quote": actions.quote,
}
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

    def route(path: str, handler: Callable[[Desk, Fields], Response], method: str) -> Route:
        async def endpoint(request: Request) -> Response:
            text = (await request.body()).decode(errors="replace") or request.url.query
            fields = {name: value.strip() for name, value in parse_qsl(text)}
            form = path if method == "POST" else None
            response = await run_in_threadpool(_answer, desk, handler, fields, form)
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


def _answer(
    desk: Desk, handler: Callable[[Desk, Fields], Response], fields: Fields, form: str | None
) -> Response:
    def refusal(status: int, title: str, message: object) -> Response:
        retry = form if status == 503 else None
        content = {"message": message, "retry": retry, "fields": fields}
        return page(desk, "message", title, status, refresh=status == 503 and not form, **content)

    if form and not secrets.compare_digest(fields.pop("token", "").encode(), desk.token.encode()):
        return refusal(403, "This form has expired", "Go back, reload the page and send it again.")
    try:
        return handler(desk, fields)
    except BusyError as error:
        return refusal(503, "One moment", error)
    except InputError as error:
        return refusal(400, "That cannot be done", error)
    except YieldtreeError as error:
        return refusal(500, "That failed", error)


def _file(request: Request) -> Response:
    name = request.url.path.lstrip("/")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    keep = "private, no-cache" if _FILES[name] else "private, max-age=86400"
    return Response(_text(name), media_type=kind, headers={"Cache-Control": keep})


@cache
def _text(name: str) -> str:
    from plotly.offline import get_plotlyjs

    return assets(*_FILES[name]) or get_plotlyjs()

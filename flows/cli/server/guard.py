"""What stands between a browser and a server on 127.0.0.1."""

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

LOCAL_NAMES = ("127.0.0.1", "localhost")


def own_origin_only(app: ASGIApp) -> ASGIApp:
    """Refuse requests from other sites' pages. CORS would only hide the answers from them."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_own(Headers(scope=scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            refusal = f"This server answers only its own pages, at {' or '.join(LOCAL_NAMES)}."
            await PlainTextResponse(refusal, 403)(scope, receive, send)

    return guarded


def _is_own(headers: Headers) -> bool:
    # A site can point its own name at 127.0.0.1, hence the host. A tunnel may change the port.
    host = headers.get("host", "")
    own = f"http://{host}"
    return host.partition(":")[0] in LOCAL_NAMES and headers.get("origin", own) == own

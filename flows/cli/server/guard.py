"""What stands between a browser and a server on 127.0.0.1."""

import base64
import secrets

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


def with_password(app: ASGIApp, secret: str) -> ASGIApp:
    """HTTP's basic scheme. A cookie would also go to every other port of this machine."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if _knows(Headers(scope=scope), secret.encode()):
            await app(scope, receive, send)
        else:
            refusal = (
                "The password is the text of the file `secret` in the warehouse's work folder."
            )
            asking = {"WWW-Authenticate": 'Basic realm="yieldtree", charset="UTF-8"'}
            await PlainTextResponse(refusal, 401, asking)(scope, receive, send)

    return guarded


def _knows(headers: Headers, secret: bytes) -> bool:
    """The secret is `user:password`. It may also be the password of any name."""
    try:
        given = base64.b64decode(headers.get("authorization", "").partition(" ")[2])
    except ValueError:
        return False
    return any(secrets.compare_digest(each, secret) for each in (given, given.partition(b":")[2]))


def _is_own(headers: Headers) -> bool:
    # A site can point its own name at 127.0.0.1, hence the host. A tunnel may change the port.
    host = headers.get("host", "")
    own = f"http://{host}"
    return host.partition(":")[0] in LOCAL_NAMES and headers.get("origin", own) == own

"""Our two additions to the Prefect UI: a link that signs in, and no way into its old version."""

import prefect
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

# The secret comes after the link's `#`, which a browser never sends. It goes where Prefect's own
# password form would put it.
_SIGN_IN = """<!doctype html><title>Signing in</title><script>
localStorage.setItem("prefect-password", btoa(decodeURIComponent(location.hash.slice(1))));
localStorage.setItem("prefect-v1-ui-shortcut-hidden", "true");
location.replace("/");
</script>"""

# Prefect 3.9 opens links to runs in V1, under a banner that says that 3.10 removes it.
_HAS_V1 = prefect.__version__.startswith("3.9.")
_NOT_V1 = ("/v2", "/api", "/docs", "/ui-settings")


def with_entrances(app: ASGIApp) -> ASGIApp:
    async def entered(scope: Scope, receive: Receive, send: Send) -> None:
        answer = _entrance(Request(scope)) if scope["type"] == "http" else None
        await (answer or app)(scope, receive, send)

    return entered


def _entrance(request: Request) -> ASGIApp | None:
    path, is_page = request.url.path, "text/html" in request.headers.get("accept", "")
    if path == "/sign-in":
        return HTMLResponse(_SIGN_IN)
    if _HAS_V1 and is_page and not path.startswith(_NOT_V1):
        return RedirectResponse(request.url.replace(path=f"/v2{path}"))
    return None

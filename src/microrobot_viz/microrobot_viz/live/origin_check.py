"""Keeping other sites that are open in the same browser away from the page."""

import re

from aiohttp import web
from aiohttp.typedefs import Handler

PRESS_HEADER = "X-Microrobot"

# Any port, because ssh may forward from another. No other site can make its name one of these.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src blob: data:; "
        "connect-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
    ),
    "X-Frame-Options": "DENY",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def refusal(request: web.Request) -> str | None:
    """Why a request cannot have come from the page itself, or None if it can."""
    headers = request.headers
    host = headers.get("Host", "")
    if not _LOOPBACK.fullmatch(host):
        return "open this page as 127.0.0.1 or localhost"
    own = f"http://{host}".lower()
    acts = request.method not in ("GET", "HEAD") or "Upgrade" in headers
    if headers.get("Origin", "" if acts else own).lower() != own:
        return "the request does not come from this page"
    # A link from elsewhere may open the page, but nothing else.
    opens = request.path == "/" and headers.get("Sec-Fetch-Dest") == "document" and not acts
    if headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none") and not opens:
        return "the request comes from another site"
    # A form cannot set a header, and another site's script must ask first, which is refused.
    if request.method == "POST" and PRESS_HEADER not in headers:
        return f"a press needs the header {PRESS_HEADER}"
    return None


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    if reason := refusal(request):
        return web.json_response({"success": False, "message": reason}, status=403)
    return await handler(request)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)

"""The page's server. It shows a person's face, so it answers only its own page on this machine."""

import secrets
from importlib.resources import files
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from rppgkit.core.errors import InputError
from rppgkit.core.extras import import_extra
from rppgkit.live.overlay import OVERLAYS
from rppgkit.live.session import Session

_HOST = "127.0.0.1"
_MOST_BODY_BYTES = 4096
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_POLICY = (
    "default-src 'none'; img-src 'self' data:; connect-src 'self'; script-src 'nonce-{0}'; "
    "style-src 'nonce-{0}'; frame-ancestors 'none'"
)


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that is closed in the middle of a request is no fault."""


class _Handler(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        """A log of the requests would hold the token."""


def open_server(session: Session, port: int) -> tuple[WSGIServer, str]:
    """A server that is bound but not yet serving, and the address of its page. Port 0 is any."""
    token = secrets.token_urlsafe(24)
    try:
        server = make_server(_HOST, port, _application(session, token), _Server, _Handler)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} cannot be used ({error}). Give --port another, or leave it out."
        ) from error
    return server, f"http://{_HOST}:{server.server_port}/?token={token}"


def _application(session: Session, token: str) -> Any:
    bottle = import_extra("bottle", "live", "The live view")
    app, request, response = bottle.Bottle(), bottle.request, bottle.response
    page = files("rppgkit.live").joinpath("page.html").read_text("utf-8")
    app.default_error_handler = lambda error: error.status_line

    @app.hook("before_request")
    def admit() -> None:
        # Another site may make its own name lead here, or have the browser send a request.
        hosts = [f"{name}:{request.environ['SERVER_PORT']}" for name in (_HOST, "localhost")]
        host, origin = request.environ.get("HTTP_HOST"), request.environ.get("HTTP_ORIGIN")
        has_token = secrets.compare_digest(request.query.get("token", "").encode(), token.encode())
        if host not in hosts or origin not in (None, f"http://{host}") or not has_token:
            raise bottle.HTTPResponse("Open the address that 'rppgkit live' printed.", 403)

    @app.hook("after_request")
    def protect() -> None:
        response.headers.update(_HEADERS)

    @app.get("/")
    def show_page() -> str:
        nonce = secrets.token_urlsafe(12)
        response.set_header("Content-Security-Policy", _POLICY.format(nonce))
        return page.replace("{nonce}", nonce)

    @app.get("/state")
    def state() -> dict[str, Any]:
        return {**session.state(), "choices": session.choices()}

    @app.get(f"/frame/<overlay:re:{'|'.join(OVERLAYS)}>.jpg")
    def frame(overlay: str) -> bytes:
        response.content_type = "image/jpeg"
        return session.picture(overlay)

    @app.get("/rates.csv")
    def rates() -> bytes:
        response.content_type = "text/csv; charset=utf-8"
        response.set_header("Content-Disposition", 'attachment; filename="rates.csv"')
        return session.rates_csv()

    @app.post("/settings")
    def choose() -> dict[str, Any]:
        try:
            given = request.json if request.content_length <= _MOST_BODY_BYTES else None
            session.choose(str(given["method"]), str(given["roi"]), float(given["window_s"]))  # type: ignore[index]
        except (InputError, KeyError, TypeError, ValueError) as error:
            response.status = 400
            return {
                "error": str(error)
                if isinstance(error, InputError)
                else "Give method, roi and window_s."
            }
        return state()

    @app.post("/stop")
    def stop() -> dict[str, Any]:
        session.stop()
        return state()

    @app.post("/replay")
    def replay() -> dict[str, Any]:
        try:
            session.replay()
        except InputError as error:
            response.status = 400
            return {"error": str(error)}
        return state()

    return app

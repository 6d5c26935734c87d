"""The HTTP routes. Every refusal is JSON with an "error" that names the cause and the fix."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from pixelnode.errors import InputError
from pixelnode.monitor.access import Access, Refusal
from pixelnode.monitor.bodies import arguments_of
from pixelnode.monitor.editing.editing import Editing
from pixelnode.monitor.frame_stream import CapturedFrames
from pixelnode.monitor.gateway import BusyError, Gateway
from pixelnode.monitor.metrics import CONTENT_TYPE, metrics_text
from pixelnode.monitor.neighbours import Neighbours
from pixelnode.monitor.node_link import FrozenError
from pixelnode.monitor.refusal import RefusedError
from pixelnode.monitor.viewers import MAX_VIEWERS, Viewer

CONTROLS = ("blackout", "master", "pattern", "identify", "walk", "play", "release")
# Without `web.edit` the routes that begin so do not exist, and the answer says how to turn them on.
_EDITING_PREFIXES = ("/api/patch", "/api/editor/", "/api/scenes", "/api/backup")
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "pixelnode",
    "X-Content-Type-Options": "nosniff",
}
_HTTP_REASONS = {
    404: "there is no such route; the page is at / and the state at /api/status",
    405: "this route takes another method; controls take POST, and the others GET",
}


def read_page_files() -> dict[str, bytes]:
    """By their path on the server."""
    page_files = dict(_files_in(files("pixelnode.monitor") / "static", "/static"))
    page_files["/"] = page_files.pop("/static/index.html")
    return page_files


def _files_in(folder: Traversable, path: str) -> Iterator[tuple[str, bytes]]:
    for each in folder.iterdir():
        if each.is_dir():
            yield from _files_in(each, f"{path}/{each.name}")
        elif each.name.rpartition(".")[2] in _MEDIA_TYPES:
            yield f"{path}/{each.name}", each.read_bytes()


class Routes:
    def __init__(
        self,
        gateway: Gateway,
        access: Access,
        page_files: Mapping[str, bytes],
        frames: CapturedFrames | None = None,
        editing: Editing | None = None,
    ) -> None:
        """`editing` is None unless the patch turns that on."""
        self.viewers: set[asyncio.Transport | None] = set()
        self._gateway = gateway
        self._access = access
        self._page_files = page_files
        self._editing = editing
        # Anyone who reaches the port may use these. Every other route needs the token.
        self._open_routes = [
            *(web.get(path, self._page_file) for path in page_files),
            web.get("/healthz", self._health),
            web.get("/metrics", self._metrics),
            web.get("/api/status", self._status),
            web.get("/api/access", self._own_access),
            web.get("/api/live", self._live),
            web.get("/api/nodes", Neighbours().handle),
            web.get("/api/frames", (frames or CapturedFrames(gateway.link)).handle, allow_head=False),
        ]
        self._open_paths = {route.path for route in self._open_routes}

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard])
        application.on_response_prepare.append(_add_headers)
        application.add_routes(
            [
                *self._open_routes,
                web.post("/api/reload", self._reload),
                *(web.post(f"/api/{name}", self._control) for name in CONTROLS),
                *(self._editing.routes if self._editing else ()),
            ]
        )
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        headers = request.headers
        refusal = self._access.refusal_to_look(headers.get(hdrs.HOST, "localhost"), headers.get(hdrs.ORIGIN))
        if not refusal and not self._editing and request.path.startswith(_EDITING_PREFIXES):
            refusal = Refusal(403, "editing is off; to turn it on, set `edit: true` under `web` in the patch")
        if not refusal and self._needs_token(request):
            refusal = self._refusal_to_control(request)
        if refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
            return _error(refusal.status, refusal.reason, challenge)
        try:
            return await handler(request)
        except InputError as error:
            return _error(400, str(error))
        except RefusedError as error:
            return web.json_response(error.body, status=error.status)
        except BusyError as error:
            return _error(429, str(error))
        except FrozenError as error:
            return _error(503, str(error))
        except web.HTTPClientError as error:
            allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
            return _error(error.status, _HTTP_REASONS.get(error.status, error.text or error.reason), allowed)

    def _needs_token(self, request: web.Request) -> bool:
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            return True
        resource = request.match_info.route.resource
        if resource is None or resource.canonical in self._open_paths:  # None is the answer 404 or 405
            return False
        ticket = request.query.get("ticket", "")
        return not (self._editing and self._editing.tickets.redeem(resource.canonical, ticket))

    def _refusal_to_control(self, request: web.Request) -> Refusal | None:
        authorization = request.headers.get(hdrs.AUTHORIZATION, "")
        return self._access.refusal_to_control(request.remote or "", authorization)

    async def _page_file(self, request: web.Request) -> web.Response:
        media_type = _MEDIA_TYPES.get(request.path.rpartition(".")[2], _MEDIA_TYPES["html"])
        return web.Response(body=self._page_files[request.path], content_type=media_type, charset="utf-8")

    async def _health(self, request: web.Request) -> web.Response:
        try:
            health = await self._gateway.health()
        except FrozenError as error:
            health = {"healthy": False, "faults": [str(error)]}
        if self._editing and (faults := self._editing.faults()):
            health = {"healthy": False, "faults": [*health["faults"], *faults]}
        return web.json_response(health, status=200 if health["healthy"] else 503)

    async def _metrics(self, request: web.Request) -> web.Response:
        status = await self._gateway.status()
        return web.Response(body=metrics_text(status), headers={"Content-Type": CONTENT_TYPE})

    async def _status(self, request: web.Request) -> web.Response:
        return web.json_response(await self._gateway.status())

    async def _own_access(self, request: web.Request) -> web.Response:
        return web.json_response(
            {
                "may_control": self._refusal_to_control(request) is None,
                "needs_token": self._access.token is not None,
                "can_edit": bool(self._editing),
                "is_full": len(self.viewers) >= MAX_VIEWERS,
            }
        )

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if len(self.viewers) >= MAX_VIEWERS:
            return _error(503, f"{MAX_VIEWERS} pages are open already; close one of them")
        self.viewers.add(transport := request.transport)
        try:
            return await Viewer(self._gateway).serve(request)
        finally:
            self.viewers.discard(transport)

    async def _reload(self, request: web.Request) -> web.Response:
        if await arguments_of(request):
            raise InputError("a reload takes no arguments; it reads the node's own patch file again")
        return web.json_response((await self._gateway.reload.ask()).result)

    async def _control(self, request: web.Request) -> web.Response:
        control = self._gateway.control(request.path.removeprefix("/api/"), await arguments_of(request))
        # A blackout that waits for its turn must happen even if its sender hangs up.
        return web.json_response((await asyncio.shield(control)).result)


def refusing_odd_expectations(handle: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]) -> Any:
    """aiohttp reads `Expect` before any route or middleware, and fails on one that is not UTF-8."""

    async def checked(request: web.BaseRequest) -> web.StreamResponse:
        if request.headers.get(hdrs.EXPECT, "").lower() in ("", "100-continue"):
            return await handle(request)
        return _error(417, "`Expect` may only be 100-continue; leave that header out", _HEADERS)

    return checked


def _error(status: int, reason: str, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.json_response({"error": reason}, status=status, headers=headers)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)

"""The live page's web server."""

import asyncio
import contextlib
import socket
from pathlib import Path

import jinja2
from aiohttp import WSMsgType, web

from microrobot_viz.live.buttons import NAMES, Buttons, Press
from microrobot_viz.live.feed import Feed
from microrobot_viz.live.jobs import MAX_BYTES, Jobs
from microrobot_viz.live.origin_check import add_headers, guard

_WEB = Path(__file__).parents[1] / "web"
_FILES = {
    **dict.fromkeys(("page.css", "live.css"), "text/css"),
    **dict.fromkeys(
        ("board.js", "panels.js", "buttons.js", "jobs.js", "live.js"), "text/javascript"
    ),
}
_PERIOD = 0.2
_FAREWELL = 1.0  # seconds for browsers to take the last scene
_PATIENCE = 10.0  # seconds for a browser to take an update and ask for the next


class Server:
    """A browser gets an update only when it asks, so a slow one costs nothing and delays no one."""

    def __init__(
        self, listener: socket.socket, feed: Feed, press: Press | None, jobs: Jobs | None = None
    ) -> None:
        self.viewers = 0
        self._listener, self._feed, self._jobs = listener, feed, jobs
        self._buttons = Buttons(press) if press else None
        page = jinja2.Template((_WEB / "live.html").read_text("utf-8"), autoescape=True)
        self._files = {name: ((_WEB / name).read_bytes(), kind) for name, kind in _FILES.items()}
        self._kind = {"replay": not press, "operate": bool(jobs)}
        html = page.render(**self._kind, max_task_bytes=MAX_BYTES["plan"])
        self._files[""] = html.encode(), "text/html"
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()

    def run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    def stop(self) -> None:
        """For any thread."""
        with contextlib.suppress(RuntimeError):  # it has stopped already
            self._loop.call_soon_threadsafe(self._closing.set)

    async def _serve(self) -> None:
        app = web.Application(middlewares=[guard], client_max_size=1024)
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/updates", self._updates)
        app.router.add_post("/press/{name}", self._press)
        app.router.add_post("/job/{name}", self._job)
        app.router.add_get("/{name:.*}", self._file)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        with self._listener:
            await runner.setup()
            await web.SockSite(runner, self._listener).start()
            await self._closing.wait()
            deadline = self._loop.time() + _FAREWELL
            while self.viewers and self._loop.time() < deadline:
                await asyncio.sleep(0.01)
            lines = [each.transport for each in runner.server.connections] if runner.server else []
            await runner.cleanup()
            for line in filter(None, lines):
                if line.get_write_buffer_size():  # its browser does not read, so it would stay open
                    line.abort()

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in self._files:
            raise web.HTTPNotFound
        content, kind = self._files[name]
        return web.Response(body=content, content_type=kind, charset="utf-8")

    async def _press(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if not self._buttons:
            status, success, message = 403, False, "this is a replay, which has no buttons"
        elif name not in NAMES:
            status, success, message = 404, False, "there is no such button"
        else:
            status, (success, message) = 200, await asyncio.wrap_future(self._buttons.press(name))
        return web.json_response({"success": success, "message": message}, status=status)

    async def _job(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if not self._jobs:
            status, message = 403, "only a graph that operate started takes go-tos and tasks"
        elif name not in MAX_BYTES:
            status, message = 404, "there is no such request"
        else:
            try:
                body = await request.clone(client_max_size=MAX_BYTES[name] + 1).read()
            except web.HTTPRequestEntityTooLarge:
                body = None
            if body is not None and len(body) <= MAX_BYTES[name]:
                answer = self._jobs.ask(name, request.query, body)
                return web.json_response(await asyncio.wrap_future(answer))
            status, message = 413, f"it is larger than the limit of {MAX_BYTES[name]:,} bytes"
        return web.json_response({"success": False, "message": message}, status=status)

    async def _updates(self, request: web.Request) -> web.WebSocketResponse:
        line = web.WebSocketResponse(timeout=0.2, max_msg_size=1024, compress=False)
        await line.prepare(request)
        self.viewers += 1
        try:
            await self._keep_up(line)
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            self.viewers -= 1
        return line

    async def _keep_up(self, line: web.WebSocketResponse) -> None:
        has_image, has_drawing = None, ""
        while True:
            last = self._closing.is_set()
            async with asyncio.timeout(_PATIENCE):
                image, (news, drawing) = self._feed.image, self._feed.update()
                if image and image is not has_image:
                    await line.send_bytes(image)
                new = drawing if drawing is not has_drawing else ""
                await line.send_json({**news, "drawing": new, **self._kind})
                has_image, has_drawing = image, drawing
                if (await line.receive()).type != WSMsgType.TEXT or last:
                    return
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), _PERIOD)

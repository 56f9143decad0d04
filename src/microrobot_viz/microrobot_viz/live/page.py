"""The live page, as the run sees it."""

import socket
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from microrobot_core.errors import InputError

if TYPE_CHECKING:
    from microrobot_viz.live.jobs import Jobs
    from microrobot_viz.scene import Scene

_HOST = "127.0.0.1"


def page_url(port: int) -> str:
    return f"http://{_HOST}:{port}/"


class LivePage:
    """Serves the page on loopback, from a thread of its own. Port 0 picks a free one.

    `press` gets "pause", "resume", "emergency_stop" or "reset", and returns success and a message.
    It is called from other threads, and for an emergency stop even while another call is under
    way. Without it the page is a replay's, and has no buttons. With `jobs` it takes go-tos and
    tasks.
    """

    def __init__(
        self, port: int, press: Callable[[str], tuple[bool, str]] | None, jobs: "Jobs | None" = None
    ) -> None:
        from microrobot_viz.live.feed import Feed
        from microrobot_viz.live.server import Server

        if not 0 <= port <= 65535:
            raise InputError(f"the live page's port must be from 0 to 65535, but got {port}")
        try:
            listener = socket.create_server((_HOST, port))
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (while")[0]
            raise InputError(f"the live page cannot use port {port}: {cause}") from None
        self.port: int = listener.getsockname()[1]
        self.url = page_url(self.port)
        self._feed = Feed(live=press is not None)
        self._server = Server(listener, self._feed, press, jobs)
        self._thread = threading.Thread(target=self._server.run, name="live page", daemon=True)
        self._thread.start()

    @property
    def watched(self) -> bool:
        """Whether a browser is connected."""
        return self._server.viewers > 0

    def show(self, scene: "Scene") -> None:
        """Returns at once. The page says that its news is old unless this is called regularly."""
        self._feed.show(scene)

    def show_image(self, jpeg: bytes) -> None:
        self._feed.show_image(jpeg)

    def close(self) -> None:
        """Browsers get the last scene first."""
        self._server.stop()
        self._thread.join(3)

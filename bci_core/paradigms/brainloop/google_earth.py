"""Lets Google Earth Pro follow Brainloop's camera, through a KML NetworkLink on loopback."""

from __future__ import annotations

import socketserver
import sys
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler

from bci_core.errors import UserError
from bci_core.paradigms.brainloop.camera import View

HOST = "127.0.0.1"
DEFAULT_PORT = 5706
REFRESH_INTERVAL = 0.5


def link_kml(port: int) -> str:
    """The file to open in Google Earth. It fetches the camera again and again, and flies there."""
    return _kml(
        "<NetworkLink><name>Brainloop</name><flyToView>1</flyToView><Link>"
        f"<href>http://{HOST}:{port}/camera.kml</href><refreshMode>onInterval</refreshMode>"
        f"<refreshInterval>{REFRESH_INTERVAL}</refreshInterval></Link></NetworkLink>"
    )


def camera_kml(view: View) -> str:
    return _kml(
        "<Document><name>Brainloop camera</name><LookAt>"
        f"<longitude>{view.longitude:.5f}</longitude><latitude>{view.latitude:.5f}</latitude>"
        f"<altitude>0</altitude><heading>{view.heading:.2f}</heading><tilt>{view.tilt:.2f}</tilt>"
        f"<range>{view.range * 1000:.0f}</range></LookAt></Document>"
    )


def _kml(feature: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2">{feature}</kml>\n'
    )


class KmlServer(socketserver.ThreadingTCPServer):
    """Serves /brainloop.kml and /camera.kml until it is closed. `view` gives the camera."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two runs share a port

    def __init__(self, view: Callable[[], View], port: int = DEFAULT_PORT) -> None:
        try:
            super().__init__((HOST, port), _Request)
        except OSError as error:
            raise UserError(
                f"Can't serve Google Earth on port {port} ({error.strerror}). "
                "Close the program that uses this port, or choose another."
            ) from None
        self.view = view
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.1,), name="kml", daemon=True).start()
        self.url = f"http://{HOST}:{self.port}/brainloop.kml"

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    server: KmlServer
    timeout = 5

    def do_GET(self) -> None:
        name = self.path.partition("?")[0]
        if name not in ("/brainloop.kml", "/camera.kml"):
            self.send_error(404, "Open /brainloop.kml")
            return
        kml = camera_kml(self.server.view()) if "camera" in name else link_kml(self.server.port)
        self.send_response(200)
        self.send_header("Content-Type", "application/vnd.google-earth.kml+xml")
        self.send_header("Content-Length", str(len(kml)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(kml.encode("ascii"))

    def log_message(self, format: str, *args: object) -> None:
        """Two requests a second would flood the Runner's output."""

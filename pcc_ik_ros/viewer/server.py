"""Serves the view to browsers."""

import contextlib
import io
import socket

import viser

from pcc_ik_ros.model.errors import RequestError


class Server(viser.ViserServer):
    """viser would open a public tunnel for any client that asks, with or without the button."""

    def request_share_url(self, verbose: bool = True) -> None:
        return None


def _check_address(host: str, port: int) -> None:
    """For a host that cannot be had, viser would try a thousand ports and then wait for ever."""
    try:
        family, *_, address = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except (OSError, UnicodeError) as error:
        raise RequestError(
            f"Cannot listen on {host!r} ({error}); give this machine's address."
        ) from None
    if not 0 <= port < 2**16:
        raise RequestError("The port must be from 0 to 65535.")


def open_server(host: str, port: int) -> Server:
    """On the next free port, if that one is taken."""
    _check_address(host, port)
    with contextlib.redirect_stdout(io.StringIO()):
        server = Server(host=host, port=port, label="pcc-ik", verbose=False)
    server.gui.configure_theme(
        control_layout="fixed", control_width="large", show_logo=False, show_share_button=False
    )
    return server

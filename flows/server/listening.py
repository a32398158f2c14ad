"""Runs a web server on a thread of this process."""

import socket
import threading
import time

import uvicorn


def listen(server: uvicorn.Server, listener: socket.socket, failure: str) -> threading.Thread:
    """Return the server's thread once it answers. `failure` is the message if it stops first."""
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while not server.started:
        if not thread.is_alive():
            raise OSError(failure)
        time.sleep(0.02)
    return thread

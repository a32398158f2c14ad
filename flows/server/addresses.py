"""Tells which addresses are this machine's own, and keeps their traffic away from proxies."""

import ipaddress
import os


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def ignore_proxies() -> None:
    """Switch all proxies off, for a process that talks only to a server on this machine.

    To exempt only that host would not do: httpx fails on a SOCKS proxy before it looks at the host.
    """
    os.environ["no_proxy"] = "*"

import socket


def free_udp_port():
    """A loopback port that nothing listens on, as text."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])

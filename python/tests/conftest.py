"""The tests run against the installed package. Those that hang or crash on failure run in a process of their own."""

import subprocess

import pytest
from support import COMMAND, VOYAGE

import wakeline


@pytest.fixture
def db():
    """A connection of the test's own."""
    with wakeline.connect(threads=2) as connection:
        yield connection


@pytest.fixture
def voyage(db):
    """A connection with the table `voyage`."""
    db.sql(f"CREATE TABLE voyage AS {VOYAGE}")
    return db


@pytest.fixture(scope="session")
def cluster():
    """The address of a scheduler that has two executors."""
    servers = []

    def start(*arguments, ready):
        servers.append(subprocess.Popen([COMMAND, *arguments], stderr=subprocess.PIPE, text=True))
        return next(line for line in servers[-1].stderr if ready in line)

    try:
        address = start("scheduler", "--port", "0", ready="listening on").split()[-1]
        for _ in range(2):
            start("executor", "--scheduler", address, "--threads", "1", ready="joined")
        yield address
    finally:
        for server in reversed(servers):
            server.terminate()
            server.communicate(timeout=30)

"""A Python that lacks packages, and package indexes that let pip down."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from unittest.mock import patch

# Python 3.9 gets the SciPy of QGIS's installers for macOS up to 3.40.
TOO_OLD = {
    (3, 9): {"scipy": "1.5.4", "shapely": "1.7.1"},
    (3, 10): {"scipy": "1.8.1"},
    (3, 11): {"scipy": "1.9.3"},
}


def put_old_scipy(folder):
    """Returns its version. No SciPy is too old for Python 3.12, so there it is only a name."""
    versions = TOO_OLD.get(sys.version_info[:2])
    if versions is None:
        put_module(folder, "scipy", "__version__ = '1.5.4'")
        return "1.5.4"
    options = ["-q", "--no-deps", "--no-compile", "--only-binary", ":all:", "--target", folder]
    packages = [f"{name}=={version}" for name, version in versions.items()]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *packages], check=True)
    return versions["scipy"]


def put_module(folder, name, code):
    (folder / name).mkdir(parents=True)
    (folder / name / "__init__.py").write_text(code)


def path_with(folder):
    """A value for PYTHONPATH by which the folder's packages hide the installed ones."""
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


@contextmanager
def dead_index(listening):
    """pip's only index is a socket of ours, which refuses, or else listens and never answers."""
    with socket.socket() as index:
        index.bind(("127.0.0.1", 0))
        if listening:
            index.listen()
            index.setblocking(False)
        settings = {
            **{name: value for name, value in os.environ.items() if not name.startswith("PIP_")},
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": f"http://127.0.0.1:{index.getsockname()[1]}/",
            "PIP_RETRIES": "1",
            "no_proxy": "127.0.0.1",
        }
        with patch.dict(os.environ, settings, clear=True):
            yield index


def caller_of(index):
    """The connection of a pip that waits for the index, if there is one yet."""
    try:
        connection = index.accept()[0]
    except BlockingIOError:
        return None
    connection.settimeout(10)
    return connection


def has_hung_up(connection):
    with connection, connection.makefile("rb") as stream:
        try:
            stream.read()
        except socket.timeout:
            return False
    return True

"""Lets the test's own process answer QGIS's calls of forestgis, which saves seconds at each.

QGIS starts this file in place of forestgis. It hands its arguments to the test, and either prints
the answer or, if the test says so, becomes the real program.
"""

import io
import json
import os
import socket
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile


class Relay:
    """Plugins and scripts that are written within it call this file."""

    def __init__(self, is_real=lambda arguments: False):
        self.is_real = is_real

    def __enter__(self):
        from forestgis.qgis import packing

        self.folder, self.server = TemporaryDirectory(), socket.socket(socket.AF_UNIX)
        self.server.bind(address := f"{self.folder.name}/relay")
        self.server.listen()
        self.server.settimeout(0.1)
        self.packing, self.command = packing, packing._COMMAND
        packing._COMMAND = [sys.executable, "-P", __file__, address]
        return self

    def __exit__(self, *_):
        self.packing._COMMAND = self.command
        self.server.close()
        self.folder.cleanup()

    def run(self, command, **options):
        """As subprocess.run with its text captured."""
        with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
            with subprocess.Popen(command, stdout=out, stderr=err, **options) as qgis:
                try:
                    while qgis.poll() is None:
                        with suppress(TimeoutError):
                            self._serve(self.server.accept()[0])
                finally:
                    qgis.terminate()
            out.seek(0), err.seek(0)
            return subprocess.CompletedProcess(command, qgis.returncode, out.read(), err.read())

    def _serve(self, caller):
        with caller, caller.makefile() as asked:
            folder, arguments = json.loads(asked.readline())
            is_real = self.is_real(arguments)
            answer = {"real": self.command} if is_real else _answer(folder, arguments)
            caller.sendall(json.dumps(answer).encode())


def _answer(folder, arguments):
    from unittest.mock import patch

    from forestgis.cli import main

    out, err = io.StringIO(), io.StringIO()
    as_in_qgis = patch.dict(os.environ, FORESTGIS_PROGRESS="1")
    with as_in_qgis, chdir(folder), redirect_stdout(out), redirect_stderr(err):
        try:
            main(arguments)
        except SystemExit as ended:
            return {"status": ended.code, "out": out.getvalue(), "err": err.getvalue()}


def _call(address, *arguments):
    with socket.socket(socket.AF_UNIX) as test:
        test.connect(address)
        test.sendall(f"{json.dumps([str(Path.cwd()), arguments])}\n".encode())
        answer = json.load(test.makefile())
    if "real" in answer:
        os.execv(answer["real"][0], [*answer["real"], *arguments])
    sys.stdout.write(answer["out"])
    sys.stderr.write(answer["err"])
    sys.exit(answer["status"])


if __name__ == "__main__":
    _call(*sys.argv[1:])

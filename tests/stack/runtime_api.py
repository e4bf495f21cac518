"""Lambda's Runtime API on loopback, so that a built function runs under AWS's own client, awslambdaric."""

import json
import queue
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

CLIENT = "awslambdaric==4.2.2"


def install_client(python, folder):
    """It has compiled parts, so it must be installed for the runtime's Python and not for the one that runs pytest."""
    uv = Path(sys.executable).with_name("uv")
    subprocess.run([uv, "pip", "install", "--quiet", "--python", python, "--target", folder, CLIENT], check=True)
    return folder


class Environment:
    """One execution environment. `steps` are the ends of the paths that the client has called, in order."""

    def __init__(self):
        self.steps = []
        self.events = queue.Queue()
        self.results = queue.Queue()

    def invoke(self, event):
        self.events.put(event)
        kind, result = self.results.get(timeout=120)
        assert kind == "response", result
        return result


@contextmanager
def running(sandbox, client, handler, code, *, snap_start=False):
    """`code` is the folder that Lambda would mount at /var/task."""
    environment = Environment()
    with ThreadingHTTPServer(("127.0.0.1", 0), _handler_for(environment)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        layers = [sandbox.build / name / "python" for name in ("SharedLayer", "DependenciesLayer")]
        variables = sandbox.environment | {
            "PYTHONPATH": ":".join(map(str, [code, *layers, client])),
            "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{server.server_port}",
            "AWS_LAMBDA_INITIALIZATION_TYPE": "snap-start" if snap_start else "on-demand",
        }
        process = subprocess.Popen([sandbox.python, "-S", "-P", "-B", "-m", "awslambdaric", handler], env=variables)
        try:
            yield environment
        finally:
            process.kill()
            process.wait()
            environment.events.put(None)
            server.shutdown()


def _handler_for(environment):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            environment.steps.append(step := self.path.removeprefix("/2018-06-01/runtime/"))
            if step == "restore/next":
                self._answer(200)
            elif (event := environment.events.get()) is not None:
                self._answer(200, event.encode())

        def do_POST(self):
            environment.steps.append(kind := self.path.rpartition("/")[2])
            result = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self._answer(202)
            environment.results.put((kind, result))

        def _answer(self, status, body=b""):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Lambda-Runtime-Aws-Request-Id", str(uuid.uuid4()))
            self.send_header("Lambda-Runtime-Deadline-Ms", str(int(time.time() * 1000) + 29_000))
            self.send_header("Lambda-Runtime-Invoked-Function-Arn", "arn:aws:lambda:us-east-1:000000000000:function:f")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    return Handler

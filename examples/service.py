"""CSL inside a web service. A request sends its orders, and hears of each better schedule.

    python service.py 8000
    curl --no-buffer --data-binary @orders.csv http://127.0.0.1:8000/

A client that hangs up cancels its solve.
"""

from __future__ import annotations

import json
import sys
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import csl

MODEL = csl.parse("""
    table Order(name key, hours: int, due: int)
    resource line { capacity 2 }
    task make[o in Order] { duration o.hours; uses line }
    minimize sum(max(0, make[o].end - o.due) for o in Order)
""")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        orders = self.rfile.read(int(self.headers["Content-Length"]))
        hung_up = Event()
        Thread(target=self.wait_for_hang_up, args=(hung_up,), daemon=True).start()
        self.send_response(200)
        self.send_header("Content-Type", "application/x-ndjson")
        self.end_headers()
        try:
            result = MODEL.solve(
                {"Order": orders},
                time_limit=300,
                stall=60,
                cancel=hung_up,
                on_solution=lambda found: self.say({"lateness": found.objective}),
            )
        except csl.ModelError as error:
            self.say({"error": str(error)})
            return
        self.say(json.loads(result.to_json()))
        print(f"stopped: {result.stopped}", flush=True)

    def wait_for_hang_up(self, hung_up: Event) -> None:
        with suppress(OSError):
            self.connection.recv(1)
        hung_up.set()

    def say(self, message: object) -> None:
        with suppress(OSError):
            self.wfile.write(json.dumps(message).encode() + b"\n")


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
    print(f"listening on port {server.server_port}", flush=True)
    server.serve_forever()

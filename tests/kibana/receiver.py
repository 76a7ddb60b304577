"""A loopback server that answers the few requests of `setup` as Kibana's API reference describes them."""

import email
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tools.saved_objects import read_export


class Receiver(ThreadingHTTPServer):
    def __init__(self, context=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if context else ''}://127.0.0.1:{self.server_port}"
        self.requests, self.objects, self.rules, self.spaces = [], {}, {}, {"night"}
        self.scripted = {}
        """Replies to give first, by a part of the path."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, method, path, headers, data):
        self.requests.append((method, path, headers))
        for part, replies in self.scripted.items():
            if part in path and replies:
                return replies.pop(0)
        if method != "GET" and "kbn-xsrf" not in headers:
            return 400, {"message": "Request must contain a kbn-xsrf header."}
        route, _, id = path.partition("/api/")[2].rpartition("/")
        if route == "spaces/space":
            return (200, {"id": id}) if id in self.spaces else (404, {"message": "Not Found"})
        if (route, id) == ("saved_objects", "_import?overwrite=true"):
            return self._import(headers, data)
        return self._rule(method, id, data) if route == "alerting/rule" else (404, {"message": "Not Found"})

    def _import(self, headers, data):
        (file,) = email.message_from_bytes(f"Content-Type: {headers['Content-Type']}\n\n".encode() + data).get_payload()
        if file.get_param("name", header="Content-Disposition") != "file" or file.get_filename()[-7:] != ".ndjson":
            return 400, {"message": "Invalid file extension"}
        objects = read_export(file.get_payload())
        self.objects |= {saved["id"]: saved for saved in objects}
        return 200, {
            "success": True,
            "successCount": len(objects),
            "successResults": [{"id": id} for id in self.objects],
        }

    def _rule(self, method, id, data):
        if method == "POST" and id in self.rules:
            return 409, {"message": "conflict"}
        if method != "GET":
            body = json.loads(data)
            refused = {"rule_type_id", "consumer", "enabled"} & body.keys()
            if method == "PUT" and (refused or any("connector_type_id" in action for action in body["actions"])):
                return 400, {"message": "definition for this key is missing"}
            self.rules[id] = self.rules.get(id, {}) | body
        return 200, self.rules[id]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        data = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, body = self.server.answer(self.command, self.path, self.headers, data)
        content = body.encode() if isinstance(body, str) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        if status == 302:
            self.send_header("Location", f"{self.server.url}/login")
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_PUT = do_GET

    def log_message(self, *_):
        pass

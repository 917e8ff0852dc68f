"""An S3 store and a web server on loopback, which count what they send and fail on request."""

import logging
import threading
from collections import Counter
from contextlib import closing, contextmanager
from urllib.parse import unquote

import s3fs
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.utils import send_file
from werkzeug.wrappers import Response


class Counting:
    """Wraps a WSGI application. ``refuse(method, path, environ)`` may return an HTTP status."""

    def __init__(self, app):
        self.app, self.refuse = app, lambda *_: None
        self.requests, self.sent = Counter(), Counter()

    def __call__(self, environ, start_response):
        method, path = environ["REQUEST_METHOD"], unquote(environ["PATH_INFO"])
        self.requests[method, path] += 1
        if status := self.refuse(method, path, environ):
            code = {403: "AccessDenied", 500: "InternalError", 503: "SlowDown"}.get(
                status, "NotImplemented"
            )
            body = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>"
            yield from Response(body, status)(environ, start_response)
            return
        with closing(self.app(environ, start_response)) as pieces:
            for piece in pieces:
                self.sent[path] += len(piece)
                yield piece

    def bytes_from(self, prefix):
        return sum(size for path, size in self.sent.items() if path.startswith(prefix))

    def requests_to(self, prefix, method=None):
        asked = list(self.requests.items())
        return sum(n for (m, path), n in asked if path.startswith(prefix) and method in (None, m))


@contextmanager
def served(app):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    counting = Counting(app)
    server = make_server("127.0.0.1", 0, counting, threaded=True)
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    counting.url = f"http://127.0.0.1:{server.port}"
    try:
        yield counting
    finally:
        server.shutdown()
        thread.join()


@contextmanager
def s3_store():
    """Moto, with a client in ``system`` and the variables that other clients need in ``keys``."""
    with served(DomainDispatcherApplication(create_backend_app)) as store:
        store.keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
        store.keys |= {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
        store.keys |= {"AWS_ENDPOINT_URL": store.url, "FSSPEC_S3_ENDPOINT_URL": store.url}
        store.keys |= {"AWS_MAX_ATTEMPTS": "1"}
        store.system = s3fs.S3FileSystem(
            key="test",
            secret="test",
            endpoint_url=store.url,
            client_kwargs={"region_name": "us-east-1"},
            use_listings_cache=False,
        )
        try:
            yield store
        finally:
            store.refuse = lambda *_: None
            for bucket in store.system.ls(""):
                store.system.rm(bucket, recursive=True)


def web_server(root, manner="ranges"):
    """Serves files, and lists no folder: with ranges, only ``whole``, or ``chunked``."""

    def app(environ, start_response):
        path = root / unquote(environ["PATH_INFO"]).lstrip("/")
        if not path.is_file():
            answer = Response("", 404)
        elif manner == "ranges":
            answer = send_file(path, environ)
        else:
            content = path.read_bytes()
            answer = Response(
                iter([content[:99], content[99:]]) if manner == "chunked" else content
            )
        return answer(environ, start_response)

    return served(app)

"""The live page with its models, and a server for it that only this machine can reach."""

import json
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path, PurePosixPath
from typing import Any

from .codegen.base.errors import InputError
from .codegen.base.sources import ROOT
from .codegen.board import read_board
from .codegen.options import DEFAULT_WIDTH
from .harness.build import Cell, make
from .models import open_model, options_for
from .native.compiler import usable_cores

WEB = ROOT / "web"
HOST = "127.0.0.1"
TYPES = {
    ".css": "text/css",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
}
# The first two let the audio thread share memory with the page.
HEADERS = {
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Embedder-Policy": "require-corp",
    "Cache-Control": "no-cache",
}


def wasm_module(model: str) -> bytes:
    board = read_board("wasm")
    build = make(Cell(board, model, options_for(board, open_model(model), DEFAULT_WIDTH, None)))
    return (build.folder / "firmware" / "wasm" / "frcn.wasm").read_bytes()


def site_files(models: Sequence[str]) -> dict[str, bytes]:
    """Every file by its path. The page starts with the first model."""
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", Path(model).stem) for model in models]
    if len(set(names)) < len(names):
        raise InputError(f"two of the models have the same name: {', '.join(names)}")
    sources = [WEB / "index.html", *WEB.glob("page/*"), *WEB.glob("src/*")]
    files = {path.relative_to(WEB).as_posix(): path.read_bytes() for path in sources if path.suffix in TYPES}
    with ThreadPoolExecutor(usable_cores()) as pool:
        modules = pool.map(wasm_module, models)
        files |= {f"models/{name}.wasm": module for name, module in zip(names, modules, strict=True)}
    return files | {"models/index.json": json.dumps(names).encode()}


class Handler(BaseHTTPRequestHandler):
    """Answers from memory, so no request can name another file."""

    def __init__(self, files: Mapping[str, bytes], *connection: Any) -> None:
        self.files = files
        super().__init__(*connection)

    def do_GET(self) -> None:
        name = self.path.partition("?")[0].removeprefix("/") or "index.html"
        if name not in self.files:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        self.send_response(HTTPStatus.OK)
        facts = {"Content-Type": TYPES[PurePosixPath(name).suffix], "Content-Length": len(self.files[name])}
        for header, value in (facts | HEADERS).items():
            self.send_header(header, str(value))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(self.files[name])

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not news."""


def open_server(files: Mapping[str, bytes], port: int) -> ThreadingHTTPServer:
    try:
        return ThreadingHTTPServer((HOST, port), partial(Handler, files))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve on port {port} ({error}); choose another with --port") from None

"""The live page with its models, and a server for it that only this machine can reach."""

import base64
import contextlib
import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path, PurePosixPath
from typing import Any

from .codegen.base.errors import InputError
from .codegen.base.files import write_if_changed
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
# The digest of each file that was written, by which the next run knows its own from a user's.
MANIFEST = "models/written.json"
# Of index.html in the release that wrote no manifest.
RELEASED_INDEX = "5f33fc412940e45b5584772d73cd61e10c53838f08dbca35daef265cde5dcef4"


def wasm_module(model: str) -> bytes:
    board = read_board("wasm")
    build = make(Cell(board, model, options_for(board, open_model(model), DEFAULT_WIDTH, None)))
    return (build.folder / "firmware" / "wasm" / "frcn.wasm").read_bytes()


def embedded(modules: Mapping[str, bytes], processor: bytes) -> dict[str, bytes]:
    """The models and the worklet as JavaScript, for bundlers that carry no other file; see src/assets.js."""
    texts = {
        f"models/{name}.wasm.js": f'export default "{base64.b64encode(module).decode()}";\n'
        for name, module in modules.items()
    }
    loaders = "".join(f'  ["{name}", () => import("./{name}.wasm.js")],\n' for name in modules)
    texts["models/embedded.js"] = (
        f"// @ts-nocheck\nexport const models = new Map([\n{loaders}]);\n"
        f"export const processor = {json.dumps(processor.decode())};\n"
    )
    return {name: text.encode() for name, text in texts.items()}


def site_files(models: Sequence[str]) -> dict[str, bytes]:
    """Every file by its path. The page starts with the first model."""
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", Path(model).stem) for model in models]
    if len(set(names)) < len(names):
        raise InputError(f"two of the models have the same name: {', '.join(names)}")
    sources = [WEB / "index.html", *WEB.glob("page/*"), *WEB.glob("src/*")]
    files = {path.relative_to(WEB).as_posix(): path.read_bytes() for path in sources if path.suffix in TYPES}
    with ThreadPoolExecutor(usable_cores()) as pool:
        modules = dict(zip(names, pool.map(wasm_module, models), strict=True))
    files |= {f"models/{name}.wasm": module for name, module in modules.items()}
    files |= embedded(modules, files["src/processor.js"])
    return files | {"models/index.json": json.dumps(names).encode()}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest_of_file(path: Path) -> str | None:
    return digest(path.read_bytes()) if path.is_file() else None


def not_ours(path: Path) -> InputError:
    return InputError(f"{path} is not frcn's to overwrite, or has been edited; choose a folder of its own")


def written_before(folder: Path) -> dict[str, str]:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    if path.is_file():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            return dict(json.loads(path.read_bytes())["frcn"])
    raise not_ours(path)


def write_site(files: Mapping[str, bytes], folder: Path) -> None:
    """Replaces only what an earlier run wrote, and writes nothing if anything else is in the way."""
    before = written_before(folder)
    digests = {name: digest(content) for name, content in files.items()}
    released = not before and digest_of_file(folder / "index.html") == RELEASED_INDEX
    for name in files:
        found = digest_of_file(folder / name)
        ours = found is not None and (released or found in (digests[name], before.get(name)))
        if os.path.lexists(folder / name) and not ours:
            raise not_ours(folder / name)
    for name, content in files.items():
        write_if_changed(folder / name, content)
    write_if_changed(folder / MANIFEST, json.dumps({"frcn": before | digests}, indent=2, sort_keys=True))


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

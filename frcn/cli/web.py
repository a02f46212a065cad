"""frcn web"""

import argparse
import contextlib
import sys
from pathlib import Path

from ..codegen.model.checkpoint import DEFAULT_MODEL, shipped_models
from ..site import HOST, open_server, site_files, write_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", metavar="LIST", help="models or checkpoints, divided by commas (default: all shipped ones)"
    )
    parser.add_argument("--port", type=int, default=8000, help="0 for any free one (default: %(default)s)")
    parser.add_argument(
        "--output-dir", type=Path, metavar="DIR", help="write the page there, for any static host, and stop"
    )


def chosen_models(text: str | None) -> list[str]:
    if not text:
        return sorted(shipped_models(), key=lambda name: name != DEFAULT_MODEL)
    return [text] if Path(text).is_file() else text.split(",")


def run(arguments: argparse.Namespace) -> int:
    models = chosen_models(arguments.model)
    print(f"building {', '.join(models)} for WebAssembly", file=sys.stderr)
    files = site_files(models)
    if arguments.output_dir:
        write_site(files, arguments.output_dir)
        return 0
    with open_server(files, arguments.port) as server, contextlib.suppress(KeyboardInterrupt):
        print(f"serving http://{HOST}:{server.server_port}/ until Ctrl-C", flush=True)
        server.serve_forever()
    return 0

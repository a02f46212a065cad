"""The generator's imports go one way, and it knows the size of the state."""

import ast

import pytest
from support import frcn, run

from frcn.codegen.base.sources import GENERATOR
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.stages.stream import stream_part

LAYERS = ["base", "model", "stages", "network", "gate"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_folder_imports_a_later_one(layer):
    trees = [ast.parse(path.read_text()) for path in (GENERATOR / layer).glob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    reached = {(node.module or "").partition(".")[0] for node in imports if node.level == 2}
    assert trees and not reached & set(LAYERS[LAYERS.index(layer) + 1 :])


@pytest.mark.parametrize("model", ["frcn", "live"])
def test_the_size_that_is_read_from_the_headers_is_the_compilers(model, tmp_path):
    frcn("generate", model, "--output-dir", tmp_path)
    (tmp_path / "size.c").write_text(
        '#include <stdio.h>\n#include "frcn_stream.h"\nint main(void) { printf("%zu", sizeof(frcn_stream)); }'
    )
    run("cc", "size.c", cwd=tmp_path)
    assert int(run(tmp_path / "a.out").stdout) == 4 * stream_part(read_checkpoint(model), [1]).kept_words

import os
import shutil
import tempfile

import pytest

from frcn.harness import tools

pytest.register_assert_rewrite("support")


def pytest_configure(config):
    """All workers share one cache, which is not the user's, and each keeps to one thread."""
    if hasattr(config, "workerinput"):
        return
    cache = tempfile.mkdtemp(prefix="frcn-tests-")
    config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    os.environ |= {"FRCN_CACHE": cache, "XDG_CONFIG_HOME": cache, "PATH": tools.search_path()}
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "ORT_DISABLE_TELEMETRY": "1"}


@pytest.fixture(scope="session")
def tracker():
    import frcn

    return frcn.Tracker()


@pytest.fixture(scope="session")
def tiny_checkpoint(tmp_path_factory):
    from support import random_checkpoint

    from frcn.codegen.model.config import Config

    config = Config(channels=4, rank=3, dilations=(1, 6), voicing_units=4)
    return random_checkpoint(tmp_path_factory.mktemp("tiny") / "tiny.safetensors", config)

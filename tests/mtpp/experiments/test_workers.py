import subprocess
import sys

import pytest

from mtpp.experiments.workers import Worker


@pytest.mark.parametrize(
    ("system", "expected"), [("win32", {"creationflags": 0x200}), ("linux", {"start_new_session": True})]
)
def test_a_worker_is_kept_from_ctrl_c_by_the_systems_own_means(monkeypatch, system, expected):
    worker = Worker(threads=1)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(subprocess, "Popen", lambda command, **keywords: keywords)
        keywords = worker._start()
    worker.close()
    assert {
        key: keywords[key] for key in ("creationflags", "start_new_session") if key in keywords
    } == expected

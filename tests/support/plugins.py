"""The example plug-ins, and a register of kinds that a test may add to."""

import sys
from pathlib import Path

import pytest

from readchan.study.design.schema import SECTIONS
from readchan.study.stages import section

EXAMPLES = Path(__file__).parents[2] / "examples"
#: What makes a design use each example.
SETTINGS = {
    "tapered_channel.py": ["channel.kind=tapered", "channel.width=2.2"],
    "feedback_detector.py": ["detector.kind=soft-dfe", "detector.caution=1.5"],
    "lambda_min_rule.py": ["decoder.rule=lambda-min", "decoder.minima=4"],
}


@pytest.fixture(autouse=True)
def own_register(monkeypatch):
    assert SECTIONS["channel"].kinds(), "our own kinds must be registered before the copy"
    monkeypatch.setattr(section, "_KINDS", {role: dict(k) for role, k in section._KINDS.items()})
    yield
    for name in [name for name in sys.modules if name.startswith("readchan_plugin_")]:
        del sys.modules[name]

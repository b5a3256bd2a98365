"""A corrected model gives new keys to the designs that it changed, and to no others."""

import shutil
from pathlib import Path

import pytest

from readchan.study import build_system, load_design, read_results, simulate
from readchan.study.results.experiment import Experiment
from support.commands import readchan

STORED = Path(__file__).parents[1] / "released" / "files"
COARSE = STORED / "coarse-messages.toml"


@pytest.mark.parametrize(
    ("model", "overrides", "released_key"),
    [
        ("golden", [], "k7b0a1db35df03490"),
        ("rtl", [], "k08ade85739863cf0"),
        ("fixed", ["fixed.decoder_rounding=floor"], "k9caf7ccb20fd8b55"),
        ("fixed", ["fixed.message=s5/1"], "k9d9a2ebad4f50b6a"),
        ("fixed", ["decoder.rule=normalized-min-sum"], "k213802db7e1a7fe0"),
    ],
)
def test_a_design_that_a_correction_misses_keeps_its_key(model, overrides, released_key):
    design = load_design(COARSE, overrides)
    experiment = Experiment.of(design, model, build_system(design, model=model))
    assert (experiment.key, experiment.outdated) == (released_key, False)


def test_counts_from_before_a_correction_open_but_are_not_added_to(tmp_path):
    results = shutil.copy(STORED / "results-1-corrected-since.csv", tmp_path)
    (new,) = simulate(load_design(COARSE), 4, min_errors=0, max_frames=128, out=results)
    points = {point.frames: point.outdated for point in read_results(results)}
    assert (new.frames, points) == (128, {64: True, 128: False})
    assert "a release with other models" in readchan("merge", results).err

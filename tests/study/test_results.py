import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from readchan.golden import InputError
from readchan.golden.codes import format_matrix, girth_six_qc
from readchan.study import build_system, load_design, merge_results, read_results, simulate
from readchan.study.results import clopper_pearson
from readchan.study.results.intervals import bit_error_rate

STORED = Path(__file__).parents[1] / "released" / "files"


def run(design, out=None, frames=640, **options):
    return simulate(design, 4, min_errors=0, max_frames=frames, workers=1, out=out, **options)[0]


@pytest.mark.parametrize(("errors", "trials"), [(0, 100), (1, 10**8), (37, 900), (5, 5)])
def test_intervals_equal_scipys(errors, trials):
    ours, theirs = clopper_pearson(errors, trials), stats.binomtest(errors, trials).proportion_ci()
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs), rel=1e-3)


def test_a_bit_error_interval_allows_for_clumps():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        errors = (rng.random(2000) < 0.02) * rng.integers(1, 100, 2000)
        rate = bit_error_rate(
            errors=int(errors.sum()), squares=int(errors @ errors), frames=2000, bits_per_frame=4096
        )
        covered += rate.low < 0.02 * 50 / 4096 < rate.high
    assert 0.92 < covered / 400 < 0.98  # 95%, give or take three standard errors


def test_counts_equal_a_plain_count(small):
    design = load_design(small)
    system, point = build_system(design, snr_db=4), run(design)
    written, received = system.run(0, range(640))
    wrong = system.extract(received.bits) != written.user
    assert point.failed_sectors == {0: tuple(np.flatnonzero(wrong.any(axis=1)))}
    assert point.bit_errors == wrong.sum() > 0
    assert point.raw_bit_errors == ((received.raw_llr < 0) != written.channel).sum()
    assert point.undetected_errors == (wrong.any(axis=1) & received.converged).sum()
    assert point.mean_iterations == pytest.approx(received.iterations.mean())
    rows = ["".join(map(str, row.astype(int))) for row in wrong]
    bursts = [len(part.strip("0")) for row in rows for part in row.split("0" * 8) if "1" in part]
    assert point.bursts == {length: bursts.count(length) for length in bursts}


def test_a_run_continues_and_counts_nothing_twice(small):
    design = load_design(small)
    run(design, "r.csv", frames=100)
    assert run(design, "r.csv") == run(design, "r.csv") == run(design) == read_results("r.csv")[0]


def test_files_merge_by_sector(small):
    design = load_design(small)
    run(design, "a.csv")
    run(design, "copy.csv")
    other = run(design, "b.csv", seed=1)
    (merged,) = merge_results(["a.csv", "copy.csv", "b.csv"], "all.csv")
    assert (merged.frames, merged.bit_errors) == (1280, run(design).bit_errors + other.bit_errors)
    assert read_results("all.csv", "a.csv") == [merged]


def test_the_key_follows_what_affects_the_counts(small):
    def key(*overrides):
        return run(load_design(small, overrides), frames=1).experiment.key

    def matrix_key(seed):
        code = girth_six_qc(block_rows=3, block_columns=6, circulant_size=8, seed=seed)
        Path(f"{seed}.qc").write_bytes(format_matrix(code, "qc"))
        return key(f"code.file={seed}.qc")

    assert key() == key("hardware.lanes=1") == matrix_key(0)
    assert len({key(), key("fixed.message=s5/2"), key("decoder.iterations=3"), matrix_key(1)}) == 4


def test_convolutional_codes_of_one_length_have_keys_of_their_own():
    def key(*overrides):
        design = load_design("epr4-serial", ["code.user_bits=256", "code.spread=5", *overrides])
        return run(design, frames=1, model="golden").experiment.key

    others = [["code.feedback=1+D+D^2+D^4"], ["code.feedforward=1+D^2+D^4"], ["code.rate=100/101"]]
    assert len({key(), key("code.rate=110/111"), *(key(*each) for each in others)}) == 5


def test_a_design_too_long_for_a_cell_leaves_a_file_that_can_be_read(small):
    sets = [[0, 1, 2 + number % 40] for number in range(20_000)]
    design = load_design(small, {"decoder.kind": "pinning", "decoder.trapping_sets": sets})
    assert run(design, "r.csv", frames=8, model="golden") == read_results("r.csv")[0]


@pytest.mark.parametrize("lost", [1, 2, 9, 30, 60])
def test_a_torn_last_line_is_survived(small, lost):
    design, path = load_design(small), Path("r.csv")
    run(design, path, frames=320)
    whole = run(design, path)
    path.write_bytes(path.read_bytes()[:-lost])
    assert run(design, path) == whole == read_results(path)[0]


@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("utf-8-sig", ","), ("utf-16", "\t"), ("cp1252", ";")]
)
def test_a_file_saved_by_a_spreadsheet_is_continued(small, encoding, delimiter):
    design, path, text = load_design(small), Path("r.csv"), io.StringIO()
    run(design, path, frames=320)
    csv.writer(text, delimiter=delimiter).writerows(csv.reader(path.read_text().splitlines()))
    path.write_bytes(text.getvalue().encode(encoding))
    assert run(design, path) == run(design) == read_results(path)[0]


def test_another_file_is_left_alone(small):
    Path("r.csv").write_text("name,price\ntea,3\n")
    with pytest.raises(InputError, match=r"r\.csv"):
        run(load_design(small), "r.csv")
    assert Path("r.csv").read_text() == "name,price\ntea,3\n"


def test_a_name_is_no_formula(small):
    run(load_design(small.rename("=1+1,x.toml")), "r.csv")
    cells = [cell for row in csv.reader(Path("r.csv").read_text().splitlines()) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
    assert read_results("r.csv")[0].name == "=1+1,x"


def test_stored_files_open_and_their_counts_come_out_again():
    """These pin format 1, and the bit-true output that later releases must keep."""
    stored = read_results(STORED / "results-1.csv")
    assert len(stored) == 6
    assert load_design(STORED / "design-1.toml") == stored[0].design()
    for point in stored:
        (again,) = simulate(point.design(), point.snr_db, min_errors=0, max_frames=point.frames)
        assert replace(again, experiment=point.experiment) == point
        assert again.experiment.key == point.experiment.key

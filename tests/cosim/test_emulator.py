"""The whole emulator, through its serial port, against the fixed model."""

import os
import subprocess
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from readchan.cosim import tools
from readchan.cosim.boards import driver, link
from readchan.cosim.boards.emulator import TOP
from readchan.cosim.boards.simulated import SimulatedBoard
from readchan.hdl.emulator.layout import BAUD, QUEUED_FAILURES
from readchan.study import Limits, Runner, load_design, read_results, simulate
from readchan.study.runner.emulated import emulator_of
from support.cable import Cable
from support.commands import SMALL_DESIGN, readchan
from support.cores import assert_reviewable, require
from support.sectors import DRIVE

INTEGER = "channel.arithmetic=integer"
EVERY = {"min_errors": 0, "workers": 1}
#: A small perpendicular channel with a precoder, on several detectors, writers and instances.
POOLED = [
    *("channel.kind=pmr", "channel.precoder=1+D", "channel.user_density=0.8", "equalizer.taps=5"),
    *("equalizer.target_length=2", "code.circulant_size=21", "code.block_columns=7"),
    *("hardware.samples_per_clock=4", "hardware.detectors=2", "hardware.lanes=3"),
    *("hardware.writers=3", "hardware.instances=2", "hardware.lean_decoder=true"),
    "hardware.spare_taps=1",
]
#: A decoder alone, whose CRC and scrambler are undone behind it.
ALONE = [
    *("channel.kind=awgn", "code.circulant_size=16", "code.block_columns=12", "hardware.lanes=4"),
    *("sector.crc=crc32c", "sector.scrambler=true", "code.punctured=[180]", "code.shortened=[0,7]"),
]


@pytest.fixture(autouse=True)
def _verilator():
    require("verilator")


def assert_equal_counts(design, snrs, **limits):
    board = simulate(design, snrs, model="board", port="sim", **limits)
    model = simulate(design.with_overrides([INTEGER]), snrs, **limits)
    for counted, due in zip(board, model, strict=True):
        assert counted.experiment.key == due.experiment.key
        ignored = ("model", "seconds", "cpu_seconds", "samples_per_clock")
        assert counted.to_dict() | dict.fromkeys(ignored) == due.to_dict() | dict.fromkeys(ignored)
        assert counted.failed_sectors == due.failed_sectors
        assert counted.bit_error_squares == due.bit_error_squares
        assert counted.raw_bit_error_squares == due.raw_bit_error_squares
    return board


def test_5000_sectors_from_all_fail_to_all_pass_are_counted_as_in_the_model(small):
    points = assert_equal_counts(load_design(small), [-12, 0, 3, 5, 14], max_frames=1000, **EVERY)
    assert [points[0].frame_errors, points[-1].frame_errors] == [1000, 0]
    assert points[0].frame_errors > QUEUED_FAILURES + 64
    assert sum(point.undetected_errors for point in points) > 0


@pytest.mark.long
@pytest.mark.parametrize("preset", ["pmr-512", "pmr-512-fast"])
def test_so_they_are_at_full_size(preset):
    points = assert_equal_counts(
        load_design(preset), [6.5, 7.7, 8, 8.2, 9], max_frames=1000, **EVERY
    )
    assert [points[0].frame_errors, points[-1].frame_errors] == [1000, 0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("keys", "snrs"), [(POOLED, [-3, 7, 10]), (ALONE, [-3, 5, 8])], ids=["pooled", "alone"]
)
def test_other_shapes_count_alike(small, keys, snrs):
    design = load_design(small, keys)
    points = assert_equal_counts(design, snrs, max_frames=257, seed=2**62 + 5, **EVERY)
    assert points[0].frame_errors > points[1].frame_errors > points[2].frame_errors
    assert max(points[0].bursts) > 64
    # The taps of the signal filter would pass for signals without a name.
    verilog = "".join(emulator_of(design).verilog(50).values()).replace("signal_", "tap_")
    assert_reviewable(SimpleNamespace(verilog=lambda: verilog))


@pytest.mark.long
def test_so_does_a_drive_with_modulation_a_finder_and_noise_prediction():
    flaws = ("nlts", "precompensation", "mr_asymmetry", "asymmetry_correction", "high_pass")
    design = load_design(DRIVE, [f"channel.{key}=" for key in flaws])
    points = assert_equal_counts(design, [6, 10, 13], max_frames=200, **EVERY)
    assert points[0].frame_errors > points[-1].frame_errors


@pytest.mark.parametrize("errors", [1, 30, 700])
def test_an_error_limit_ends_a_point_where_it_does_in_the_model(small, errors):
    [point] = assert_equal_counts(load_design(small), 4, min_errors=errors, workers=1)
    assert point.stopped_by == "errors"


def test_a_board_continues_the_models_file_and_the_model_the_boards(small):
    def run(out, frames, *more):
        words = ("simulate", small, "--snr", 4, "--min-errors", 0, "--workers", 1, "--json")
        return readchan(*words, "--max-frames", frames, "--out", out, *more)

    run("mixed.csv", 100, "--set", INTEGER)
    done = run("mixed.csv", 300, "--model", "board", "--port", "sim")
    assert 'channel.arithmetic = "integer"' in done.err
    assert [(p["model"], p["frames"]) for p in done.json["points"]] == [("board", 300)]
    run("mixed.csv", 400, "--set", INTEGER)
    run("model.csv", 400, "--set", INTEGER)
    run("board.csv", 200, "--model", "board", "--port", "sim")
    readchan("merge", "board.csv", "mixed.csv", "--out", "merged.csv")
    assert read_results("mixed.csv") == read_results("merged.csv") == read_results("model.csv")


@pytest.fixture
def board(small):
    with SimulatedBoard(emulator_of(load_design(small))) as simulated:
        yield simulated


def counted(small, port=None, keys=(), **more):
    model = {"model": "board", "port": port} if port else {}
    [point] = simulate(
        load_design(small, [INTEGER, *keys]), 4, **{"max_frames": 3000} | EVERY | model | more
    )
    return point.frames, point.bit_errors, point.raw_bit_errors, point.bursts, point.failed_sectors


def test_corrupted_bytes_change_no_count(small, board, monkeypatch):
    monkeypatch.setattr(link, "SILENT_SECONDS", 0.05)
    with Cable(board, damage=0.005) as cable:
        assert counted(small, cable.port) == counted(small)
    assert cable.faults > 30


@pytest.mark.parametrize(
    ("fault", "told"), [("pulled", "is lost"), ("mute", "does not answer"), ("reset", "was reset")]
)
def test_a_fault_in_mid_range_is_named_and_loses_no_counts(small, board, monkeypatch, fault, told):
    start = driver.Driver.start

    def start_and_fail(self, sectors):
        start(self, sectors)
        if sectors.stop > 2500:
            monkeypatch.setattr(link, "LOST_SECONDS", 1.0)
            cable.is_mute = fault == "mute"
            {"pulled": cable.pull, "reset": board.press_reset}.get(fault, tuple)()

    with Cable(board) as cable, monkeypatch.context() as monkeypatch:
        monkeypatch.setattr(driver.Driver, "start", start_and_fail)
        words = ("simulate", small, "--model", "board", "--port", cable.port, "--snr", 4)
        done = readchan(*words, "--min-errors", 0, "--max-frames", 3000, "--out", "r.csv", status=2)
    assert told in done.err
    assert "the same command continues" in done.err
    [kept] = read_results("r.csv")
    assert 0 < kept.frames <= 2500
    assert f"{kept.frames:,}" in done.out
    assert counted(small, board.port, out="r.csv") == counted(small)


def test_one_bitstream_takes_other_filters_but_no_other_design(small, board):
    keys = ["channel.target=[1, -0.6]", "detector.target_gain=1.1", "hardware.lanes=1"]
    assert counted(small, board.port, keys, max_frames=200) == counted(
        small, None, keys, max_frames=200
    )
    for key in ("decoder.iterations=3", "code.seed=5", "channel.precoder=1+D", "fixed.adc=s7/6"):
        done = readchan(
            "simulate", small, "--model", "board", "--port", board.port, "--set", key, status=2
        )
        assert "bitstream of another design" in done.err


def test_spare_taps_take_other_densities_and_a_sweep_past_them_is_refused_at_once(small):
    with SimulatedBoard(emulator_of(load_design(small, POOLED))) as board:
        for change in ("user_density=0.85", "user_density=0.7", "jitter_fraction=0"):
            keys, few = [*POOLED, f"channel.{change}"], {"max_frames": 70}
            assert counted(small, board.port, keys, **few) == counted(small, None, keys, **few)
        words = ["simulate", small, "--model", "board", "--port", board.port, "--out", "r.csv"]
        words += [f"--set={key}" for key in POOLED]
        done = readchan(*words, "--sweep", "channel.user_density=0.8,2", status=2)
    assert "of the signal filter's taps" in done.err
    assert not read_results("r.csv")


def test_a_runner_connects_again_after_a_fault(small, board):
    design, limits, port = load_design(small), Limits(min_errors=0, max_frames=70), Path("port")
    with Runner(port=str(port)) as runner:
        with Cable(board) as cable:
            port.symlink_to(cable.port)
            runner.point(design, 3, limits, model="board")
        with pytest.raises(link.BoardError, match="is lost"):
            runner.point(design, 4, limits, model="board")
        port.unlink()
        port.symlink_to(board.port)
        assert runner.point(design, 4, limits, model="board").frames == 70


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (
            lambda c: c.totals.update(raw_bit_errors=c.totals["raw_bit_errors"] + 1),
            "raw_bit_errors",
        ),
        (lambda c: c.totals["frames"] > 64 and c.failed_sectors.pop(), "queued failures"),
        (lambda c: c.totals["frames"] > 64 and c.iterations.clear(), "sectors by iterations"),
        (lambda c: c.totals["frames"] > 64 and c.bursts.update({1: 0}), "bursts"),
    ],
)
def test_a_board_that_counts_wrongly_is_caught(small, board, monkeypatch, spoil, told):
    collect = driver.Driver.collect
    monkeypatch.setattr(driver.Driver, "collect", lambda self: (spoil(c := collect(self)), c)[1])
    words = (
        "simulate",
        small,
        "--model",
        "board",
        "--port",
        board.port,
        "--snr",
        4,
        "--out",
        "r.csv",
    )
    assert f"its {told} are" in readchan(*words, status=1).err
    assert not read_results("r.csv")


def test_addresses_without_a_word_are_refused(board):
    with closing(link.Link(board.port)) as line:
        for address in (0x1F, 0x3FFF, 0x4000 | 0x3FF, 1 << 16):
            with pytest.raises(link.BoardError, match="refused"):
                line.read(range(address, address + 1))
        for address in (0, 0x8000):
            with pytest.raises(link.BoardError, match="refused"):
                line.write({address: 1})


@pytest.mark.long
def test_the_serial_port_works_at_a_boards_own_rate(small):
    with SimulatedBoard(emulator_of(load_design(small)), bit_cycles=75_000_000 // BAUD) as board:
        assert counted(small, board.port, max_frames=70) == counted(small, max_frames=70)


ON_ICARUS = f"""
module bench;
  reg clk = 0, rst = 1, rx = 1;
  reg [9:0] frame;
  reg [7:0] got;
  wire tx;
  wire [3:0] leds;
  integer out, byte_in, at, quiet = 0;
  {TOP} top (.clk(clk), .rst(rst), .rx(rx), .tx(tx), .leds(leds));
  always #1 clk = !clk;
  always @(posedge clk) quiet <= tx && rx ? quiet + 1 : 0;
  always @(posedge clk) if (!rst && ^{{tx, leds}} === 1'bx) $finish;
  always @(negedge tx) begin
    #4 repeat (8) #8 got = {{tx, got[7:1]}};
    #8 $fwrite(32'h80000001, "%c", got);
    $fflush;
  end
  initial begin
    #16 rst = 0;
    forever begin
      byte_in = $fgetc(32'h80000000);
      frame = {{1'b1, byte_in[7:0], 1'b0}};
      for (at = 0; at < 10; at = at + 1) #8 rx = frame[at];
      if (byte_in == 8'hC0) begin
        #8 quiet = 0;
        wait (quiet > 100);
        @(negedge clk);
      end
    end
  end
endmodule
"""


@pytest.mark.long
def test_no_unknown_value_reaches_a_pin_on_icarus(tmp_path, monkeypatch):
    require("icarus")
    (path := tmp_path / "small.toml").write_text(SMALL_DESIGN)
    sources = emulator_of(load_design(path)).verilog(4) | {"bench.v": ON_ICARUS}
    tools.write_files(tmp_path, sources)
    tools.run(["iverilog", "-g2005", "-s", "bench", "-o", "bench", *sources], tmp_path)
    monkeypatch.setattr(link, "SILENT_SECONDS", 5.0)
    far, near = os.openpty()
    with subprocess.Popen(
        [tools.find("vvp"), "-n", "bench"], cwd=tmp_path, stdin=far, stdout=far
    ) as vvp:
        try:
            assert counted(path, os.ttyname(near), max_frames=12) == counted(path, max_frames=12)
        finally:
            vvp.kill()
            os.close(far)
            os.close(near)

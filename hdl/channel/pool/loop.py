# amaranth: UnusedElaboratable=no
"""The turbo loop with many sectors in it at once."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ....fixed.parameters import ReceiverParameters
from ...ldpc.plan import MAX_LANES
from ...sector.payload import added_cycles
from ...shared.arithmetic import is_below, split
from ...shared.framing import add_marks
from ...shared.memory import Ram
from ...shared.pipeline import submodule
from ...shared.streams import Fifo, buffered, counted, feed, held, moves, through
from ...shared.widths import Widen, beats_for, collect, deal, packet_stream, turns
from ..blocks import Values, is_final, loop_ports, set_up, status_fields
from ..options import MAX_DECODERS, MAX_LOOP_SECTORS, ChannelOptions
from .delivery import Delivery
from .detection import Detection, Shapes
from .store import Store

# The queues and buffers on the way round the loop, with some to spare.
_GLUE_CYCLES = 64
_LEAST_BEAT_WORDS = 8
_SECTORS_FOR_A_DETECTOR = 4


class PooledLoop(wiring.Component):
    """The turbo loop. Detectors and decoders work on different sectors, which lie in shared stores.

    A sector keeps one slot from its arrival until its bits have left. Each of its passes is a job.
    Jobs go to the detectors in turn and then to the decoders in turn, so they end in the order in
    which they began. A sector that needs another pass goes before those that wait for their first,
    but holds up none that have begun. Only the output waits for it.
    """

    def __init__(self, p: ReceiverParameters, options: ChannelOptions, values: Values) -> None:
        self._p, self._values, self._width = p, values, options.width
        width, size = options.width, p.decoder.code.circulant_size
        detectors = options.detector_count
        divisors = [count for count in range(1, min(size, MAX_LANES) + 1) if size % count == 0]
        wanted = max(_LEAST_BEAT_WORDS, 2 * width, detectors)
        llrs = options.beat_words or next((c for c in divisors if c >= wanted), divisors[-1])
        self.decoder = decoder = options.decoder_for(p.decoder, beat_words=llrs)
        # Half of the iterations suit a failure rate of 1e-3.
        usual = decoder.decoding_cycles(p.decoder.iterations // 2)
        decoders = options.decoders or min(
            beats_for(usual * max(detectors, width), p.samples_per_sector), MAX_DECODERS
        )
        self._decoders = [decoder]
        self._decoders += [
            options.decoder_for(p.decoder, beat_words=llrs) for _ in range(decoders - 1)
        ]
        slots = options.loop_sectors or min(_SECTORS_FOR_A_DETECTOR * detectors, MAX_LOOP_SECTORS)
        self._shapes = Shapes(slots, beats_for(detectors, width) * width, llrs)
        self._detections = [Detection(p, self._shapes, values) for _ in range(detectors)]
        self._deliveries = min(width, detectors)
        #: The most that are in it or on their way out.
        self.sectors = slots + 2 * self._deliveries + 2
        self.blocks = {"detectors": detectors, "decoders": decoders, "loop_sectors": slots}
        status = status_fields(p)
        self._status = data.StructLayout(status)
        self._job = data.StructLayout(status | {"converged": 0, "slot": range(slots)})
        super().__init__(loop_ports(p, width=width, monitored=llrs, detectors=detectors))

    def sector_cycles(self, passes: int, iterations: int) -> int:
        """A bound on the time of a sector that has the loop to itself, given its status."""
        decoder, detection = self.decoder, self._detections[0]
        each = detection.cycles_per_pass + detection.latency_cycles + _GLUE_CYCLES
        each += 2 * decoder.port_cycles + decoder.decoding_cycles(0)
        arrival = beats_for(self._p.samples_per_sector, self._width)
        return arrival + passes * each + iterations * decoder.cycles_per_iteration

    @property
    def latency_cycles(self) -> int:
        p = self._p
        leaving = p.decoder.code.n + added_cycles(p.payload) + _GLUE_CYCLES
        return self.sector_cycles(p.passes, p.passes * p.decoder.iterations) + leaving

    @property
    def cycles_per_sector(self) -> int:
        """In the long run: the slowest stage, and a share of the time for which a slot is kept."""
        p, decoder, detections = self._p, self.decoder, self._detections
        # With fewer words in a beat than detectors, the stores set the pace.
        sharing = min(len(detections), self._shapes.llrs)
        a_pass = max(
            beats_for(detections[0].cycles_per_pass + _GLUE_CYCLES, sharing),
            beats_for(decoder.cycles_per_sector, len(self._decoders)),
            decoder.port_cycles + _GLUE_CYCLES,
        )
        leaving = beats_for(p.decoder.code.n + added_cycles(p.payload), self._deliveries)
        return max(p.passes * a_pass, leaving) + beats_for(self.latency_cycles, self._shapes.slots)

    def elaborate(self, platform: Any) -> Module:
        m, p, shapes, count = Module(), self._p, self._shapes, len(self._detections)
        code, ports = p.decoder.code, self._detections[0]

        def store(port: Any, words: int, readers: int, writers: int) -> Store:
            return Store(len(port.p.word), words, shapes.slots, readers=readers, writers=writers)

        words = beats_for(p.samples_per_sector, shapes.samples)
        m.submodules.samples = samples = store(ports.adc, words, count, 1)
        # The last reader of these two is that of a monitor.
        words = beats_for(code.written_bits, shapes.llrs)
        m.submodules.llrs = llrs = store(ports.old_llrs, words, count + 1, count)
        words = code.n // shapes.llrs
        m.submodules.posteriors = posteriors = store(ports.posteriors, words, count + 1, 1)
        for at, detection in enumerate(self._detections):
            m.submodules[f"detection_{at}"] = detection
            wiring.connect(m, samples.read[at], detection.adc)
            wiring.connect(m, llrs.read[at], detection.old_llrs)
            wiring.connect(m, posteriors.read[at], detection.posteriors)
            wiring.connect(m, detection.kept, llrs.write[at])
            m.d.comb += self.erased[at].eq(detection.erased)
        for at, decoder in enumerate(self._decoders):
            m.submodules[f"decoder_{at}"] = decoder
            set_up(m, decoder, self._values)
        detected = collect(m, [detection.o for detection in self._detections], "detected")
        deal(m, buffered(m, "loading", detected), [each.i for each in self._decoders], "load_turn")
        decoded = collect(m, [decoder.o for decoder in self._decoders], "decoded")

        m.submodules.under_way = under_way = Fifo(self._job, shapes.slots)
        m.submodules.retries = retries = Fifo(self._job, shapes.slots)
        m.submodules.results = results = Ram(self._status.size, shapes.slots)
        frees_slot = moves(posteriors.read[-1]) & posteriors.read[-1].p.last
        arrived = self._admit(
            submodule(m, "admission", "Puts each sector in the next slot, once that is free."),
            samples.write[0],
            frees_slot,
        )
        self._dispatch(
            submodule(m, "dispatch", "Gives the next job to the detector whose turn it is."),
            arrived,
            retries.o,
            under_way.i,
            (samples, llrs, posteriors),
        )
        judge = submodule(m, "verdict", "Stores a pass's posteriors. Asks for another, or ends.")
        status = self._store(
            judge, buffered(m, "unloading", decoded), under_way.o, posteriors, llrs
        )
        self._judge(judge, under_way.o, status, retries.i, results)
        output = submodule(m, "output", "Gives the sectors that have ended, in their order.")
        self._deliver(output, results, posteriors)
        return m

    def _admit(self, m: Module, write: Any, frees_slot: Value) -> Value:
        """Returns whether a sector's last word is stored."""
        shapes, taken = self._shapes, self.i.p.data
        fields = [taken[name] for name in taken.shape().members]
        beat = Cat(field[at] for at in range(self._width) for field in fields)
        widen = Widen(len(beat), shapes.samples // self._width)
        words = through(m, "words", widen, self.i, Cat(beat, self.i.p.last))
        arrived = moves(write) & write.p.last
        slot, _ = counted(m, arrived, shapes.slots, "filling")
        has_room = held(m, arrived, frees_slot, shapes.slots, "occupied") != shapes.slots
        m.d.comb += [
            write.valid.eq(words.valid & has_room),
            write.payload.eq(Cat(words.p.word, words.p.last, slot)),
            words.ready.eq(has_room),
        ]
        return arrived

    def _dispatch(
        self, m: Module, arrived: Value, retries: Any, under_way: Any, stores: tuple[Store, ...]
    ) -> None:
        slots = self._shapes.slots
        job = Signal(self._job, reset_less=True)
        is_first = Signal(reset_less=True)
        starts = Signal()
        may_start = Signal()
        takes_fresh = Signal()
        turn = turns(m, starts, len(self._detections), "detector_turn")
        waiting = held(m, arrived, takes_fresh, slots, "waiting")
        fresh, _ = counted(m, takes_fresh, slots, "fresh")
        is_idle = []
        for at, detection in enumerate(self._detections):
            fetches, is_chosen = [store.fetch[at] for store in stores], starts & turn[at]
            is_idle.append(Cat(detection.job.ready, *(fetch.ready for fetch in fetches)).all())
            m.d.comb += [
                detection.job.valid.eq(is_chosen),
                detection.job.payload.eq(Cat(job.slot, is_first)),
                *(fetch.payload.eq(job.slot) for fetch in fetches),
                fetches[0].valid.eq(is_chosen),
                *(fetch.valid.eq(is_chosen & ~is_first) for fetch in fetches[1:]),
            ]
        # The job is chosen only when a detector is free, so that no retry waits for longer.
        chooses = may_start & ~starts
        m.d.sync += [
            may_start.eq((turn & Cat(is_idle)).any() & ~starts),
            starts.eq(chooses & (retries.valid | waiting.any())),
            is_first.eq(~retries.valid),
            job.eq(Mux(retries.valid, retries.payload, 0)),
        ]
        with m.If(~retries.valid):
            m.d.sync += [job.passes.eq(1), job.slot.eq(fresh)]
        m.d.comb += [
            takes_fresh.eq(starts & is_first),
            retries.ready.eq(chooses),
            under_way.valid.eq(starts),
            under_way.payload.eq(job),
        ]

    def _store(self, m: Module, decoded: Any, job: Any, posteriors: Store, llrs: Store) -> Any:
        """Returns the sector's status, which holds while ``job.ready`` ends the job.

        A first pass's LLRs go to their monitor meanwhile, before a second can overwrite them.
        """
        write, raw = posteriors.write[0], llrs.read[-1]
        status = Signal(self._status, reset_less=True)
        is_showing = Signal()
        m.d.comb += [
            write.payload.eq(Cat(decoded.p.data, decoded.p.last, job.p.slot)),
            llrs.fetch[-1].payload.eq(job.p.slot),
            raw.ready.eq(1),
        ]
        _monitor(m, self.mon_raw, raw)
        with m.If(raw.valid & raw.p.last):
            m.d.sync += is_showing.eq(0)
        with m.FSM(name="job"):
            with m.State("waiting"), m.If(job.valid & decoded.valid):
                m.d.comb += llrs.fetch[-1].valid.eq(job.p.passes == 1)
                m.d.sync += [
                    is_showing.eq(job.p.passes == 1),
                    status.iterations.eq(job.p.iterations + decoded.p.user.iterations),
                    status.passes.eq(job.p.passes),
                    status.converged.eq(decoded.p.user.converged),
                ]
                m.next = "storing"
            with m.State("storing"):
                m.d.comb += [write.valid.eq(decoded.valid), decoded.ready.eq(1)]
                with m.If(decoded.valid & decoded.p.last):
                    m.next = "ending"
            with m.State("ending"), m.If(~is_showing):
                m.d.comb += job.ready.eq(1)
                m.next = "waiting"
        return status

    def _judge(self, m: Module, job: Any, status: Any, retries: Any, results: Ram) -> None:
        is_done = Signal(reset_less=True)
        m.d.sync += is_done.eq(is_final(self._p, self._values, status.passes, status.converged))
        m.d.comb += [
            retries.valid.eq(job.ready & ~is_done),
            retries.p.slot.eq(job.p.slot),
            retries.p.passes.eq(status.passes + 1),
            retries.p.iterations.eq(status.iterations),
            results.write_enable.eq(job.ready & is_done),
            results.write_address.eq(job.p.slot),
            results.write_data.eq(status),
        ]

    def _deliver(self, m: Module, results: Ram, posteriors: Store) -> None:
        p, shapes, fetch, final = self._p, self._shapes, posteriors.fetch[-1], posteriors.read[-1]
        m.submodules.statuses = statuses = Fifo(self._status, self.sectors)
        has_ended = Signal(shapes.slots)
        oldest, _ = counted(m, moves(fetch), shapes.slots, "oldest")
        m.d.sync += [
            fetch.valid.eq(has_ended.bit_select(oldest, 1) & statuses.i.ready & ~moves(fetch)),
            statuses.i.valid.eq(moves(fetch)),
        ]
        with m.If(statuses.i.valid):
            m.d.sync += fetch.valid.eq(0)
        for slot, flag in enumerate(has_ended):
            with m.If(results.write_enable & (results.write_address == slot)):
                m.d.sync += flag.eq(1)
            with m.If(moves(fetch) & (oldest == slot)):
                m.d.sync += flag.eq(0)
        m.d.comb += [
            fetch.payload.eq(oldest),
            results.read_enable.eq(moves(fetch)),
            results.read_address.eq(oldest),
            statuses.i.payload.eq(results.read_data),
        ]
        _monitor(m, self.mon_posterior, final)

        deliveries = [
            Delivery(p, takes=shapes.llrs, gives=self._width) for _ in range(self._deliveries)
        ]
        for at, delivery in enumerate(deliveries):
            m.submodules[f"delivery_{at}"] = delivery
        words = split(final.p.word, shapes.llrs)
        decided = Cat(is_below(word, p.decoder.least_positive) for word in words)
        decisions = packet_stream(shapes.llrs).create()
        feed(m, final, decisions, Cat(decided, final.p.last))
        deal(m, buffered(m, "decided", decisions), [each.i for each in deliveries], "deal_turn")
        unpacked = collect(m, [delivery.o for delivery in deliveries], "unpacked")
        add_marks(m, buffered(m, "bits", unpacked), statuses.o, self.o)


def _monitor(m: Module, monitor: Any, words: Any) -> None:
    m.d.sync += [
        monitor.valid.eq(moves(words)),
        monitor.payload.eq(Cat(words.p.word, words.p.last)),
    ]

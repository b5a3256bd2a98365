"""Rows from any number of files and runs, with no sector counted twice."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ...numerics.errors import InputError
from .counts import Counts
from .estimates import EstimatedPoint
from .experiment import Experiment
from .points import Point
from .rows import Row, disjoint


class Ledger:
    """Rows, and the experiments that they belong to."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._rows: dict[tuple[str, float], dict[int, list[Row]]] = {}
        self._descriptions: dict[str, Mapping[str, Any]] = {}
        self._estimates: dict[tuple[str, float], list[Row]] = {}
        self.add(rows)

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if row.description:
                self._descriptions.setdefault(row.key, row.description)
            point = row.key, row.snr_db
            if row.estimate:
                self._estimates.setdefault(point, []).append(row)
            else:
                self._rows.setdefault(point, {}).setdefault(row.seed, []).append(row)

    def holds(self, estimated: Row) -> bool:
        rows = self._estimates.get((estimated.key, estimated.snr_db), ())
        return any((row.seed, row.estimate) == (estimated.seed, estimated.estimate) for row in rows)

    def estimates(self) -> list[EstimatedPoint]:
        """For each point, the one from most sectors."""

        def read(row: Row) -> EstimatedPoint:
            experiment = self._experiment(row.key)
            return EstimatedPoint.from_stored(experiment, row.snr_db, row.seed, row.estimate)

        return [
            max(map(read, rows), key=attrgetter("sectors")) for rows in self._estimates.values()
        ]

    def counted(self, key: str, snr_db: float, seed: int) -> list[Row]:
        """The rows that count for one point and seed, in sector order."""
        return disjoint(self._rows.get((key, snr_db), {}).get(seed, ()))

    def introduced(self, row: Row, experiment: Experiment) -> Row:
        """A point's first row describes its experiment, so a file can be cut to some points."""
        described = row.key in self._descriptions and (row.key, row.snr_db) in self._rows
        described &= not row.estimate
        return replace(row, description={} if described else experiment.description())

    def entries(self) -> Iterator[tuple[Experiment, float, list[Row]]]:
        """Each point's experiment, SNR and counted rows. Curves come as first seen."""
        keys = dict.fromkeys(key for key, _ in self._rows)
        order = {key: place for place, key in enumerate(keys)}
        experiments = {key: self._experiment(key) for key in keys}
        for key, snr_db in sorted(self._rows, key=lambda point: (order[point[0]], point[1])):
            seeds = sorted(self._rows[key, snr_db])
            rows = [row for seed in seeds for row in self.counted(key, snr_db, seed)]
            yield experiments[key], snr_db, rows

    def points(self) -> list[Point]:
        """Every point, summed over its seeds."""
        points = []
        for experiment, snr_db, rows in self.entries():
            failed: dict[int, tuple[int, ...]] = {}
            for row in rows:
                failed[row.seed] = failed.get(row.seed, ()) + row.failed_sectors
            total = sum((row.counts for row in rows), Counts())
            points.append(
                Point(**vars(total), experiment=experiment, snr_db=snr_db, failed_sectors=failed)
            )
        return points

    def _experiment(self, key: str) -> Experiment:
        if key not in self._descriptions:
            raise InputError(
                f"no row describes the results with key {key}: restore each point's first row, "
                "or run the `readchan simulate` command that made them again"
            )
        return Experiment.from_description(key, self._descriptions[key])

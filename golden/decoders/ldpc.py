"""Belief propagation on an LDPC code, with any check rule and either schedule.

Bit v has the channel LLR L(v) and the posterior P(v). With r(c, v) the message from check c:

    q(v, c) = P(v) − r(c, v)            what the bit knows without that check
    r(c, ·) = rule(q(·, c))             see ``check_rules``
    P(v)    = L(v) + Σ r(c, v)

Flooding forms every q from the last iteration's P. The layered schedule brings P up to date after
each check, and so needs about half as many iterations.

Gallager, "Low density parity check codes", 1963.
"""

from functools import lru_cache

import numpy as np

from ...numerics.arrays import Floats, Integers
from ...numerics.parity_check import ParityCheck
from ..parameters import LdpcParameters
from ..results import Decoded
from ..tables import LLR_LIMIT
from .check_rules import RULES, CheckRule


def decode_ldpc(
    parameters: LdpcParameters,
    channel_llr: Floats,
    rule: CheckRule | None = None,
    messages: Floats | None = None,
) -> Decoded:
    """From the written bits' LLRs to all bits' posteriors. ``rule`` replaces the one named.

    ``messages``, shaped (sectors, edges), are those to start from, and are left as they end.
    """
    code, rule = parameters.code, rule or RULES[parameters.rule](parameters)
    r = np.zeros((len(channel_llr), code.edges)) if messages is None else messages
    posterior = np.clip(code.spread(channel_llr, LLR_LIMIT), -LLR_LIMIT, LLR_LIMIT, dtype=float)
    np.add.at(posterior.T, code.edge_columns, r.T)
    iterations, converged = np.zeros(len(r), np.int32), np.zeros(len(r), np.bool_)

    for _ in range(parameters.iterations):
        busy = np.flatnonzero(~np.logical_and(converged, parameters.early_stop))[:, None, None]
        if not len(busy):
            break
        seen = posterior.copy() if parameters.schedule == "flooding" else posterior
        for edges in _layers(code):
            bits = code.edge_columns[edges]
            q = seen[busy, bits] - r[busy, edges]
            without = posterior[busy, bits] - r[busy, edges]
            r[busy, edges] = rule(q)
            posterior[busy, bits] = without + r[busy, edges]
        iterations[busy] += 1
        converged = np.asarray(~code.syndrome(posterior < 0).any(axis=1))
    return Decoded(posterior, iterations, converged)


@lru_cache(maxsize=4)
def _layers(code: ParityCheck) -> list[Integers]:
    """The edges of runs of checks, each shaped (checks, degree).

    A run's checks share no bit, so updating them at once equals updating them in turn.
    """
    runs: list[list[Integers]] = []
    taken: set[int] = set()
    for edges in filter(len, np.split(np.arange(code.edges), code.row_starts[1:-1])):
        bits = set(code.edge_columns[edges].tolist())
        if not runs or len(edges) != len(runs[-1][0]) or bits & taken:
            runs.append([])
            taken = set()
        runs[-1].append(edges)
        taken |= bits
    return [np.array(run) for run in runs]

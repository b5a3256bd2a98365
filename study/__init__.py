"""Whole systems from a design file: simulation, verification and reports.

Each name is imported at its first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analyses.benchmarks import bench as bench
    from .analyses.code_design.improvement import better_degrees as better_degrees
    from .analyses.code_design.improvement import better_protograph as better_protograph
    from .analyses.code_design.rates import information_rate as information_rate
    from .analyses.code_design.rates import rate_limit as rate_limit
    from .analyses.code_design.spectra import weight_spectrum as weight_spectrum
    from .analyses.code_design.thresholds import asymptotic_exit_chart as asymptotic_exit_chart
    from .analyses.code_design.thresholds import decoding_threshold as decoding_threshold
    from .analyses.code_design.thresholds import finite_exit_chart as finite_exit_chart
    from .analyses.code_facts import code_info as code_info
    from .analyses.correlation import llr_correlation as llr_correlation
    from .analyses.loss import NoCrossing as NoCrossing
    from .analyses.loss import quantization_loss as quantization_loss
    from .analyses.loss import required_snr as required_snr
    from .analyses.page_bursts import code_bursts as code_bursts
    from .analyses.precoders import analyze_precoders as analyze_precoders
    from .analyses.targets import design_equalizer as design_equalizer
    from .analyses.targets import search_targets as search_targets
    from .captures import decode_capture as decode_capture
    from .captures import export_capture as export_capture
    from .captures import fit_channel as fit_channel
    from .catalogue import list_kinds as list_kinds
    from .chain import build_system as build_system
    from .claims import list_claims as list_claims
    from .claims import reproduce as reproduce
    from .design import Design as Design
    from .design import build_code as build_code
    from .design import design_from_dict as design_from_dict
    from .design import load_design as load_design
    from .floors.failures import classify_failures as classify_failures
    from .floors.importance import estimate_floor as estimate_floor
    from .floors.microscopic import microscopic_estimate as microscopic_estimate
    from .main_job import run as run
    from .presets import list_presets as list_presets
    from .quantization.breakdown import loss_breakdown as loss_breakdown
    from .quantization.cost import estimate_cost as estimate_cost
    from .quantization.job import quantize as quantize
    from .quantization.probes import probe_signals as probe_signals
    from .reports.plots import plot as plot
    from .results import Estimate as Estimate
    from .results import Point as Point
    from .results import merge_results as merge_results
    from .results import read_results as read_results
    from .results import snr_at_rate as snr_at_rate
    from .rtl import build_core as build_core
    from .rtl import generate as generate
    from .rtl import replay as replay
    from .rtl import synthesize as synthesize
    from .rtl import verify as verify
    from .runner import Limits as Limits
    from .runner import Runner as Runner
    from .runner import simulate as simulate

#: Each public name and its module. No name may equal a module's, which would replace it.
_HOMES = {
    "code_info": "analyses.code_facts",
    "design_equalizer": "analyses.targets",
    "bench": "analyses.benchmarks",
    "decode_capture": "captures",
    "export_capture": "captures",
    "fit_channel": "captures",
    "list_kinds": "catalogue",
    "list_claims": "claims",
    "reproduce": "claims",
    "better_degrees": "analyses.code_design.improvement",
    "better_protograph": "analyses.code_design.improvement",
    "information_rate": "analyses.code_design.rates",
    "rate_limit": "analyses.code_design.rates",
    "weight_spectrum": "analyses.code_design.spectra",
    "asymptotic_exit_chart": "analyses.code_design.thresholds",
    "decoding_threshold": "analyses.code_design.thresholds",
    "finite_exit_chart": "analyses.code_design.thresholds",
    "llr_correlation": "analyses.correlation",
    "Design": "design",
    "build_code": "design",
    "design_from_dict": "design",
    "load_design": "design",
    "NoCrossing": "analyses.loss",
    "quantization_loss": "analyses.loss",
    "required_snr": "analyses.loss",
    "run": "main_job",
    "microscopic_estimate": "floors.microscopic",
    "code_bursts": "analyses.page_bursts",
    "plot": "reports.plots",
    "analyze_precoders": "analyses.precoders",
    "list_presets": "presets",
    "loss_breakdown": "quantization.breakdown",
    "estimate_cost": "quantization.cost",
    "classify_failures": "floors.failures",
    "estimate_floor": "floors.importance",
    "quantize": "quantization.job",
    "probe_signals": "quantization.probes",
    "Estimate": "results",
    "Point": "results",
    "merge_results": "results",
    "read_results": "results",
    "snr_at_rate": "results",
    "build_core": "rtl",
    "generate": "rtl",
    "replay": "rtl",
    "synthesize": "rtl",
    "verify": "rtl",
    "Limits": "runner",
    "Runner": "runner",
    "simulate": "runner",
    "build_system": "chain",
    "search_targets": "analyses.targets",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)

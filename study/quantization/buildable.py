"""Whether a candidate's words hold its coefficients, and its detector has a core."""

from collections.abc import Iterable

from ...golden.errors import InputError
from ..design import Design, TrellisDetector
from ..systems import build_system
from ..systems.receivers import fixed_receiver


def require_buildable(design: Design, snrs_db: Iterable[float]) -> None:
    """Coefficients follow the SNR, so words that just hold them at one may not at another."""
    for snr_db in (design.design_snr_db, *(snrs_db if design.detector else ())):
        hardware = build_system(design, snr_db=snr_db).hardware
        if hardware.held:
            raise InputError(hardware.held.misfit)
        fixed_receiver(hardware)
    if isinstance(section := design.detector, TrellisDetector) and section.kind == "bcjr":
        from ...hdl.bcjr import MAX_WARM_UP_WINDOWS

        if section.warm_up > MAX_WARM_UP_WINDOWS * section.window > 0:
            raise InputError(
                f"a warm_up of {section.warm_up} is over {MAX_WARM_UP_WINDOWS} windows of "
                f"{section.window}, the most that the BCJR core takes; lower it"
            )


def why_no_cores(design: Design) -> str | None:
    """What ``generate`` would refuse, although the words are sound."""
    from ..rtl.cores import build_core

    cores = ["ldpc"] if design.code else []
    if design.detector:
        cores.append("bcjr" if design.detector.kind == "bcjr" else "sova")
    for core in cores:
        try:
            build_core(design, core)
        except InputError as error:
            return f"the {core} core cannot be generated: {error}"
    return None

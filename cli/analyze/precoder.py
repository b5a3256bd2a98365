"""``readchan analyze precoder``"""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common import (
    DesignArgument,
    JsonOption,
    SetOption,
    load,
    parse_snr_list,
    print_json,
    print_table,
    say,
)

if TYPE_CHECKING:
    from ...golden.analysis.weight_two import Term
    from ...study.analyses.precoders import PrecoderAnalysis


def command(
    design: DesignArgument,
    spread: Annotated[
        int | None,
        typer.Option(
            metavar="S",
            help="Count weight-two events of at least this length. [default: the interleaver's]",
        ),
    ] = None,
    terms: Annotated[int, typer.Option(help="Terms of each distance enumerator.")] = 3,
    events: Annotated[int, typer.Option(help="Error events to list.")] = 10,
    longest_event: Annotated[int, typer.Option(help="The most bits in a listed event.")] = 8,
    snr: Annotated[
        str, typer.Option(metavar="DB", help="Eb/N0 for the union bound: a list, or a range.")
    ] = "8:12:1",
    overrides: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Precoders in order of merit; the target's error events, and the union bound."""
    from ...study.analyses.precoders import analyze_precoders

    found = analyze_precoders(
        load(design, overrides),
        spread=spread,
        terms=terms,
        events=events,
        longest_event=longest_event,
        snr_db=parse_snr_list(snr),
    )
    if not json:
        _print(found)
        return
    precoders = [
        {"precoder": name, **_plain(each[0]), "enumerator": [_plain(term) for term in each]}
        for name, each in found.precoders.items()
    ]
    bound = [{"snr_db": snr_db, "ber": ber} for snr_db, ber in found.union_bound.items()]
    print_json(
        vars(found) | {"precoders": precoders, "union_bound": bound, "snr_definition": "Eb/N0"}
    )


def _plain(term: "Term") -> dict[str, Any]:
    share = term.multiplicity
    return term._asdict() | {"multiplicity": float(share), "exact_multiplicity": str(share)}


def _share(term: "Term") -> str:
    exact = str(term.multiplicity)
    return exact if len(exact) <= 16 else f"{float(term.multiplicity):.3g}"


def _print(found: "PrecoderAnalysis") -> None:
    say(f"target = [{', '.join(f'{tap:.4g}' for tap in found.target)}]")
    say("Distances are for ±1 inputs and a target of unit energy.\n")
    print_table(
        ("precoder", "length", "d²", "multiplicity", "further d² (multiplicity)"),
        [
            (
                name,
                first.length,
                f"{first.squared_distance:.2f}",
                _share(first),
                ", ".join(f"{term.squared_distance:.2f} ({_share(term)})" for term in others),
            )
            for name, (first, *others) in found.precoders.items()
        ],
        title=f"The shortest weight-two events at spread {found.spread}, best precoder first",
    )
    say()
    own = "no precoder" if found.precoder == "1" else f"precoder {found.precoder}"
    print_table(
        ("event", "d²", "bit errors", "multiplicity"),
        [
            ("".join("0+-"[error] for error in pattern), f"{distance:.3f}", wrong, f"{share:g}")
            for pattern, distance, wrong, share in found.error_events
        ],
        title=f"The nearest error events, uncoded, with {own}",
    )
    say()
    print_table(
        ("Eb/N0, dB", "BER at most"),
        [
            (f"{snr_db:g}", f"{ber:.3e}" if math.isfinite(ber) else "diverges")
            for snr_db, ber in found.union_bound.items()
        ],
        title="The union bound, uncoded, for the ideal target in white noise",
    )

"""``readchan show``"""

import sys

from .common import DesignArgument, JsonOption, SetOption, load, print_json


def command(design: DesignArgument, overrides: SetOption = None, json: JsonOption = False) -> None:
    """Print a design with all defaults filled in.

    The output is itself a valid design file.
    """
    loaded = load(design, overrides)
    if json:
        from ..study.chain import Chain

        system = Chain(loaded, model="golden")
        facts = ("user_bits", "channel_bits", "samples_per_sector", "snr_definition")
        derived = {name: getattr(system, name) for name in facts}
        print_json({"name": loaded.name, **derived, **loaded.to_dict()})
    else:
        # TOML is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(loaded.to_toml().encode())

"""``readchan doctor``"""

from .common import JsonOption, print_json, print_table


def command(json: JsonOption = False) -> None:
    """Tell which tools are found, and how to get the others."""
    from ..study.reports.environment import find_tools

    found = find_tools()
    if json:
        print_json({"tools": found})
    else:
        rows = [(t.name, t.purpose, t.version if t.found else t.remedy) for t in found]
        print_table(("tool", "needed for", "version, or how to get it"), rows)

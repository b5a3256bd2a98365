"""What the HTML reports share."""

import base64
from importlib.metadata import version
from pathlib import Path

import jinja2

from ..results.display import in_decibels

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    undefined=jinja2.StrictUndefined,
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, **values: object) -> str:
    page = _ENVIRONMENT.get_template(template)
    return page.render(**values, in_decibels=in_decibels, version=version("readchan"))


def data_uri(picture: bytes, file_format: str = "svg") -> str:
    return f"data:{_MEDIA_TYPES[file_format]};base64,{base64.b64encode(picture).decode()}"

"""The manual's tables, links and examples are those of the product."""

import re
from pathlib import Path

import pytest

from readchan.study import load_design
from support.manual import GENERATED, up_to_date

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page(name))


@pytest.mark.parametrize("name", GENERATED)
def test_the_generated_tables_are_up_to_date(name):
    assert page(name) == up_to_date(name), "run `make record`"


def test_the_example_design_loads(tmp_path):
    (tmp_path / "example.toml").write_text(blocks("design-file.md", "toml")[0])
    assert load_design(tmp_path / "example.toml").to_dict()["turbo"]["iterations"] == 3


@pytest.mark.parametrize("example", blocks("python.md", "python"), ids=["simulate", "trace"])
def test_the_python_examples_run(example, capsys):
    exec(example, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], file

"""Each public name says what it takes and what it gives, and has an example."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest

import tavc

SITE = runpy.run_path(str(Path(__file__).parent.parent / "docs/site/interface.py"))
CLASSES = SITE["CLASSES"].values()
PUBLIC = {f"tavc.{name}": getattr(tavc, name) for name in tavc.__all__}
MEMBERS = {f"{cls}.{key}": each for cls in CLASSES for key, each in SITE["members"](cls).items()}
CALLED = {name: each for name, each in (PUBLIC | MEMBERS).items() if callable(each)}


def section(thing, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    return found[1] if found else ""


def parameters(thing):
    """Users construct neither an error nor a bare Estimator."""
    if thing is tavc.Estimator or (isinstance(thing, type) and issubclass(thing, Exception)):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def test_every_public_name_has_a_page():
    assert {name for name in SITE["NAMES"] if name.startswith("tavc.")} == set(PUBLIC) | {
        "tavc.symbols"
    }


def test_whatever_is_on_a_page_is_described():
    assert not [
        name for name, each in (SITE["THINGS"] | MEMBERS).items() if not inspect.getdoc(each)
    ]


@pytest.mark.parametrize("name", CALLED)
def test_a_docstring_gives_the_parameters_the_result_and_an_example(name):
    thing = CALLED[name]
    labels = re.findall(r"^    (\S[^:]*):", section(thing, "Parameters"), re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(labels))) == sorted(parameters(thing))
    if not isinstance(thing, type) and inspect.signature(thing).return_annotation not in (
        None,
        "None",
    ):
        assert section(thing, "Returns")
    sources = [x.source for x in doctest.DocTestParser().get_examples(section(thing, "Examples"))]
    assert "import tavc\n" in sources

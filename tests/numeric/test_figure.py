"""A plot draws users' names in any script."""

import io

import pytest

from numeric.display import figure

UNASSIGNED = "\u0378\u0379\u0380"


def titled(text):
    plot = figure(2, 1)
    return plot, plot.add_subplot().set_title(text)


@pytest.mark.filterwarnings("error")
def test_another_font_supplies_what_the_usual_one_lacks():
    text = "σ² \N{HIRAGANA LETTER NO}"  # Matplotlib's STIX has it, and its DejaVu does not.
    plot, title = titled(text)
    plot.savefig(io.BytesIO())
    assert title.get_text() == text


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_characters_in_no_font_get_one_warning(kind):
    plot, title = titled(f"wait {UNASSIGNED}")
    with pytest.warns(UserWarning, match=UNASSIGNED) as caught:
        plot.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
    assert len(caught) == 1
    assert title.get_text() == "wait □□□"

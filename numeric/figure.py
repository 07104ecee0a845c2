"""The figure that every plot is drawn on."""

import io
import warnings

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.text import Text


class Plot(Figure):
    """A figure that pyplot does not hold, so a notebook shows it once, with or without pyplot.

    Its labels are users' names, in any script. A character that the usual font lacks comes from
    another installed font. Those that no font has become boxes, with one warning between them.
    """

    def draw(self, renderer: RendererBase) -> None:
        if lacking := set().union(*map(_make_drawable, self.findobj(Text))):
            warnings.warn(
                f"the plot has boxes for {''.join(sorted(lacking))}, since Matplotlib knows no "
                "font with these characters: install one, or use other names",
                stacklevel=2,
            )
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def _make_drawable(label: Text) -> set[str]:
    """Give a label the fonts that it needs, and return the characters that became boxes."""
    lacking = {character for character in label.get_text() if not character.isascii()}
    if lacking:
        lacking -= _found_in(findfont(label.get_fontproperties()), lacking)
    for font in fontManager.ttflist if lacking else ():
        # The font of last resort has a placeholder for every character.
        is_plain = (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
        if is_plain and (found := _found_in(font.fname, lacking)):
            label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), font.name])))
            lacking -= found
    if lacking:
        label.set_text(label.get_text().translate(dict.fromkeys(map(ord, lacking), "□")))
    return lacking


def _found_in(path: str, characters: set[str]) -> set[str]:
    try:
        font = get_font(path)
    except (OSError, RuntimeError):  # Matplotlib's list can outlive a font.
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}

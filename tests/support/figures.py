import io

import matplotlib as mpl
from matplotlib.text import Text


def drawn_texts(ax):
    """Render the figure, and return its texts as they appear."""
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    texts = [text.get_text() for text in ax.findobj(Text) if text.get_visible()]
    assert not any(map(mpl.cbook.is_math_text, texts))
    return {text.replace(r"\$", "$") for text in texts}

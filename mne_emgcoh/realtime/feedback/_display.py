"""The participant's window, to be read from two metres."""

import math
import time
from collections.abc import Mapping
from typing import Any, Self

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..._errors import InputError
from ..._fonts import drawable, use_fallback_fonts
from ._monitor import HISTORY, View

_SIZE = (12.8, 7.2)  # inches
_BACK, _TEXT, _DIM = "#101418", "#FFFFFF", "#A8B0B8"
_LINE, _TARGET, _BASELINE = "#FFD23F", "#3DDC97", "#6EC1FF"
_BANNERS = {
    "live": ("#14452F", _TEXT),
    "waiting": ("#2F3B47", _TEXT),
    "warning": ("#FFB000", "#000000"),
    "lost": ("#C8102E", _TEXT),
}
_LABEL_GAP = 0.105  # of the plot's height


class Screen:
    """Draw views on a figure. Its text grows with the figure."""

    def __init__(self, figure: Figure, settings: Mapping[str, Any]) -> None:
        self.figure, self._duration = figure, settings["duration"]
        self._chance = settings["chance"], settings["chance_limit"]
        self._control, self._top = settings["condition"] == "control", 0.0
        self._sizes: dict[Any, float] = {}
        figure.set_facecolor(_BACK)
        self._banner = Rectangle((0, 0.86), 1, 0.14, transform=figure.transFigure)
        figure.add_artist(self._banner)
        self._message = self._text(0.02, 0.925, 44, weight="bold")
        self._clock = self._text(0.98, 0.925, 44, ha="right")
        self._text(0.02, 0.03, 17, color=_DIM).set_text(_label(settings))
        if self._control:
            centre = self._text(0.5, 0.52, 80, ha="center", weight="bold")
            centre.set_text("Keep going")
        else:
            self._add_plot()
        self.fit()

    def fit(self, event: Any = None) -> None:
        """Scale the text to the figure."""
        scale = min(self.figure.get_size_inches() / _SIZE)
        for text, size in self._sizes.items():
            text.set_fontsize(size * scale)

    def show(self, view: View) -> None:
        """Set the artists; the caller draws."""
        back, ink = _BANNERS[view.state]
        self._banner.set_color(back)
        # A long channel name must not push the fault out of sight.
        message = view.message
        message = message if len(message) < 37 else f"{message[:10]}…{message[-25:]}"
        self._message.set(text=drawable(message), color=ink)
        use_fallback_fonts(self.figure)
        self._sizes[self._message] = min(44, 1000 / len(message))
        self._clock.set(text=clock(view.seconds, self._duration), color=ink)
        if not self._control:
            self._show_levels(view)
            self._show_value(view)
        self.fit()

    def _text(self, x: float, y: float, size: float, **style: Any) -> Any:
        text = self.figure.text(x, y, "", color=_TEXT, va="center", parse_math=False)
        text.set(**style)
        self._sizes[text] = size
        return text

    def _add_plot(self) -> None:
        ax = self._ax = self.figure.add_axes((0.02, 0.13, 0.68, 0.54))
        ax.set(xlim=(0, HISTORY * 1.5), xticks=[], yticks=[], facecolor="#1A2027")
        ax.spines[:].set_visible(False)
        ax.axhspan(0, self._chance[1], color="#39424C", lw=0)
        self._levels = {
            name: (
                ax.axhline(np.nan, color=color, lw=width, ls=dash),
                self._text(0, 0, 29, color=color, transform=ax.transAxes),
            )
            for name, color, width, dash in (
                ("Chance", _DIM, 3, ":"),
                ("Baseline", _BASELINE, 4, "--"),
                ("Target", _TARGET, 6, "-"),
            )
        }
        (self._trace,) = ax.plot([], [], "o-", lw=4, ms=8)
        (self._line,) = ax.plot([], [], lw=20, solid_capstyle="butt", zorder=3)
        self._number = self._text(0.70, 0.755, 84, ha="right", weight="bold")
        self._caption = self._text(0.02, 0.765, 36)

    def _show_levels(self, view: View) -> None:
        levels = {
            "Chance": self._chance[0],
            "Baseline": view.baseline,
            "Target": view.target,
        }
        known = {name: level for name, level in levels.items() if level is not None}
        highest = np.nanmax([*known.values(), self._chance[1], *view.history])
        # A scale that followed every value would hide the line's rise.
        if not 0.35 * self._top < highest < 0.95 * self._top:
            self._top = min(max(1.5 * highest, 2.5 * self._chance[0]), 1.06)
            self._ax.set_ylim(0, self._top)
        height = -0.05
        for name in sorted(known, key=known.__getitem__):
            line, text = self._levels[name]
            line.set_ydata([known[name]] * 2)
            height = max(known[name] / self._top, height + _LABEL_GAP)
            text.set(text=f"{name} {known[name]:.3f}", position=(1.015, height))

    def _show_value(self, view: View) -> None:
        at = np.arange(HISTORY - len(view.history), HISTORY) + 1
        self._trace.set_data(at, view.history)
        self._trace.set_color("#66707A" if view.value is None else _TEXT)
        self._line.set_visible(view.value is not None)
        if view.value is None:
            self._number.set(text="—", color=_DIM)
            self._caption.set(text="No live value", color=_DIM)
            return
        reached = view.target is not None and view.value >= view.target
        color = _TARGET if reached and view.significant else _LINE
        caption = "Target reached" if reached else "Raise the line"
        self._line.set(data=([HISTORY, HISTORY * 1.5], [view.value] * 2), color=color)
        self._number.set(text=f"{view.value:.3f}", color=color)
        self._caption.set(
            text=caption if view.significant else "Within chance", color=color
        )


def _label(settings: Mapping[str, Any]) -> str:
    options = settings["estimator"]
    source = {"simulated": "SIMULATED", "replay": "REPLAY", "stream": "Live stream"}
    return (
        f"{source[settings['source']]}  ·  {' – '.join(settings['pair'])}  ·  "
        f"{options['band'][0]:g}–{options['band'][1]:g} Hz  ·  last {options['k']} "
        f"{options['mode']}  ·  F: full screen, Q: stop"
    )


def clock(seconds: float, duration: float | None) -> str:
    """Write the time left, or the time gone if the trial has no set end."""
    whole = int(seconds) if duration is None else math.ceil(max(duration - seconds, 0))
    return f"{whole // 60}:{whole % 60:02}"


def swing(seconds: float, per_minute: float) -> tuple[float, bool]:
    """Give the metronome's place from 0 to 1, and whether it has just struck an end."""
    beats = seconds * per_minute / 60
    return 1 - abs(beats % 2 - 1), beats % 1 < 0.2


class FeedbackWindow:
    """A figure on the display, with a metronome that swings from beat to beat."""

    def __init__(self, metronome: float | None = None) -> None:
        self.figure = _open_figure()
        self.closed = False
        self._metronome, self._began = metronome, time.monotonic()
        self._shown: Any = None
        self._background: Any = None
        (self._dot,) = self.figure.add_axes(
            (0.06, 0.055, 0.88, 0.07), xlim=(0, 1), ylim=(-1, 1)
        ).plot([], [], "o", clip_on=False, animated=True)
        self._dot.axes.set_axis_off()
        if metronome is not None:
            self._dot.axes.plot([0, 1], [0, 0], "|-", color=_DIM, ms=30, mew=6, lw=2)
        canvas = self.figure.canvas
        canvas.mpl_disconnect(canvas.manager.key_press_handler_id)
        canvas.mpl_connect("key_press_event", self._on_key)
        canvas.mpl_connect("close_event", self._on_close)
        canvas.mpl_connect("draw_event", self._on_draw)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        import matplotlib.pyplot as plt

        plt.close(self.figure)

    def start(self, screen: Screen) -> None:
        """Put the window on the display."""
        self._screen = screen
        self.figure.canvas.mpl_connect("resize_event", screen.fit)
        self.figure.show()

    def show(self, view: View) -> None:
        """Draw what has changed, and handle keys."""
        canvas = self.figure.canvas
        # As text, so that a break in the history (NaN) equals itself.
        content = repr(view._replace(seconds=int(view.seconds)))
        moving = self._metronome is not None
        if content != self._shown or (moving and self._background is None):
            self._shown = content
            self._screen.show(view)
            canvas.draw()
        elif moving:
            canvas.restore_region(self._background)
            self._draw_dot()
            canvas.blit(self.figure.bbox)
        canvas.flush_events()

    def _draw_dot(self) -> None:
        if self._metronome is not None:
            place, struck = swing(time.monotonic() - self._began, self._metronome)
            color, size = (_TEXT, 38) if struck else (_BASELINE, 26)
            self._dot.set(data=([place], [0]), color=color, markersize=size)
            self.figure.draw_artist(self._dot)

    def _on_draw(self, event: Any) -> None:
        if self.figure.canvas.supports_blit:
            self._background = self.figure.canvas.copy_from_bbox(self.figure.bbox)
        self._draw_dot()

    def _on_key(self, event: Any) -> None:
        if event.key in ("q", "escape"):
            self.closed = True
        elif event.key == "f":
            self.figure.canvas.manager.full_screen_toggle()

    def _on_close(self, event: Any) -> None:
        self.closed = True


def _open_figure() -> Any:
    import matplotlib.pyplot as plt

    remedy = (
        "Run it on a desktop with tkinter or PySide6 installed and MPLBACKEND unset, "
        "or add --no-window."
    )
    try:
        # The toolbar would show the coordinates under the mouse.
        with mpl.rc_context({"toolbar": "None"}):
            figure = plt.figure("mne-emgcoh feedback", figsize=_SIZE, dpi=100)
    except Exception as error:  # each toolkit has its own
        raise InputError(f"No window can be opened ({error}). {remedy}") from error
    if figure.canvas.required_interactive_framework is None:
        plt.close(figure)
        raise InputError(
            f"No window can be opened: there is no display, or Matplotlib's backend "
            f"({plt.get_backend()}) is not interactive. {remedy}"
        )
    return figure

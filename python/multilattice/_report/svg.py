"""Drawing a chart as SVG, to stand inside an HTML page that has the `STYLE`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from .._base.checks import Floats
from .chart import BAR, Chart, Mark

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9")
STYLE = """
svg{max-width:100%;height:auto;font-size:12px}
svg path{fill:none;stroke-linecap:round;stroke-linejoin:round}
svg .grid{stroke:#e4e4e4}svg .ink{stroke:#333}svg .guide{stroke:#777;stroke-dasharray:4 4}
svg .mid{text-anchor:middle}svg .end{text-anchor:end}svg .head{font-weight:600;font-size:13px}
"""
# In pixels. A character's width is a guess that errs on the wide side.
_CHARACTER, _ROW, _TOP, _BOTTOM, _RIGHT = 7, 24, 28, 42, 18
_LONGEST_NAME = 22


@dataclass(frozen=True)
class _Axis:
    """From data to pixels."""

    low: float
    high: float
    is_logarithmic: bool
    start: float = 0.0
    stop: float = 1.0

    @classmethod
    def round(cls, values: Floats, is_logarithmic: bool, from_zero: bool) -> "_Axis":
        values = values[np.isfinite(values)]
        values = np.log10(values[values > 0]) if is_logarithmic else values
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        margin = 0.04 * high - 0.04 * low
        if margin <= 1e-13 * abs(high) or margin < 1e-300:
            margin = 0.3 if is_logarithmic else 0.05 * abs(high) if abs(high) > 1e-290 else 1.0
        return cls(0.0 if from_zero else low - margin, high + margin, is_logarithmic)

    def between(self, start: float, stop: float) -> "_Axis":
        return _Axis(self.low, self.high, self.is_logarithmic, start, stop)

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            share = ((np.log10(values) if self.is_logarithmic else values) - self.low) / (
                self.high - self.low
            )
        return np.asarray(self.start + np.clip(share, 0, 1) * (self.stop - self.start))

    def ticks(self, most: int) -> list[tuple[float, str]]:
        width = self.high - self.low
        if self.is_logarithmic and width > 0.7:
            stride = math.ceil(width / most)
            powers = range(math.floor(self.low / stride) * stride, math.ceil(self.high) + 1, stride)
            factors = (1, 2, 5) if 3 * width < most + 1 else (1,)
            values = [factor * 10.0**power for power in powers for factor in factors if abs(power) < 308]
            return [(v, _spelled(v, 6)) for v in values if self.low <= math.log10(v) <= self.high]
        low, high = (10**self.low, 10**self.high) if self.is_logarithmic else (self.low, self.high)
        if not 0 < high - low < math.inf:
            return []
        unit = 10.0 ** math.floor(math.log10((high - low) / most))
        step = next(unit * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (unit * factor) <= most)
        values = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        digits = max(6, 2 + math.ceil(math.log10(max(abs(low), abs(high)) / step)))
        return [(value, _spelled(value, min(digits, 15))) for value in values]


def _spelled(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def _text(x: float, y: float, text: str, style: str = "", most: int = 200) -> str:
    whole = f"<title>{escape(text)}</title>" * (len(text) > most)
    return f'<text x="{x:.0f}" y="{y:.0f}" class="{style}">{escape(_cut(text, most))}{whole}</text>'


def draw(chart: Chart, width: int = 470, height: int = 310) -> str:
    labelled = [mark for mark in chart.marks if mark.label]
    legend = list(_legend(labelled, width))
    top = _TOP + (legend[-1][1] + 18 if legend else 0)
    if chart.rows:
        height = max(200, top + _BOTTOM + _ROW * len(chart.rows))
    kinds = {mark.kind for mark in chart.marks}
    xs, ys = [mark.x for mark in chart.marks], [mark.y for mark in chart.marks]
    extent = [np.ravel(mark.intervals) for mark in chart.marks if mark.intervals is not None]
    (xs if chart.rows else ys).extend([*extent, np.array(chart.span or ())])
    across = _Axis.round(np.concatenate(xs), chart.is_logarithmic, "bars" in kinds)
    if chart.rows:
        up = _Axis(len(chart.rows) - 0.4, -0.6, False)
        up_ticks = [(float(row), name) for row, name in enumerate(chart.rows)]
    else:
        up = _Axis.round(np.concatenate(ys), chart.is_logarithmic, "histogram" in kinds)
        up_ticks = up.ticks(6)
    longest = min(_LONGEST_NAME, max((len(name) for _, name in up_ticks), default=0))
    left, right, bottom = 12 + 18 * bool(chart.up) + _CHARACTER * longest, width - _RIGHT, height - _BOTTOM
    across, up = across.between(left, right), up.between(bottom, top)
    across_ticks = across.ticks(6)
    room = _CHARACTER * (2 + max((len(name) for _, name in across_ticks), default=0))
    across_ticks = across_ticks[:: max(1, math.ceil(len(across_ticks) * room / (right - left + room)))]

    parts, grid = [_text(4, 16, chart.title, "head", width // (_CHARACTER + 1) - 1)], ""
    for value, name in across_ticks:
        x = float(across(np.array(value)))
        grid += f"M{x:.0f} {top}V{bottom}"
        parts.append(_text(min(x, width - len(name) * _CHARACTER / 2), bottom + 16, name, "mid"))
    for value, name in up_ticks:
        y = float(up(np.array(value)))
        grid += f"M{left} {y:.0f}H{right}" * (not chart.rows)
        parts.append(_text(left - 6, y + 4, name, "end", _LONGEST_NAME))
    parts.append(f'<path class="grid" d="{grid}"/><path class="ink" d="M{left} {top}V{bottom}H{right}"/>')
    parts.append(_text((left + right) / 2, height - 8, chart.across, "mid", int(right - left) // _CHARACTER))
    upright = _text(-(top + bottom) / 2, 14, chart.up, "mid", (bottom - top + 40) // _CHARACTER)
    parts.append(f'<g transform="rotate(-90)">{upright}</g>' * bool(chart.up))
    for mark in chart.marks:
        drawn = [_mark(mark, across, up), _intervals(mark, across, up, bool(chart.rows))]
        parts += drawn if mark.kind == "bars" else drawn[::-1]
    for mark, (x, y) in zip(labelled, legend, strict=True):
        parts.append(f'<rect x="{x}" y="{y + _TOP - 2}" width="10" height="10" fill="{_colour(mark)}"/>')
        parts.append(_text(x + 14, y + _TOP + 7, mark.label, most=_LONGEST_NAME))
    return (
        f'<svg viewBox="0 0 {width} {height}" width="{width}" role="img" aria-label="{escape(chart.title)}">'
        f"{''.join(parts)}</svg>"
    )


def _legend(marks: list[Mark], width: int) -> Iterator[tuple[int, int]]:
    x, y = 4, 0
    for mark in marks:
        length = 26 + _CHARACTER * min(len(mark.label), _LONGEST_NAME)
        if x + length > width:
            x, y = 4, y + 16
        yield x, y
        x += length


def _colour(mark: Mark) -> str:
    return "#777" if mark.kind == "guide" else _COLOURS[mark.colour % len(_COLOURS)]


def _intervals(mark: Mark, across: _Axis, up: _Axis, lie_across: bool) -> str:
    if mark.intervals is None or np.isnan(mark.intervals).any():
        return ""
    if lie_across:
        ends = zip(across(mark.intervals), up(mark.y), strict=True)
        whiskers = "".join(f"M{a:.1f} {row - 3:.1f}v6v-3H{b:.1f}v-3v6" for (a, b), row in ends)
        return f'<path class="ink" d="{whiskers}"/>'
    x, (low, high) = across(mark.x), up(mark.intervals).T
    outline = "L".join(f"{a:.1f} {b:.1f}" for a, b in zip([*x, *x[::-1]], [*low, *high[::-1]], strict=True))
    return f'<path style="fill:{_colour(mark)};opacity:.22" d="M{outline}z"/>'


def _mark(mark: Mark, across: _Axis, up: _Axis) -> str:
    x, y, colour = across(mark.x), up(mark.y), _colour(mark)
    if mark.kind == "histogram":
        steps = "".join(f"V{level:.0f}H{edge:.1f}" for level, edge in zip(y, x[1:], strict=True))
        return f'<path style="fill:{colour};opacity:.7" d="M{x[0]:.1f} {up.start}{steps}V{up.start}z"/>'
    if mark.kind == "bars":
        bars = "".join(f"M{across.start} {row:.1f}H{end:.1f}" for end, row in zip(x, y, strict=True))
        thickness = min(BAR * abs(up.stop - up.start) / abs(up.high - up.low), 2 * _ROW)
        return (
            f'<path stroke="{colour}" style="stroke-linecap:butt" stroke-width="{thickness:.1f}" d="{bars}"/>'
        )
    places = [f"{a:.1f} {b:.1f}" for a, b in zip(x, y, strict=True) if math.isfinite(a + b)]
    if not places:
        return ""
    if mark.kind == "guide":
        return f'<path class="guide" d="M{"L".join(places)}"/>'
    if mark.kind == "crosses":
        crosses = "".join(f"M{place}m-3-3l6 6m0-6l-6 6" for place in places)
        return f'<path stroke="{colour}" stroke-width="1.6" d="{crosses}"/>'
    line = f'<path stroke="{colour}" stroke-width="2" d="M{"L".join(places)}"/>'
    dots = f'<path stroke="{colour}" stroke-width="5" opacity=".75" d="M{"h0M".join(places)}h0"/>'
    return line * (mark.kind != "dots") + dots * (mark.kind != "curve")

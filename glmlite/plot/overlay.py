"""Several fits drawn in turn on one axes: each gets a look, a name and its own small print."""

from dataclasses import dataclass, field
from typing import Any, Self

from glmlite.base.errors import ModelError, listed
from glmlite.fitting.result import Result
from glmlite.plot import style
from glmlite.plot.style import Axes

# The attribute of an axes that lists what has been drawn on it.
_LAYERS = "_glmlite_layers"


@dataclass
class Layer:
    """One fit on one set of rows. Its series are numbered from `first`, after the earlier ones.

    Its `name` shows if the user gave it, or once there is another layer. It holds no row of data,
    since it is pickled with the figure.
    """

    ax: Axes
    model: tuple[str, bytes]
    name: str
    named: bool
    first: int
    entries: list[tuple[Any, str, str]] = field(default_factory=list)
    small_print: str = ""
    annotation: Any = None

    @classmethod
    def on(cls, ax: Axes, result: Result, data: Any, name: str | None) -> Self:
        if not isinstance(name, str | None):
            raise ModelError(f'name= takes text for the legend, such as "Basic", not {name!r:.60}.')
        earlier = getattr(ax, _LAYERS, [])  # which ax.clear() may have wiped since
        layers = [each for each in earlier if any(line in ax.lines for line, *_ in each.entries)]
        setattr(ax, _LAYERS, layers)
        model = result.info.formula, result.estimate.point.tobytes()
        number = list(dict.fromkeys([*(each.model for each in layers), model])).index(model) + 1
        usual = f"Model {number}" + ", new data" * (data is not None)
        if repeats := sum(each.name.startswith(usual) for each in layers):
            usual += f" ({repeats + 1})"
        first = sum(len(each.entries) for each in layers)
        layers.append(layer := cls(ax, model, name or usual, bool(name), first))
        return layer

    def enter(self, line: Any, text: str, alone: str = "") -> None:
        """Put a series in the legend. With neither a name nor a `text`, it reads as `alone`."""
        self.entries.append((line, text, alone))

    def finish(self, result: Result, also: str = "") -> None:
        """Label the series of every layer, and write all their caveats in one place."""
        layers, before = getattr(self.ax, _LAYERS), len(self.ax.texts)
        for layer in layers:
            name = style.entry(layer.name) * (layer.named or len(layers) > 1)
            for line, text, alone in layer.entries:
                joint = "\n" if "\n" in name + text else ": "
                line.set_label(joint.join(filter(None, [name, text])) or alone)
        style.caution(self.ax, result, also=also, readings=False)
        if len(self.ax.texts) > before:
            self.annotation = self.ax.texts[-1]
            self.small_print = self.annotation.get_text()
        owners: dict[str, list[str]] = {}
        for layer in (cautioned := [each for each in layers if each.small_print]):
            owners.setdefault(layer.small_print, []).append(layer.name)
            layer.annotation.set_visible(layer is cautioned[-1])
        if len(layers) > 1 and cautioned:
            texts = [
                f"{listed(names)}:\n" * (len(names) < len(layers)) + text
                for text, names in owners.items()
            ]
            cautioned[-1].annotation.set_text("\n".join(texts))
            style.as_text(cautioned[-1].annotation)

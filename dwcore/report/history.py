"""The course of a solve, kept for plots in a bounded amount of memory."""

from __future__ import annotations

from typing import NamedTuple

from ..tree.events import Event, NodeSolved, Observer, RoundPriced

MOST_SAMPLES = 2000
MOST_NODES = 2000


class Sample(NamedTuple):
    seconds: float
    objective: float | None
    bound: float
    master_value: float | None
    """Of the restricted master, while the root is being solved."""


class History(Observer):
    """Samples of the bounds, thinned evenly in time, and the first nodes, which form a tree of their own."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self.nodes: list[NodeSolved] = []

    def observe(self, event: Event) -> None:
        if type(event) is NodeSolved and len(self.nodes) < MOST_NODES:
            self.nodes.append(event)
        samples = self.samples
        master_value = event.master_value if type(event) is RoundPriced and not event.nodes else None
        if master_value is None and samples and samples[-1][1:3] == (event.objective, event.bound):
            return
        samples.append(Sample(event.seconds, event.objective, event.bound, master_value))
        if len(samples) > MOST_SAMPLES:
            self._thin()

    def _thin(self) -> None:
        """Cut the time so far into half as many intervals as there are samples, and keep the last sample of each."""
        spacing = 2 * max(self.samples[-1].seconds, 1e-9) / MOST_SAMPLES
        self.samples = list({sample.seconds // spacing: sample for sample in self.samples}.values())

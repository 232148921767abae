"""Lets one participant of a portfolio run as soon as the main solve looks at its limits, and to its end."""

import threading

from dwcore.plugins import Message, Observer, SolutionFound


def favour(patch, name):
    def weight(scheduler, entry):
        return 1e9 if entry and entry.participant.name == name else 1.0

    patch.setattr("dwcore.portfolio.portfolio.HEAD_START", 0.0)
    patch.setattr("dwcore.portfolio.scheduler.TURN", 1e-9)
    patch.setattr("dwcore.portfolio.scheduler.Scheduler._weight", weight)


class Log(Observer):
    def __init__(self):
        self.messages, self.sources, self.threads = [], [], set()

    def observe(self, event):
        self.threads.add(threading.current_thread())
        if isinstance(event, Message):
            self.messages.append(event.text)
        if isinstance(event, SolutionFound):
            self.sources.append(event.source)

"""Reading looks at the limits as it goes."""

import gzip

import pytest
from input_samples import MODEL

from dwcore.io import fields, lp_rows, text
from dwcore.io.load import load
from dwcore.model.status import Status
from dwcore.runtime.limits import Limits, Stopped


class InterruptedAt(Limits):
    def __init__(self, look):
        super().__init__()
        self.left = look

    def check(self):
        self.left -= 1
        if self.left == 0:
            self.request_stop(Status.INTERRUPTED)
        super().check()


ROWS = range(2000)
FILES = {
    "m.lp": "min\n x\nst\n" + "".join(f" r{i}: x + y >= {i}\n" for i in ROWS) + "end\n",
    "m.mps": "ROWS\n" + "".join(f" G r{i}\n" for i in ROWS) + "ENDATA\n",
    "b.dec": "BLOCK 1\n" + "a\n" * 10000,
    "b.block": "0 a\n" * 5000,
}


@pytest.mark.parametrize("name", FILES)
def test_an_interruption_ends_the_parsing(save, monkeypatch, name):
    monkeypatch.setattr(fields, "_BATCH", 100)
    monkeypatch.setattr(lp_rows, "_BATCH", 100)
    path = save(name, FILES[name])
    with pytest.raises(Stopped) as caught:
        load(*((path, None) if name.startswith("m") else (MODEL, path)), InterruptedAt(100))
    assert caught.value.status is Status.INTERRUPTED


def test_an_interruption_ends_the_decompression(save):
    with pytest.raises(Stopped):
        text.read_text(save("m.lp.gz", gzip.compress(b"x" * 2**20) * 8), InterruptedAt(5))

"""Small lives to score and draw, the command line in this process, and a page taken apart."""

import re
import sys
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest

from wearwatch.agent.cli import main

ROWS = ("--profile", "process", "--baseline", 12)


def write_life(path, length, channels="heat,flow"):
    """Simulated rows whose first channel climbs from 10 to 20 over the last 20."""
    noise = np.random.default_rng(length).normal(0, 0.1, (length, 2))
    heat = np.clip(20 - (length - 1 - np.arange(length)) / 2, 10, None)
    rows = np.column_stack([heat, np.full(length, 5)]) + noise
    np.savetxt(path, rows, "%.3f", ",", header=channels, comments="", encoding="utf-8")
    return path


def run(capsys, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["wearwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
    out, err = capsys.readouterr()
    return SimpleNamespace(code=ended.value.code or 0, out=out, err=err)


class Page(HTMLParser):
    """As at a desk, so without the pictures that are drawn for a phone."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(re.sub(r'(?s)<div class="narrow">.*?</div>', "", path.read_text("utf-8")))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key.endswith(("href", "src"))]

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1], data))

    def within(self, tag):
        return [text for own, text in self.texts if own == tag]

    @property
    def text(self):
        return "".join(text for _, text in self.texts)

import os
from contextlib import AbstractContextManager


class IioTree(AbstractContextManager):
    """One IIO device as sysfs shows it, with a FIFO for its buffer.

    `elements` gives each input's index and type.
    """

    def __init__(self, root, elements, attributes=None, *, old_kernel=False):
        self.folder = root / "sys/iio:device3"
        self.buffer = self.folder / ("buffer" if old_kernel else "buffer0")
        self.elements = self.folder / "scan_elements" if old_kernel else self.buffer
        self.node = root / "dev/iio:device3"
        for folder in (self.buffer, self.elements, self.node.parent, self.folder / "trigger"):
            folder.mkdir(parents=True, exist_ok=True)
        files = {self.folder / key: it for key, it in {"name": "adc", **(attributes or {})}.items()}
        files |= {self.buffer / "enable": 0, self.buffer / "length": 2}
        for name, (index, kind) in elements.items():
            for what, value in (("en", 1), ("index", index), ("type", kind)):
                files[self.elements / f"in_{name}_{what}"] = value
        for path, value in files.items():
            path.write_text(f"{value}\n")
        os.mkfifo(self.node)
        self.writer = os.open(self.node, os.O_RDWR)
        self.source = {"device": "adc", "sysfs": str(root / "sys"), "dev": str(root / "dev")}

    def write(self, raw):
        os.write(self.writer, raw)

    def __exit__(self, *_):
        os.close(self.writer)

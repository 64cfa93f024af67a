"""Many sites, in a few processes."""

import multiprocessing
import os
import resource
import sys
from contextlib import AbstractContextManager

from support.site import Site

# select() takes descriptors under 1,024, and a site has about six.
TO_A_PROCESS = 100


def _serve(names, folder, port, assets, orders):
    # So many busy threads would otherwise spend their time in handing the interpreter round.
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[os.getpid() % len(cores)]})
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    sys.setswitchinterval(1)
    os.nice(19)
    sys.stderr = (folder / f"{names[0]}.log").open("w")
    sites = [Site(name, folder, port, assets) for name in names]
    while True:
        method, *arguments = orders.recv()
        for site in sites if method else ():
            getattr(site, method)(*arguments)
        orders.send(sum(it.has_sent_all for it in sites))


class Sites(AbstractContextManager):
    def __init__(self, count, folder, port, assets):
        """Make it before the broker starts, which needs as many files."""
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(limit, 8192), limit))
        names, context = [f"site-{it}" for it in range(count)], multiprocessing.get_context("spawn")
        self._count, self._pipes, self._processes = count, [], []
        for first in range(0, count, TO_A_PROCESS):
            near, far = context.Pipe()
            own = (names[first : first + TO_A_PROCESS], folder, port, assets, far)
            (process := context.Process(target=_serve, args=own)).start()
            self._pipes.append(near)
            self._processes.append(process)

    def call(self, method=None, *arguments):
        """On each site. Returns whether all have sent all."""
        for pipe in self._pipes:
            pipe.send((method, *arguments))
        return sum(pipe.recv() for pipe in self._pipes) == self._count

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.join()

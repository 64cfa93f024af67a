"""Lets another thread have the main loop change something."""

import queue
from collections.abc import Callable
from concurrent import futures
from typing import Any, TypeVar

from wearwatch.agent.errors import USER_ERRORS, AgentError

T = TypeVar("T")

ORDER_SECONDS = 20.0


class Orders:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[tuple[Callable[[], Any], futures.Future[Any]]] = (
            queue.SimpleQueue()
        )

    def ask(self, action: Callable[[], T]) -> T:
        """Waits for its result. AgentError, with nothing done, if the main loop is too busy."""
        result: futures.Future[T] = futures.Future()
        self._waiting.put((action, result))
        if not futures.wait([result], ORDER_SECONDS).done and result.cancel():
            raise AgentError("the daemon is too busy; try again")
        return result.result()

    def carry_out(self) -> None:
        """For the main loop."""
        while not self._waiting.empty():
            action, result = self._waiting.get()
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(action())
                except (OSError, *USER_ERRORS) as error:
                    result.set_exception(error)

"""How the steps of a plan are run. This runner calls them in turn; Prefect's makes them tasks."""

from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from ..core.values import digest

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Runner:
    """A step is a function that sees only its arguments. So their digests are its key in a cache.

    A title is what the user reads, in the terminal, in Prefect's UI and in the manifest.
    """

    def start(
        self,
        title: str,
        step: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Callable[[], Result]:
        """Start a step, and return the function that waits for its result."""
        result = step(*arguments, **named)
        return lambda: result

    def section(self, title: str, work: Callable[["Runner"], Result]) -> Result:
        """Return the result of work that is never cached whole, and may have steps."""
        return work(self)

    def aside(self) -> "Runner":
        """Return the runner for work whose new results no later work will need."""
        return self


class RememberingRunner(Runner):
    """Keeps each step's result in memory for as long as it lives, and runs no step twice."""

    def __init__(self, known: Mapping[str, Any] | None = None) -> None:
        self._known = dict(known or {})

    def start(
        self,
        title: str,
        step: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Callable[[], Result]:
        key = digest(step.__module__, step.__qualname__, arguments, named)
        if key not in self._known:
            self._known[key] = step(*arguments, **named)
        result: Result = self._known[key]
        return lambda: result

    def aside(self) -> Runner:
        """Return a copy, so that memory does not grow with the number of sensitivities."""
        return RememberingRunner(self._known)


PLAINLY = Runner()

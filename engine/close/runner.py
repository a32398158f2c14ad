"""How the steps of a plan are run. This runner calls them in turn; Prefect's makes them tasks."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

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


PLAINLY = Runner()

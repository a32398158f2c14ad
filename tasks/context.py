"""What the tasks of one run share."""

from ..engine.inputs.loaded_close import LoadedClose
from .cache import StepCache
from .progress import Progress
from .run_folder import Request


class Context:
    """A plain class, so that Prefect passes it on without searching it."""

    def __init__(
        self, close: LoadedClose, cache: StepCache, progress: Progress, request: Request
    ) -> None:
        self.close = close
        self.cache = cache
        self.progress = progress
        self.request = request

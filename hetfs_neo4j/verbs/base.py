"""The base class of the verbs: how a verb reaches an engine, whether the graph is live or a snapshot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeVar

from ..engines.base import Engine
from ..model.checks import seconds
from ..model.option_types import Paths
from ..model.profiles import Profile, chosen_profile
from ..search.question import Question
from ..support.deadline import time_limit

if TYPE_CHECKING:
    from ..engines.memory.engine import MemoryEngine
    from ..store.connection import Connection

T = TypeVar("T")


class Queryable(ABC):
    """A graph that can be queried. `HetFS` and `Snapshot` implement the abstract methods, and the verbs call them."""

    _db: "Connection | None" = None  # None for a snapshot
    _default_timeout: float | None = None

    @abstractmethod
    def _with_engine(self, work: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Call `work` with the graph's engine, and return its result.

        A live graph calls it again if the schema turns out to have changed. `fresh` checks the schema first, for work
        that sends no query and so would not reveal a change.
        """

    @abstractmethod
    def _memory_engine(self, question: Question) -> "MemoryEngine":
        """Return an in-memory engine. On a live graph it is current, or at most `question.max_age` seconds old."""

    @abstractmethod
    def _profiles_and_types(self) -> tuple[Mapping[str, Profile], Collection[str]]:
        """Return the saved profiles by name, and the graph's relationship types."""

    def _recent_memory_engine(self, question: Question, current: bool) -> "MemoryEngine":
        """Return an in-memory engine for `recommend`, which accepts a slightly outdated copy of a live graph.

        `current` insists on an up-to-date copy. By default this is `_memory_engine`; `HetFS` overrides it.
        """
        return self._memory_engine(question)

    def _time_limit(self, timeout: float | None) -> AbstractContextManager[None]:
        """Return a context in which work has `timeout` seconds, or else the connection's default."""
        return time_limit(seconds("timeout", timeout) or self._default_timeout)

    def _limits(self, question: Question) -> AbstractContextManager[None]:
        """Return the context in which to answer a question, which enforces its timeout."""
        return self._time_limit(question.timeout)

    def _load_profile(self, options: Mapping[str, Any], *, recommending: bool | None) -> Profile | None:
        """Return the profile that the `profile` option names, if any.

        It has to be tuned for recommending if `recommending` is True, and for similarity if it is False.
        """
        if options.get("profile") is None:
            return None
        with self._time_limit(options.get("timeout")):
            return chosen_profile(options["profile"], *self._profiles_and_types(), recommending=recommending)

    def _question(self, paths: Paths, options: Mapping[str, Any]) -> Question:
        """Check a similarity query's paths and options, and merge in those of the `profile` option, if it is set."""
        return Question(paths, options, self._load_profile(options, recommending=False))

    def _answer(self, question: Question, work: Callable[[Engine], T]) -> T:
        """Call `work` within the question's timeout, with an engine that can compute the question's measure."""
        with self._limits(question):
            if question.options.in_memory:
                return work(self._memory_engine(question))
            return self._with_engine(work)

MAX_VALUE: int
MAX_VARIABLES: int

class Engine:
    """A search on its own threads, over a problem that `encoding.py` wrote."""

    def __init__(self, encoded: bytes) -> None: ...
    def start(self, workers: int, seed: int, lists_all: bool) -> None: ...
    def stop(self) -> None:
        """Returns once every thread has ended."""

    def wait(self, seconds: float) -> bool:
        """Waits for news, and returns whether the search is over."""

    def best(self) -> int | None: ...
    def bound(self) -> int | None:
        """None if there is no solution, or no more to list."""

    def solution(self) -> list[int] | None: ...
    def suggest(self, values: list[int]) -> None:
        """Values for the first variables, to be tried first."""

    def raise_bound(self, bound: int) -> None: ...
    def greedy_solution(self) -> list[int] | None:
        """A quick attempt on the calling thread, in place of `start`."""

    def take_listed(self) -> list[list[int]]: ...
    def failure(self) -> str: ...
    def statistics(self) -> dict[str, int]: ...

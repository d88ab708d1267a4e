from typing import final

from numpy.typing import ArrayLike

from emopt._core.search import Search

@final
class Genetic(Search):
    def absorb(self, rows: ArrayLike) -> None: ...

"""The imperialist competitive algorithm. Each variant is a choice of the same parts."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from emopt._core import empires
from emopt._core.search import Search
from emopt._support import checks
from emopt._task.task import Task
from emopt.methods._base import Method

Assimilation = Literal["plain", "repulsion", "random-repulsion", "adaptive"]
Competition = Literal["power", "geopolitical", "geopolitical-printed"]
Mutation = Literal["wavelet"] | None


@dataclass(frozen=True, kw_only=True)
class ICA(Method):
    """Imperialist competitive algorithm: colonies move toward imperialists, who compete for them.

    docs/methods.md describes each option.
    """

    name = "ica"
    _most_empires: ClassVar[int] = 8  # by default; this gives the papers' 5 of 20 and 8 of 200

    n_countries: int = 20
    n_empires: int | None = None
    assimilation: Assimilation = "plain"
    attraction: float = 2.0
    repulsion: float = 3.0
    threshold: float = 0.1
    deviation: float = 0.0
    follow_best: bool = False
    imperialist_attraction: float = 0.5
    revolution: Literal["coordinate", "country"] = "coordinate"
    revolution_rate: float = 0.1
    competition: Competition = "power"
    colony_weight: float = 0.1
    distance_weight: float = 0.8
    mutation: Mutation = None
    mutation_rate: float = 0.1

    def __post_init__(self) -> None:
        self._count("n_countries", 2)
        if self.n_empires is not None:
            self._count("n_empires", 1, self.n_countries // 2)  # each starts with a colony
        self._part("assimilation", empires.ASSIMILATIONS)
        self._part("revolution", empires.REVOLUTIONS)
        self._part("competition", empires.COMPETITIONS)
        self._part("mutation", empires.MUTATIONS)
        for option in ("attraction", "repulsion", "threshold", "imperialist_attraction"):
            self._amount(option)
        for option in ("revolution_rate", "mutation_rate", "colony_weight", "distance_weight"):
            self._amount(option, 0, 1)
        self._amount("deviation", 0, math.pi / 2)
        checks.flag("follow_best", self.follow_best)

    def _search(self, task: Task) -> Search:
        count = self.n_empires or max(1, min(self._most_empires, self.n_countries // 4))
        return self._build(empires.Empires, task, n_empires=count)


@dataclass(frozen=True, kw_only=True)
class MICA(ICA):
    """ICA with repulsion near the imperialist (Coelho, Afonso and Alotto, 2012)."""

    name = "mica"

    assimilation: Assimilation = "repulsion"
    # The paper gives neither figure. We chose these two on the wheel motor.
    repulsion: float = 3.5
    threshold: float = 0.2
    revolution_rate: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ESICA(ICA):
    """ICA in which imperialists and colonies also move toward the best imperialist."""

    name = "es-ica"
    _most_empires = 4  # Saif (2016), table 1

    follow_best: bool = True


@dataclass(frozen=True, kw_only=True)
class AdaptICA(ICA):
    """ICA with normal assimilation, whose width follows the success rate."""

    name = "adapt-ica"
    _most_empires = 4  # Saif (2016), table 1

    assimilation: Assimilation = "adaptive"


@dataclass(frozen=True, kw_only=True)
class ICA2(ESICA):
    """ES-ICA with a random repulsion near the imperialist (Saif, 2016)."""

    name = "ica2"

    assimilation: Assimilation = "random-repulsion"


@dataclass(frozen=True, kw_only=True)
class IICA1(ICA):
    """ICA in which nearer empires are likelier to win a colony (You et al., 2019)."""

    name = "iica1"

    competition: Competition = "geopolitical"


@dataclass(frozen=True, kw_only=True)
class IICA2(ICA):
    """ICA with wavelet mutation (You et al., 2019)."""

    name = "iica2"

    mutation: Mutation = "wavelet"


@dataclass(frozen=True, kw_only=True)
class IICA3(IICA1):
    """ICA with both geopolitical competition and wavelet mutation (You et al., 2019)."""

    name = "iica3"

    mutation: Mutation = "wavelet"

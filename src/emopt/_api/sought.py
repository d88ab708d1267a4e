"""What is sought where one objective and several are both welcome, and a call may override it.

That is so for problems, comparisons, study files and the command line.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from emopt._api.arguments import Sides, sense_of
from emopt._task.goal import Objective
from emopt._task.objectives import named_objectives, output_of


class Sought(NamedTuple):
    objective: Objective
    sense: bool | Sides  # whether `objective` is maximized; or else the objectives of a front

    @classmethod
    def of(cls, objective: Objective, minimize: Any, maximize: Any) -> "Sought":
        """Sides that hold one objective together make no front."""
        sense = sense_of(minimize, maximize)
        if isinstance(sense, Sides) and objective is None:
            named = named_objectives(*sense)
            if len(named) == 1:
                return cls(named[0][1], named[0][0].sign < 0)
        return cls(objective, sense)

    def overridden(self, keywords: dict[str, Any]) -> "Sought":
        """Takes `objective`, `minimize` and `maximize` out of a call's keywords.

        They replace all objectives, and may pick one of a front's by its name.
        """
        kept = None if isinstance(self.sense, Sides) or "objective" in keywords else self.objective
        objective, minimize, maximize = (
            keywords.pop(name, None) for name in ("objective", "minimize", "maximize")
        )
        own = named_objectives(*self.sense) if isinstance(self.sense, Sides) else []
        meanings = {aim.name: given for aim, given in own}
        if minimize is None and maximize is None:
            if not own or objective is None:
                return Sought(objective or kept, self.sense)
            maximize = any(aim.sign < 0 and aim.name == output_of(objective) for aim, _ in own)
        sides = (_spelled_out(side, meanings) for side in (minimize, maximize))
        objective, sense = Sought.of(_meaning(objective, meanings), *sides)
        if isinstance(sense, Sides):
            return Sought(objective, sense)
        if own and objective is None:
            raise ValueError(
                f"maximize must name objectives, such as {' or '.join(meanings)}, since the "
                f"problem has several; got {maximize}"
            )
        return Sought(objective or kept, sense)


def _meaning(objective: Any, meanings: Mapping[str, Objective]) -> Any:
    return meanings.get(objective, objective) if isinstance(objective, str) else objective


def _spelled_out(side: Any, meanings: Mapping[str, Objective]) -> Any:
    """The same side, in which an earlier objective's name brings its formula along."""
    if isinstance(side, Mapping):
        return {name: _meaning(each, meanings) for name, each in side.items()}
    listed = side if isinstance(side, list | tuple) else [side]
    if not all(isinstance(each, str) for each in listed) or len(set(listed)) < len(listed):
        return side
    return {each: _meaning(each, meanings) for each in listed}

"""The folders that the solves of a `Command` have left."""

from pathlib import Path
from typing import Any

from emopt._external import placeholders, workspace
from emopt.plot._solves import Solves


def describe_folders(solves: Solves, rows: list[int]) -> dict[str, Any] | None:
    """None unless a `Command` made the solves. A design that was solved again has several."""
    if solves.statement.folder is None:
        return None
    parent, space = Path(solves.statement.folder).absolute(), solves.space
    whole = [variable.name for variable in space.variables if variable.whole]

    def as_text(x: Any = None, /, **named: Any) -> dict[str, str]:
        return placeholders.as_text(placeholders.by_name(x, named, whole))

    designs = (space.call(as_text, design, ()) for design in solves.table.designs[rows])
    found = workspace.folders_of(parent, designs)
    return {
        "parent": str(parent),
        "rows": {
            place: [{"path": str(path), "link": path.as_uri()} for path in paths]
            for place, paths in enumerate(found)
            if paths
        },
    }

"""Which values of the potential are unknown, and which are tied to others.

The rotor and the stator each stay in their own frame. They meet on a circle in the middle of the
air gap. Its nodes are evenly spaced, so turning the rotor only changes which of them are tied.
"""

import numpy as np
import skfem
from geometry import MM, OUTER_RADIUS, POLE_PITCH, SHAFT_RADIUS, SLIDING_RADIUS
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee


class Ties:
    """Zero at the shaft and outside the stator, antiperiodic sides, and the sliding circle."""

    def __init__(self, basis: skfem.Basis, rotor_triangles: int) -> None:
        dofs = basis.element_dofs
        self.count = basis.N
        on_rotor = np.isin(np.arange(basis.N), dofs[:, :rotor_triangles])
        x, y = basis.doflocs / MM
        radius, angle = np.hypot(x, y), np.arctan2(y, x)

        boundary = basis.get_dofs().all()
        circles = np.array([SHAFT_RADIUS, SLIDING_RADIUS, OUTER_RADIUS])
        nearest = circles[abs(radius[boundary, None] - circles).argmin(1)]
        on_side = np.isclose(abs(angle[boundary]), POLE_PITCH / 2)
        on_circle = ~on_side | np.isclose(radius[boundary], nearest)
        self.fixed = boundary[on_circle & (nearest != SLIDING_RADIUS)]
        sliding = boundary[on_circle & (nearest == SLIDING_RADIUS)]
        sliding = sliding[np.lexsort([angle[sliding], on_rotor[sliding]])]
        self.stator_circle, self.rotor_circle = sliding.reshape(2, -1)
        sides = boundary[~on_circle]
        sides = sides[np.lexsort([radius[sides], angle[sides] > 0])]
        self.lower_side, self.upper_side = sides.reshape(2, -1)

        i, j = np.triu_indices(len(dofs), 1)
        pairs = np.unique(dofs[i].astype(np.int64) * basis.N + dofs[j])
        neighbours = np.array(np.divmod(pairs, basis.N))
        neighbours = neighbours[:, ~np.isin(neighbours, self.fixed).any(0)]
        self.neighbours = np.hstack([neighbours, neighbours[::-1]])

    def at(self, position: float) -> tuple[np.ndarray, np.ndarray]:
        """`unknown` and `sign`, such that the potential is `sign * x[unknown]`.

        The rotor's position is in radians, and must be a whole number of the circle's segments.
        The unknowns are numbered so that their matrix has a narrow band.
        """
        leader, sign = np.arange(self.count), np.ones(self.count)
        leader[self.upper_side], sign[self.upper_side] = self.lower_side, -1
        per_pole = len(self.rotor_circle) - 1
        shift = round(position / POLE_PITCH * per_pole)
        for circle, offset in (self.stator_circle, 0), (self.rotor_circle, shift):
            poles, place = np.divmod(np.arange(per_pole + 1) + offset, per_pole)
            leader[circle], sign[circle] = self.stator_circle[place], (-1.0) ** poles
        sign[self.fixed] = 0

        is_unknown = (leader == np.arange(self.count)) & (sign != 0)
        unknown = (np.cumsum(is_unknown) - 1)[leader]
        rows, columns = unknown[self.neighbours]
        graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)))
        return np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))[unknown], sign

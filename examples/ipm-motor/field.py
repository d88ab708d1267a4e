"""The nonlinear magnetostatic field of one pole, as the vector potential A in Wb/m.

scikit-fem supplies the elements. The products of their shape functions are computed once for each
design, so that a Newton step only has to weight them and add them into a banded matrix.
"""

import materials
import numpy as np
import skfem
from geometry import MM, POLE_PITCH, POLES, SLOT_PITCH, STACK
from meshing import Part, Region
from scipy import sparse
from scipy.constants import mu_0
from scipy.fftpack import diff
from scipy.linalg.lapack import dpbtrf, dpbtrs
from ties import Ties

import emopt

TURNS = 9  # in each slot, all in series
TOLERANCE = 1e-4  # J/m: twice the energy that one more step would release
REUSE = 0.25  # a factorization is kept while each step shrinks that energy to this share
MAX_STEPS = 100

ELEMENTS = {
    1: (skfem.ElementTriP1(), {"quadrature": (np.full((2, 1), 1 / 3), np.array([0.5]))}),
    2: (skfem.ElementTriP2(), {"intorder": 2}),
}


class Pole:
    """One pole of a design, with elements of first or second `order`.

    `magnetization` is a unit vector for the magnet at y > 0. The other magnet is its mirror image.
    """

    def __init__(self, rotor: Part, stator: Part, magnetization: complex, order: int) -> None:
        self.rotor, self.stator = rotor, stator
        nodes = np.concatenate([rotor.nodes, stator.nodes]) * MM
        triangles = np.vstack([rotor.triangles, stator.triangles + len(rotor.nodes)])
        regions = np.concatenate([rotor.regions, stator.regions])
        mesh = skfem.MeshTri(np.array([nodes.real, nodes.imag]), triangles.T.copy())
        element, quadrature = ELEMENTS[order]
        self.basis = basis = skfem.Basis(mesh, element, **quadrature)
        self.ties = Ties(basis, len(rotor.triangles))
        dofs = basis.element_dofs

        # The last two axes of these arrays are the quadrature point and the triangle.
        x, y = np.array(basis.global_coordinates()).transpose(0, 2, 1)
        self.weights = basis.dx.T.copy()
        shapes = np.array([np.array(shape).T for (shape,) in basis.basis])
        bx = np.array([shape.grad[1].T for (shape,) in basis.basis])
        by = np.array([-shape.grad[0].T for (shape,) in basis.basis])

        point = np.arange(x.size).reshape(x.shape)
        where = tuple(a.ravel() for a in np.broadcast_arrays(point, dofs[:, None]))
        self.curl = sparse.vstack([sparse.csr_array((b.ravel(), where)) for b in (bx, by)]).tocsr()
        self.curl_transposed = self.curl.T.tocsr()
        i, j = np.triu_indices(len(dofs))
        self.pairs = np.array([dofs[i], dofs[j]], np.intp)
        self.products = self.weights * np.stack(
            [bx[i] * bx[j], bx[i] * by[j] + by[i] * bx[j], by[i] * by[j]], axis=1
        )

        is_magnet = regions == Region.MAGNET
        self.is_steel = regions == Region.STEEL
        self.reluctivity = 1 / mu_0 / np.where(is_magnet, materials.MAGNET_PERMEABILITY, 1)
        coercivity = materials.REMANENCE * self.reluctivity * is_magnet
        direction = np.array(
            [np.full(x.shape, magnetization.real), magnetization.imag * np.sign(y)]
        )
        self.magnet_load = self.curl_transposed @ (coercivity * direction * self.weights).ravel()

        # Each phase fills two neighbouring slots with its turns.
        slot = (np.arctan2(y[0], x[0]) + POLE_PITCH / 2) // SLOT_PITCH
        self.windings = np.zeros((3, basis.N))
        for phase, winding in enumerate(self.windings):
            area = self.weights * ((regions == Region.WINDING) & (slot // 2 == phase))
            np.add.at(winding, dofs, (shapes * area).sum(1) * 2 * TURNS / area.sum())

    def solve(self, position: float, currents: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """The potential at a rotor position in radians, by Newton's method with a line search."""
        unknown, sign = self.ties.at(position)
        size = unknown.max() + 1
        rows, columns = unknown[self.pairs]
        signs = sign[self.pairs].prod(0)
        diagonal = abs(rows - columns) * (signs != 0)
        band = diagonal.max() + 1
        entries = (np.minimum(rows, columns) * band + diagonal).ravel()
        load = self.magnet_load + currents @ self.windings

        def gather(values: np.ndarray) -> np.ndarray:
            return np.bincount(unknown, sign * values, size)

        def factorize(potential: np.ndarray) -> np.ndarray:
            values = signs * np.einsum("pcqt,cqt->pt", self.products, self._tangent(potential))
            matrix = np.bincount(entries, values.ravel(), size * band).reshape(size, band).T
            factor, failed = dpbtrf(matrix, lower=True, overwrite_ab=True)
            if failed:
                raise emopt.SolveError("the field's matrix is not positive definite")
            return factor

        def correction(factor: np.ndarray, residual: np.ndarray) -> np.ndarray:
            return sign * dpbtrs(factor, gather(residual), lower=True)[0][unknown]

        potential = sign * (gather(guess) / gather(sign))[unknown]
        residual = load - self._reactions(potential)
        factor = factorize(potential)
        step = correction(factor, residual)
        for _ in range(MAX_STEPS):
            # The energy is convex. Shorten a step that goes far beyond its lowest point.
            descent = step @ residual
            while True:
                remaining = load - self._reactions(potential + step)
                if not -step @ remaining > max(step @ residual / 2, TOLERANCE):
                    break
                step = step / 2
            potential, residual = potential + step, remaining
            step = correction(factor, residual)
            if step @ residual < TOLERANCE:
                return potential + step
            if step @ residual > REUSE * descent:
                factor = factorize(potential)
                step = correction(factor, residual)
        raise emopt.SolveError(f"the field did not converge in {MAX_STEPS} Newton steps")

    def stress_torque(self, potential: np.ndarray) -> float:
        """The motor's torque in N·m, from the Maxwell stress Br Ht on the sliding circle.

        Ht comes from the rotor's reactions at the nodes, and r Br = dA/dφ from a Fourier series
        over two poles. Both are smoother in the design than B in the thin triangles of the gap.
        """
        circle = self.ties.rotor_circle
        values = potential[circle[:-1]]
        slope = diff(np.concatenate([values, -values]), period=2 * POLE_PITCH)[: len(circle)]
        return float(-POLES * STACK * MM * self._reactions(potential)[circle] @ slope)

    def flux_linkages(self, potential: np.ndarray) -> np.ndarray:
        """The flux linkage of each phase, in Wb."""
        return POLES * STACK * MM * (self.windings @ potential)

    def _material(self, potential: np.ndarray) -> tuple[np.ndarray, ...]:
        """Bx and By, |B|, H/B and dH/dB, at the quadrature points."""
        b = (self.curl @ potential).reshape(2, *self.weights.shape)
        magnitude = np.sqrt(b[0] ** 2 + b[1] ** 2 + 1e-18)
        h, slope = materials.steel(magnitude)
        return b, magnitude, np.where(self.is_steel, h / magnitude, self.reluctivity), slope

    def _reactions(self, potential: np.ndarray) -> np.ndarray:
        """The current at each node that would sustain this potential."""
        b, _, secant, _ = self._material(potential)
        return self.curl_transposed @ (b * (secant * self.weights)).ravel()

    def _tangent(self, potential: np.ndarray) -> np.ndarray:
        """The derivative of the vector H by the vector B, as its xx, xy and yy parts."""
        (bx, by), magnitude, secant, slope = self._material(potential)
        excess = self.is_steel * (slope - secant) / magnitude**2
        return np.array([secant + excess * bx * bx, excess * bx * by, secant + excess * by * by])

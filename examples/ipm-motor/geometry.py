"""The cross-section of the motor: half a rotor pole and half a slot pitch.

The fixed dimensions are those of Pyleecan's model of the 2004 Toyota Prius machine. Lengths are in
mm. A point is a complex number x + iy, with x along the axis of the pole or of the slot.
"""

import cmath
import math
from dataclasses import dataclass

import emopt

MM = 1e-3  # m

POLES = 8
SLOTS_PER_POLE = 6
POLE_PITCH = 2 * math.pi / POLES
SLOT_PITCH = POLE_PITCH / SLOTS_PER_POLE
STACK = 83.82

SHAFT_RADIUS = 55.32
ROTOR_RADIUS = 80.2
BORE_RADIUS = 80.95
OUTER_RADIUS = 134.62
SLIDING_RADIUS = (ROTOR_RADIUS + BORE_RADIUS) / 2

SLOT_TOP_WIDTH = 5.0
SLOT_BOTTOM_WIDTH = 8.0
SLOT_SIDE = 29.3  # the depth over which the slot widens

LEDGE = 1.0  # the height of the steps that hold a magnet at its ends
LEDGE_SHARE = 0.62  # the outer step's share of the pocket's length beyond the magnet
SMALLEST = 0.1  # anything thinner counts as broken


@dataclass(frozen=True)
class Rotor:
    """Two magnets in a V-shaped pocket. README.md describes the dimensions."""

    width: float
    thickness: float
    span: float
    depth: float
    web: float
    bridge: float

    def points(self) -> dict[str, complex]:
        """The corners of half a pole. Raises SolveError if they make no whole rotor."""
        require("width", self.width)
        require(f"thickness, less the ledge of {LEDGE} mm,", self.thickness - LEDGE)
        require("span", self.span)
        require("depth", self.depth)
        require("web", self.web)
        require("bridge", self.bridge)
        radius = ROTOR_RADIUS - self.bridge
        require("the room that bridge leaves for span and web", radius - self.span - self.web)
        start = math.asin(self.span / 2 / radius)
        end = POLE_PITCH / 2 - math.asin(self.web / 2 / radius)
        require("the length that span and web leave for the bridge", radius * (end - start))

        bridge_start = cmath.rect(radius, start)
        apex = complex(bridge_start.real - self.depth)
        along, across = self.axes()
        clearance = abs(bridge_start - apex) - self.width
        require("the clearance that span and depth leave beyond the magnet's width", clearance)
        ledge = apex - (self.thickness - LEDGE) * across
        q_axis = cmath.rect(1, POLE_PITCH / 2)
        pocket = {
            "apex": apex,
            "magnet_top": apex + self.width * along,
            "bridge_start": bridge_start,
            "bridge_end": cmath.rect(radius, end),
            "ledge_end": ledge + (self.width + LEDGE_SHARE * clearance) * along,
            "outer_ledge": ledge + self.width * along,
            "outer_foot": apex - self.thickness * across + self.width * along,
            "inner_foot": apex - self.thickness * across,
            "inner_ledge": ledge,
            "keel": ledge - ledge.imag / along.imag * along,
        }
        require(
            "the steel that depth and thickness leave between the pocket and the shaft",
            min(point.real for point in pocket.values()) - SHAFT_RADIUS,
        )
        require(
            "the steel that span and thickness leave between two pockets",
            2 * min(-(point / q_axis).imag for point in pocket.values()),
        )
        return pocket | {
            "shaft_d": complex(SHAFT_RADIUS),
            "shaft_q": SHAFT_RADIUS * q_axis,
            "surface_d": complex(ROTOR_RADIUS),
            "surface_start": cmath.rect(ROTOR_RADIUS, start),
            "surface_end": cmath.rect(ROTOR_RADIUS, end),
            "surface_q": ROTOR_RADIUS * q_axis,
            "sliding_d": complex(SLIDING_RADIUS),
            "sliding_q": SLIDING_RADIUS * q_axis,
        }

    def axes(self) -> tuple[complex, complex]:
        """Unit vectors along the magnet at y > 0, and across it towards the air gap."""
        along = complex(self.depth, self.span / 2)
        along /= abs(along)
        return along, -1j * along


@dataclass(frozen=True)
class Stator:
    """The mouth of a slot. The winding's area is the same in every design."""

    opening: float
    tip: float

    def points(self) -> dict[str, complex]:
        """The corners of half a slot pitch. Raises SolveError if they make no whole stator."""
        require("opening", self.opening)
        require("tip", self.tip)
        require("the overhang that opening leaves to a tooth", (SLOT_TOP_WIDTH - self.opening) / 2)
        mouth = cmath.rect(BORE_RADIUS, math.asin(self.opening / 2 / BORE_RADIUS))
        top = mouth.real + self.tip
        centre = top + SLOT_SIDE
        bottom = centre + SLOT_BOTTOM_WIDTH / 2
        require("the yoke that tip leaves", OUTER_RADIUS - bottom)
        tooth_axis = cmath.rect(1, SLOT_PITCH / 2)
        return {
            "sliding_slot": complex(SLIDING_RADIUS),
            "sliding_tooth": SLIDING_RADIUS * tooth_axis,
            "bore_slot": complex(BORE_RADIUS),
            "bore_tooth": BORE_RADIUS * tooth_axis,
            "bore_shoulder": cmath.rect(BORE_RADIUS, math.asin(SLOT_TOP_WIDTH / 2 / BORE_RADIUS)),
            "tooth": top * tooth_axis,
            "mouth": mouth,
            "neck": complex(top, mouth.imag),
            "top": complex(top),
            "shoulder": complex(top, SLOT_TOP_WIDTH / 2),
            "side_end": complex(centre, SLOT_BOTTOM_WIDTH / 2),
            "centre": complex(centre),
            "bottom": complex(bottom),
            "outer_slot": complex(OUTER_RADIUS),
            "outer_tooth": OUTER_RADIUS * tooth_axis,
        }


def require(what: str, length: float) -> None:
    if not SMALLEST <= length < math.inf:
        raise emopt.SolveError(
            f"broken geometry: {what} must be at least {SMALLEST} mm, but is {length:.4g} mm"
        )

"""Triangles for one pole.

Gmsh meshes half a rotor pole and half a slot pitch. The rest are mirror images of those, so the
mesh adds no asymmetry to the torque.
"""

import threading
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import gmsh
import numpy as np
from geometry import SLOT_PITCH, SLOTS_PER_POLE, Rotor, Stator
from scipy.spatial import KDTree

import emopt


class Region(IntEnum):
    STEEL = 0
    AIR = 1
    GAP = 2
    MAGNET = 3
    WINDING = 4


class Part(NamedTuple):
    nodes: np.ndarray  # complex, in mm
    triangles: np.ndarray  # three nodes in each row
    regions: np.ndarray  # one for each triangle


@dataclass(frozen=True)
class Drawing:
    """How the named points of a part are joined, and how finely.

    A grid is a face with four evenly divided edges and a regular pattern, which stretches with the
    design. The bridges and tooth tips are grids, because a new pattern there makes the torque jump.
    """

    faces: list[tuple[Region, str]]
    grids: list[tuple[Region, str]]
    arcs: dict[str, str]  # the centre of each edge that is not straight
    segments: dict[str, int]  # on the edges that are divided evenly
    sizes: dict[str, float]  # of the elements at a point, in mm


SEGMENTS_PER_SLOT = 12  # on the sliding circle
DEFAULT_SIZE = 6.0  # mm
NO_INNER_NODES = 3  # Gmsh's number for that algorithm

ROTOR = Drawing(
    faces=[
        (Region.GAP, "surface_d sliding_d sliding_q surface_q surface_end surface_start"),
        (Region.STEEL, "apex surface_d surface_start bridge_start magnet_top"),
        (
            Region.STEEL,
            "shaft_d keel inner_ledge inner_foot outer_foot outer_ledge ledge_end bridge_end "
            "surface_end surface_q shaft_q",
        ),
        (Region.MAGNET, "apex magnet_top outer_ledge outer_foot inner_foot inner_ledge"),
        (Region.AIR, "keel apex inner_ledge"),
        (Region.AIR, "magnet_top bridge_start bridge_end ledge_end outer_ledge"),
    ],
    grids=[(Region.STEEL, "bridge_start surface_start surface_end bridge_end")],
    arcs={
        "shaft_d shaft_q": "origin",
        "bridge_start bridge_end": "origin",
        "surface_d surface_start": "origin",
        "surface_start surface_end": "origin",
        "surface_end surface_q": "origin",
        "sliding_d sliding_q": "origin",
    },
    segments={
        "sliding_d sliding_q": SEGMENTS_PER_SLOT * SLOTS_PER_POLE // 2,
        "surface_d surface_start": 22,
        "surface_start surface_end": 5,
        "surface_end surface_q": 7,
        "bridge_start bridge_end": 5,
        "bridge_start surface_start": 2,
        "bridge_end surface_end": 2,
    },
    sizes={
        "bridge_start": 1,
        "bridge_end": 1,
        "surface_d": 2,
        "surface_q": 1.5,
        "magnet_top": 2.5,
        "ledge_end": 3,
    },
)
STATOR = Drawing(
    faces=[
        (Region.GAP, "sliding_slot bore_slot mouth bore_shoulder bore_tooth sliding_tooth"),
        (Region.WINDING, "top bottom side_end shoulder neck"),
        (Region.STEEL, "shoulder side_end bottom outer_slot outer_tooth tooth"),
    ],
    grids=[
        (Region.AIR, "bore_slot top neck mouth"),
        (Region.STEEL, "mouth neck shoulder bore_shoulder"),
        (Region.STEEL, "bore_shoulder shoulder tooth bore_tooth"),
    ],
    arcs={
        "sliding_slot sliding_tooth": "origin",
        "bore_slot mouth": "origin",
        "mouth bore_shoulder": "origin",
        "bore_shoulder bore_tooth": "origin",
        "outer_slot outer_tooth": "origin",
        "side_end bottom": "centre",
    },
    segments={
        "sliding_slot sliding_tooth": SEGMENTS_PER_SLOT // 2,
        "bore_slot mouth": 2,
        "top neck": 2,
        "mouth bore_shoulder": 2,
        "neck shoulder": 2,
        "bore_shoulder bore_tooth": 3,
        "shoulder tooth": 3,
        "bore_slot top": 2,
        "mouth neck": 2,
        "bore_shoulder shoulder": 2,
        "bore_tooth tooth": 2,
        "side_end bottom": 3,
    },
    sizes={"top": 2, "shoulder": 1.5, "tooth": 2, "outer_slot": 12, "outer_tooth": 12},
)

GMSH_OPTIONS = {
    "General.Terminal": 0,
    "Mesh.MinimumCirclePoints": 2,
    "Mesh.MinimumCurvePoints": 2,
    "Mesh.LcIntegrationPrecision": 1e-4,
}
_gmsh_lock = threading.Lock()  # Gmsh has one state for the whole process


def mesh_pole(rotor: Rotor, stator: Stator, refinement: int) -> tuple[Part, Part]:
    """The rotor and the stator, each with its half of the air gap, centred on the x axis."""
    rotor_points, stator_points = rotor.points(), stator.points()
    with _gmsh_lock:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            for option, value in GMSH_OPTIONS.items():
                gmsh.option.setNumber(option, value)
            half_pole = triangulate(ROTOR, rotor_points, refinement)
            half_slot = triangulate(STATOR, stator_points, refinement)
        finally:
            gmsh.finalize()
    slot_angles = SLOT_PITCH * (np.arange(SLOTS_PER_POLE) - (SLOTS_PER_POLE - 1) / 2)
    return repeat(half_pole, np.zeros(1)), repeat(half_slot, slot_angles)


def triangulate(drawing: Drawing, points: dict[str, complex], refinement: int) -> Part:
    gmsh.model.add("part")
    geo = gmsh.model.geo
    tags = {
        name: geo.addPoint(z.real, z.imag, 0, drawing.sizes.get(name, DEFAULT_SIZE) / refinement)
        for name, z in (points | {"origin": 0j}).items()
    }
    curves: dict[str, int] = {}

    def curve(start: str, end: str) -> int:
        edge, reverse = f"{start} {end}", f"{end} {start}"
        if edge not in curves:
            if centre := drawing.arcs.get(edge) or drawing.arcs.get(reverse):
                curves[edge] = geo.addCircleArc(tags[start], tags[centre], tags[end])
            else:
                curves[edge] = geo.addLine(tags[start], tags[end])
            curves[reverse] = -curves[edge]
        return curves[edge]

    faces, surfaces = drawing.faces + drawing.grids, []
    for _, outline in faces:
        names = outline.split()
        loop = geo.addCurveLoop(list(map(curve, names, names[1:] + names[:1])))
        surfaces.append(geo.addPlaneSurface([loop]))
    for edge, count in drawing.segments.items():
        geo.mesh.setTransfiniteCurve(abs(curves[edge]), count * refinement + 1)
    # The gap is one layer of Delaunay triangles, whose matrix is continuous when an edge flips.
    for surface, (region, _) in zip(surfaces, faces, strict=True):
        if region == Region.GAP:
            geo.mesh.setAlgorithm(2, surface, NO_INNER_NODES)
    for surface in surfaces[len(drawing.faces) :]:
        geo.mesh.setTransfiniteSurface(surface)
    geo.synchronize()
    try:
        gmsh.model.mesh.generate(2)
    except Exception as error:  # Gmsh raises no narrower class
        raise emopt.SolveError(f"Gmsh could not mesh the design: {error}") from error

    node_tags, xyz, _ = gmsh.model.mesh.getNodes()
    nodes = np.zeros(int(node_tags.max()) + 1, complex)
    nodes[node_tags] = xyz[0::3] + 1j * xyz[1::3]
    triangles = [gmsh.model.mesh.getElementsByType(2, s)[1].reshape(-1, 3) for s in surfaces]
    regions = np.repeat([region for region, _ in faces], [len(t) for t in triangles])
    return Part(nodes, np.vstack(triangles).astype(np.intp), regions)


def repeat(half: Part, angles: np.ndarray) -> Part:
    """A half and its mirror image, turned to each angle and joined where they touch."""
    copies = [z * np.exp(1j * angle) for angle in angles for z in (half.nodes.conj(), half.nodes)]
    nodes = np.concatenate(copies)
    triangles = np.vstack([half.triangles + k * len(half.nodes) for k in range(len(copies))])
    twins = KDTree(np.column_stack([nodes.real, nodes.imag])).query_pairs(
        1e-6, output_type="ndarray"
    )
    first = np.arange(len(nodes))
    np.minimum.at(first, twins[:, 1], twins[:, 0])
    kept, triangles = np.unique(first[triangles], return_inverse=True)
    return Part(nodes[kept], triangles.reshape(-1, 3), np.tile(half.regions, len(copies)))

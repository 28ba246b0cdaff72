"""Pieces in viser's scene. All are scaled to one size, so that its camera suits every robot."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
import viser

from pcc_ik_ros.drawing.answers import view_of
from pcc_ik_ros.drawing.shapes import Dots, Line, Piece, Surface, merged, rgb, surface_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.robot import Robot

Node: TypeAlias = viser.SceneNodeHandle


class _Look(NamedTuple):
    kind: type
    colour: str
    alpha: float
    size: float


class Scene:
    """`scale` takes metres to the scene's units."""

    def __init__(self, server: viser.ViserServer, robot: Robot) -> None:
        view, self._api = view_of(robot), server.scene
        self.scale, self._layers = 1 / view.size, defaultdict[str, dict[_Look, Node]](dict)
        self._numbers = itertools.count()
        middle, away = np.array([0.0, 0.0, view.height]), np.array([0.5, -0.8, 0.33])
        server.initial_camera.look_at = tuple(self.scale * middle)
        server.initial_camera.position = tuple(self.scale * (middle + view.distance * away))
        server.initial_camera.fov = np.pi / 4
        self._api.configure_default_lights(cast_shadow=False)
        cell = self.scale * 10.0 ** np.floor(np.log10(view.size / 3))
        self._api.add_grid("/grid", 2.0, 2.0, cell_size=cell, section_size=10 * cell)
        self._api.add_frame("/base", axes_length=0.08, axes_radius=0.003)

    def show(self, layer: str, pieces: Iterable[Piece]) -> list[Node]:
        """In place of what the layer held. Pieces that look alike are one node, which is kept."""
        alike = defaultdict[_Look, list[Piece]](list)
        for piece in pieces:
            _, shape, colour, alpha = piece
            kind, size = (
                (type(shape), shape[1]) if isinstance(shape, (Line, Dots)) else (Surface, 0)
            )
            alike[_Look(kind, colour, alpha, self.scale * float(size))].append(piece)
        nodes = self._layers[layer]
        for look in nodes.keys() - alike.keys():
            nodes.pop(look).remove()
        for look, some in alike.items():
            arrays = self._arrays(look, some)
            if look not in nodes:
                nodes[look] = self._add(f"/{layer}/{next(self._numbers)}", look, arrays)
            for name, values in arrays.items():
                setattr(nodes[look], name, values)
        return list(nodes.values())

    def _arrays(self, look: _Look, pieces: list[Piece]) -> dict[str, np.ndarray]:
        shapes = [one.shape for one in pieces]
        if look.kind is Surface:
            whole = merged([surface_of(one) for one in shapes if not isinstance(one, (Line, Dots))])
            return {"vertices": self.scale * whole.vertices, "faces": whole.faces}
        points = [self.scale * one.points for one in shapes if isinstance(one, (Line, Dots))]
        if look.kind is Line:
            points = [np.stack([one[:-1], one[1:]], axis=1) for one in points]
        return {"points": np.vstack(points)}

    def _add(self, name: str, look: _Look, arrays: dict[str, np.ndarray]) -> Node:
        kind, colour, alpha, size = look
        if kind is Line:
            # Lines cannot be translucent, so they are paler instead.
            pale = tuple(round(255 - (255 - part) * alpha**0.5) for part in rgb(colour))
            return self._api.add_line_segments(name, colors=pale, thickness=size, **arrays)
        if kind is Dots:
            return self._api.add_point_cloud(
                name, colors=rgb(colour), point_size=2 * size, **arrays
            )
        return self._api.add_mesh_simple(
            name,
            color=rgb(colour),
            opacity=alpha if alpha < 1 else None,
            flat_shading=True,
            side="double",
            cast_shadow=False,
            receive_shadow=False,
            **arrays,
        )


def first_hit(surface: Surface, origin: Array, direction: Array) -> Array | None:
    """Where a ray first meets the triangles, by Möller and Trumbore's test."""
    a, b, c = surface.vertices[surface.faces].transpose(1, 0, 2)
    across, turned = np.cross(direction, c - a), np.cross(origin - a, b - a)
    parts = [
        ((origin - a) * across).sum(axis=1),
        turned @ direction,
        ((c - a) * turned).sum(axis=1),
    ]
    with np.errstate(all="ignore"):
        u, v, far = np.array(parts) / ((b - a) * across).sum(axis=1)
        hits = far[(u >= 0) & (v >= 0) & (u + v <= 1) & (far > 0)]
    return origin + hits.min() * direction if len(hits) else None

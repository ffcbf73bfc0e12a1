"""A grid of streets with pavements, cycle lanes, parking and lights, as a SUMO network."""

import subprocess
from itertools import pairwise, product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

Node = tuple[int, int]

PARKING = "custom1"
"""The vehicle class of parking lanes. No simulated vehicle has it, so they stay free for parked cars."""

_SIZE = 4
_BLOCK_M = (110.0, 170.0)
_CORNER_RADIUS_M = 9.0
_LIGHTS_SHARE = 0.6
_PAVEMENT, _CYCLE_LANE, _PARKING, _ROAD = (
    ("pedestrian", 2.5),
    ("bicycle", 1.8),
    (PARKING, 2.2),
    ("passenger truck", 3.5),
)
# From the outside in. The last has the cycle lane behind the parked cars.
_PROFILES = (
    (_PAVEMENT, _CYCLE_LANE, _ROAD),
    (_PAVEMENT, _PARKING, _CYCLE_LANE, _ROAD),
    (_PAVEMENT, _CYCLE_LANE, _PARKING, _ROAD),
)
_LIMITS_MPS = (30 / 3.6, 50 / 3.6)


def _edge_name(start: Node, end: Node) -> str:
    return f"{_node_name(start)}-{_node_name(end)}"


class Layout:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self.nodes: list[Node] = list(product(range(_SIZE), range(_SIZE)))

    def neighbours(self, node: Node) -> list[Node]:
        return [other for other in self.nodes if abs(other[0] - node[0]) + abs(other[1] - node[1]) == 1]

    def route(self, blocks: int) -> list[str]:
        """A random way through the town that never turns back."""
        way = [self.nodes[self._random.integers(len(self.nodes))]]
        while len(way) <= blocks:
            onward = [node for node in self.neighbours(way[-1]) if node not in way[-2:]]
            way.append(onward[self._random.integers(len(onward))])
        return [_edge_name(start, end) for start, end in pairwise(way)]

    def build(self, folder: Path) -> Path:
        import sumo

        nodes, edges, network = folder / "town.nod.xml", folder / "town.edg.xml", folder / "town.net.xml"
        ElementTree.ElementTree(self._nodes()).write(nodes)
        ElementTree.ElementTree(self._edges()).write(edges)
        options = (
            "--crossings.guess --no-turnarounds --xml-validation never --junctions.internal-link-detail 12"
        )
        program = Path(sumo.SUMO_HOME, "bin", "netconvert")
        command: list[str | Path] = [program, "-n", nodes, "-e", edges, "-o", network]
        subprocess.run([*command, *options.split()], check=True, capture_output=True)
        return network

    def _nodes(self) -> ElementTree.Element:
        root = ElementTree.Element("nodes")
        x, y = self._random.uniform(*_BLOCK_M, (2, _SIZE)).cumsum(axis=1)
        for node in self.nodes:
            lights = len(self.neighbours(node)) > 2 and self._random.random() < _LIGHTS_SHARE
            values = {"id": _node_name(node), "x": x[node[0]], "y": y[node[1]], "radius": _CORNER_RADIUS_M}
            add_element(root, "node", **values, type="traffic_light" if lights else "priority")
        return root

    def _edges(self) -> ElementTree.Element:
        """Each street keeps one profile and speed limit from end to end."""
        root = ElementTree.Element("edges")
        streets = self._random.integers(0, (len(_PROFILES), len(_LIMITS_MPS)), (2, _SIZE, 2))
        for start in self.nodes:
            for end in self.neighbours(start):
                axis = int(start[0] != end[0])
                profile, limit = streets[axis, start[axis]]
                lanes, ends = _PROFILES[profile], {"from": _node_name(start), "to": _node_name(end)}
                edge = add_element(
                    root,
                    "edge",
                    id=_edge_name(start, end),
                    numLanes=len(lanes),
                    speed=_LIMITS_MPS[limit],
                    **ends,
                )
                for index, (allowed, width_m) in enumerate(lanes):
                    add_element(edge, "lane", index=index, allow=allowed, width=width_m)
        return root


def add_element(parent: ElementTree.Element, tag: str, **values: object) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {name: str(value) for name, value in values.items()})


def _node_name(node: Node) -> str:
    return f"{node[0]}_{node[1]}"

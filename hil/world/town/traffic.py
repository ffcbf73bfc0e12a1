"""Runs SUMO in this process, and notes where everyone near the vehicle goes."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from controller.config import VehicleConfig
from hil.world.actors import SHAPES
from hil.world.town.layout import PARKING, Layout, add_element

STEP_S = 0.2

_OWN = "own"
_WARM_UP_S, _LONGEST_S = 70.0, 300.0
_TRIP_BLOCKS = 5
_NEAR_M = 80.0
# For each kind: SUMO's class, top speed, and how many set out each second in the whole town.
_FLOWS = {
    "bicycle": ("bicycle", 5.0, 0.5),
    "e_bike": ("bicycle", 6.9, 0.1),
    "car": ("passenger", 14.0, 0.2),
    "van": ("passenger", 14.0, 0.04),
    "pedestrian": ("pedestrian", 1.4, 0.4),
}
_RIGHT_BLINKER, _LEFT_BLINKER, _BRAKE_LIGHT = 1, 2, 8


class Sample(NamedTuple):
    t: float
    front: complex
    heading: float


@dataclass
class Traffic:
    own: list[Sample] = field(default_factory=list)
    indicator: list[float] = field(default_factory=list)
    braking: list[bool] = field(default_factory=list)
    others: dict[str, list[Sample]] = field(default_factory=dict)
    """By name, which starts with the kind of shape and a dot."""
    parking: list[tuple[complex, complex]] = field(default_factory=list)
    pavements: list[tuple[complex, complex]] = field(default_factory=list)


def run_traffic(
    layout: Layout, network: Path, vehicle: VehicleConfig, random: np.random.Generator
) -> Traffic:
    import libsumo

    routes = network.with_name("town.rou.xml")
    ElementTree.ElementTree(_demand(layout, vehicle, random)).write(routes)
    options = f"--step-length {STEP_S} --seed {random.integers(1 << 30)} --time-to-teleport -1 --no-warnings"
    options += " --no-step-log --collision.action none --xml-validation never --xml-validation.routes never"
    libsumo.start(["sumo", "-n", str(network), "-r", str(routes), *options.split()])
    try:
        traffic = Traffic()
        _note_lanes(libsumo, traffic)
        libsumo.simulationStep(_WARM_UP_S)
        while libsumo.simulation.getTime() < _WARM_UP_S + _LONGEST_S:
            libsumo.simulationStep()
            if _OWN in libsumo.vehicle.getIDList():
                _note_step(libsumo, traffic)
            elif traffic.own:
                break
        return traffic
    finally:
        libsumo.close()


def _demand(layout: Layout, vehicle: VehicleConfig, random: np.random.Generator) -> ElementTree.Element:
    root, body, length_m = ElementTree.Element("routes"), vehicle.body, vehicle.overall_length_m
    add_element(
        root, "vType", id=_OWN, vClass="truck", length=length_m, width=body.width_m, decel=2.5, sigma=0.1
    )
    departures = [(_WARM_UP_S, _OWN)]
    for kind, (sumo_class, speed, per_s) in _FLOWS.items():
        size = {"length": SHAPES[kind].length_m, "width": SHAPES[kind].width_m}
        add_element(root, "vType", id=kind, vClass=sumo_class, desiredMaxSpeed=speed, speedDev=0.15, **size)
        span_s = _WARM_UP_S + _LONGEST_S
        departures += [(t, kind) for t in random.uniform(0, span_s, random.poisson(per_s * span_s))]
    for number, (t, kind) in enumerate(sorted(departures)):
        values = {"id": _OWN if kind == _OWN else f"{kind}.{number}", "type": kind, "depart": f"{t:.1f}"}
        if kind == "pedestrian":
            person = add_element(root, "person", **values, departPos="random")
            add_element(person, "walk", edges=" ".join(layout.route(2)))
        else:
            car = add_element(root, "vehicle", **values, departLane="first")
            add_element(car, "route", edges=" ".join(layout.route(_TRIP_BLOCKS)))
    return root


def _note_lanes(libsumo: Any, traffic: Traffic) -> None:
    for lane in libsumo.lane.getIDList():
        allowed, shape = libsumo.lane.getAllowed(lane), libsumo.lane.getShape(lane)
        if not lane.startswith(":") and allowed in ((PARKING,), ("pedestrian",)):
            lanes = traffic.parking if allowed == (PARKING,) else traffic.pavements
            lanes.append((complex(*shape[0]), complex(*shape[-1])))


def _note_step(libsumo: Any, traffic: Traffic) -> None:
    t = len(traffic.own) * STEP_S
    here = complex(*libsumo.vehicle.getPosition(_OWN))
    for domain in (libsumo.vehicle, libsumo.person):
        for name in domain.getIDList():
            front = complex(*domain.getPosition(name))
            if abs(front - here) < _NEAR_M:
                samples = traffic.own if name == _OWN else traffic.others.setdefault(name, [])
                samples.append(Sample(t, front, math.radians(90 - domain.getAngle(name))))
    lamps = libsumo.vehicle.getSignals(_OWN)
    traffic.indicator.append(float(bool(lamps & _LEFT_BLINKER) - bool(lamps & _RIGHT_BLINKER)))
    traffic.braking.append(bool(lamps & _BRAKE_LIGHT))

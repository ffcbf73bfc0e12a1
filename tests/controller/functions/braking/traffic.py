"""Traffic that no suite holds. The first actor of each scene is the one that matters."""

import math

import numpy as np

from controller.units import KMH
from hil.world.actors import SHAPES, Actor, standing
from hil.world.brakes import Braking, brake_model
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import Trajectory, profile, timeline

DURATION_S = 7.0
T = timeline(DURATION_S)
LANE_M = 3.25
FROM_THE_RIGHT, FROM_THE_LEFT = math.pi / 2, -math.pi / 2


def kmh(*knots):
    return profile(T, knots) * KMH


def mover(kind, place, at_s, heading, speed):
    """Its centre is at `place` at `at_s`."""
    there = Trajectory.steered(T, 0j, heading, speed).at(at_s).position
    return Actor(kind, SHAPES[kind], Trajectory.steered(T, place - there, heading, speed))


def lane_change(start_s, span_s, across_m, speed):
    """The heading that it takes."""
    phase = 2 * math.pi * np.clip((T - start_s) / span_s, 0, 1)
    return np.arcsin(across_m / span_s * (1 - np.cos(phase)) / speed)


def on_bend(radius_m, along_m, left_m):
    """The place and heading beside a bend that starts at the origin."""
    heading = along_m / radius_m
    return 1j * radius_m - 1j * (radius_m - left_m) * np.exp(1j * heading), heading


def scene(vehicle, speed, actors, curvature=0.0, front=0j, **more):
    drive = Drive.steered(vehicle, T, speed, curvature, front)
    return Scene(DURATION_S, drive, actors, braking=Braking(brake_model(vehicle, "max_mass")), **more)


def crossing(vehicle, speed_kmh, kind, y_m, at_s, heading, pace, *others):
    """The bumper passes x = 0 after 4 s."""
    speed = speed_kmh * KMH
    return scene(vehicle, speed, [mover(kind, 1j * y_m, at_s, heading, pace), *others], front=-4 * speed)


def round_bend(vehicle, radius_m, speed_kmh, actors):
    return scene(vehicle, speed_kmh * KMH, actors, 1 / radius_m, vehicle.body.rear_axle_m)


def oncoming(radius_m, along_m, speed):
    place, heading = on_bend(radius_m, along_m, LANE_M)
    return mover("car", place, 0, heading + math.pi - T * speed / (radius_m - LANE_M), speed)


def harmless(vehicle):
    """Nothing may brake or warn."""
    side_m, town = vehicle.body.width_m / 2, 50 * KMH
    parked = [standing("car", x + 1j * side * (side_m + 1.6)) for x in range(30, 90, 6) for side in (-1, 1)]
    swerve = np.gradient(lane_change(1.6, 3.5, LANE_M, town), T) / town
    braking = {"brake_pedal": [(1.0, 1.0)]}
    return {
        "oncoming_in_a_left_bend": round_bend(vehicle, 80, 50, [oncoming(80, x, town) for x in (70, 110)]),
        "oncoming_in_a_right_bend": round_bend(vehicle, -80, 50, [oncoming(-80, x, town) for x in (70, 110)]),
        "parked_outside_a_bend": round_bend(
            vehicle, 50, 40, [standing("car", *on_bend(50, x, -side_m - 2.0)) for x in range(25, 75, 7)]
        ),
        "closing_up_in_a_queue": scene(
            vehicle,
            kmh((3.0, 22), (5.8, 0)),
            [mover("car", 2.2 + 2.5 + 1.4 * 22 * KMH, 0, 0, kmh((1.6, 22), (4.4, 0)))],
            controls={"brake_pedal": [(3.0, 1.0)]},
        ),
        "narrow_street": scene(vehicle, 40 * KMH, parked),
        "cut_in_at_our_speed": scene(
            vehicle, town, [mover("car", 9 + 1j * LANE_M, 0, lane_change(1, 3, -LANE_M, town), town)]
        ),
        "overtaking_a_slow_car": scene(vehicle, town, [mover("car", 36, 0, 0, 25 * KMH)], swerve),
        "passing_a_cyclist": scene(vehicle, town, [mover("bicycle", 40 - 1j * (side_m + 1.2), 0, 0, 5.0)]),
        "driver_stops_behind_a_queue": scene(
            vehicle, kmh((1.0, 50), (6.5, 0)), [standing("car", 3.75 * town + 4.2)], controls=braking
        ),
        "both_brake_for_a_light": scene(
            vehicle,
            kmh((1.0, 50), (6.0, 0)),
            [mover("car", 22, 0, 0, kmh((0.5, 50), (5, 0)))],
            controls=braking,
        ),
        "pedestrian_has_crossed": crossing(
            vehicle, 40, "pedestrian", side_m + 1.3, 4, FROM_THE_RIGHT, 5 * KMH
        ),
        "cyclist_crosses_behind": crossing(vehicle, 40, "bicycle", -side_m, 5.7, FROM_THE_RIGHT, 15 * KMH),
        "car_crosses_first": crossing(vehicle, 40, "car", 0, 2.6, FROM_THE_LEFT, 30 * KMH),
        "car_stops_in_a_side_road": crossing(
            vehicle, 50, "car", -side_m - 3.4, 3.6, FROM_THE_RIGHT, kmh((1, 30), (3.6, 0))
        ),
    }


def alarming(vehicle):
    """They look like a collision for a while. A warning is fair, and braking is not."""
    side_m = vehicle.body.width_m / 2
    return {
        "parked_where_a_bend_begins": scene(
            vehicle,
            40 * KMH,
            [standing("car", *on_bend(60, x, -side_m - 2.0)) for x in range(5, 40, 7)],
            profile(T, [(2.5, 0), (3.5, 1 / 60)]),
            vehicle.body.rear_axle_m - 3 * 40 * KMH,
        ),
        "pedestrian_stops_at_the_kerb": crossing(
            vehicle, 40, "pedestrian", -side_m - 1.0, 2.4, FROM_THE_RIGHT, kmh((1.8, 5), (2.4, 0))
        ),
        "cyclist_gives_way": crossing(
            vehicle, 40, "bicycle", -side_m - 2.4, 3.2, FROM_THE_RIGHT, kmh((1.2, 15), (3.2, 0))
        ),
    }


def dangerous(vehicle):
    """Each ends in a collision unless the vehicle brakes, and leaves room to stop."""
    side_m, town, slow = vehicle.body.width_m / 2, 50 * KMH, 25 * KMH
    swerves = mover("car", 18, 0, lane_change(1.0, 2.5, LANE_M, town), town)
    return {
        "slow_car_cuts_in": scene(
            vehicle, town, [mover("car", 33 + 1j * LANE_M, 0, lane_change(1, 2.5, -LANE_M, slow), slow)]
        ),
        "car_ahead_brakes_hard": scene(vehicle, town, [mover("car", 16.2, 0, 0, kmh((2, 50), (4.3, 0)))]),
        "car_ahead_brakes_gently": scene(vehicle, town, [mover("car", 14.2, 0, 0, kmh((1, 50), (8, 0)))]),
        "cut_out_shows_a_queue": scene(vehicle, town, [standing("car", 66), swerves]),
        "queue_of_three": scene(vehicle, town, [standing("car", x) for x in (56, 63, 70)]),
        "half_overlap": scene(vehicle, town, [standing("car", 56 - 1j * side_m)]),
        "standing_truck": scene(vehicle, town, [standing("truck", 60)]),
        "queue_in_a_bend": round_bend(vehicle, 70, 40, [standing("car", *on_bend(70, 52, 0))]),
        "driver_brakes_too_little": scene(
            vehicle, kmh((2, 50), (11, 0)), [standing("car", 56)], controls={"brake_pedal": [(2.0, 1.0)]}
        ),
        "cyclist_ahead": scene(vehicle, town, [mover("bicycle", 38 - 0.4j, 0, 0, 15 * KMH)]),
        "walker_ahead": scene(vehicle, town, [mover("pedestrian", 50 - 0.4j, 0, 0, 5 * KMH)]),
        "walker_towards_us": scene(vehicle, 40 * KMH, [mover("pedestrian", 50, 0, math.pi, 5 * KMH)]),
        "pedestrian_stops_in_the_lane": crossing(
            vehicle, 40, "pedestrian", 0, 2.4, FROM_THE_RIGHT, kmh((2.0, 5), (2.4, 0))
        ),
        "slow_walker": crossing(vehicle, 40, "pedestrian", 0, 4, FROM_THE_RIGHT, 3 * KMH),
        "runner_from_the_far_side": crossing(vehicle, 40, "pedestrian", 0, 4, FROM_THE_LEFT, 8 * KMH),
        "pedestrian_at_the_near_quarter": crossing(
            vehicle, 40, "pedestrian", -side_m / 2, 4, FROM_THE_RIGHT, 5 * KMH
        ),
        "pedestrian_at_the_far_quarter": crossing(
            vehicle, 40, "pedestrian", side_m / 2, 4, FROM_THE_RIGHT, 5 * KMH
        ),
        "child_from_behind_a_car": crossing(
            vehicle, 20, "child", 0, 4, FROM_THE_RIGHT, 5 * KMH, standing("car", -3.4 - 1j * (side_m + 1.9))
        ),
        "slow_bicycle": crossing(vehicle, 40, "bicycle", 0, 4, FROM_THE_RIGHT, 10 * KMH),
        "fast_bicycle_from_the_far_side": crossing(vehicle, 40, "bicycle", 0, 4, FROM_THE_LEFT, 22 * KMH),
        "bicycle_at_the_lowest_speed": crossing(vehicle, 20, "bicycle", 0, 4, FROM_THE_LEFT, 15 * KMH),
        "standing_car_at_10": scene(vehicle, 10 * KMH, [standing("car", 13.3)]),
    }

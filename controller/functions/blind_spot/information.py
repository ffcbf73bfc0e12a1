"""Whether one moving road user calls for the information signal (R151 5.3.1.4)."""

from typing import NamedTuple

from controller.config.blind_spot import BlindSpotConfig
from controller.functions import confidence
from controller.functions.blind_spot import reach, waiting
from controller.functions.blind_spot.flank import Flank, Placement
from controller.functions.situation import Situation
from controller.functions.swept_path import SweptPath, extrapolate
from controller.perception.objects import PROVEN, SEEN, Kind, Thing
from controller.units import KMH

_HALF_BICYCLE_M = 0.9  # sensors report the centre; R151 2.12 counts from the front
_RIDING_MPS, _STILL_RIDING_MPS = 1.05, 0.4  # R151's slowest bicycle does 1.25 m/s, and can read a sixth low
_R151_TRUCK_MPS = 34 * KMH  # R151 5.3.1, with its tolerance and sensor error
_PAVEMENT_LENIENCY = 6.0  # undoes what a pavement does to the belief
_SPEED_ERROR = 0.02  # of our own speed, which goes into theirs
_TOO_FAST_TO_TURN_MPS = 40 * KMH
_AZIMUTH_ERROR, _SHARP_WITHIN_M = 0.03, 8.0  # lateral error per metre of distance, beyond that distance
_HELD_LATERAL_M, _HELD_ALONG_M = 0.8, 2.0  # hysteresis
_IN_THE_ROAD_M, _LANE_EDGE_M = 2.1, 0.4
_SWING_OUT_M = 6.0  # the widest corridor of the 2017 turning tests
_MERGING_MPS, _MOST_MERGING_MPS, _MERGING_S = 0.6, 2.0, 1.5
_TURNING_OFF_MPS = 1.5
_CROSSING_MPS, _STILL_CROSSING_MPS = 0.65, 0.35
_CROSSING_SHARE = 0.4  # of the speed that must point at the vehicle's path
_WALKING_ACROSS_SHARE = 0.55  # at walking pace, noise alone swings the heading by 20 degrees
_SQUARELY_SHARE = 0.8
_BEND_CURVATURE = 1 / 100
_URGENT_S, _URGENT_MPS = 2.0, 2.2
_DELIBERATE_S, _DELIBERATE_WALKER_S = 1.8, 2.8  # to see what someone is, who is still some way off or slow
_PLAINLY = 0.85  # more belief in a cyclist than speed and echo alone can give
_CROSSING_S = 2.2
_CROSSING_AHEAD_M = 4.0  # what the driver cannot see over the dashboard
_CLOSE_CALL_S = 3.0  # between two road users' passing one spot
_ROLLING_MPS, _CLEAR_M = 0.3, 1.0
_PLAIN_VIEW_M = 15.0  # a cyclist who crosses further ahead than this is left to the driver
_PERSON_HALF_SIZE_M = 0.4 + 0.4j


class Finding(NamedTuple):
    code: str | None
    """None if there is nothing to tell."""
    reason: str
    """Completes "track 12 ..."."""


class InformationRule:
    def __init__(self, config: BlindSpotConfig, flank: Flank) -> None:
        self._config, self._flank = config, flank
        self._rode_up: set[int] = set()

    def assess(self, user: Thing, situation: Situation, held: bool, lit: bool) -> Finding:
        """`held` says that the user is being signalled, which widens every limit; `lit`, that anyone is."""
        if user.nothing > (confidence.HELD if held else confidence.URGENT):
            return Finding(None, user.doubt_text)
        if not held and user.moved < PROVEN:
            return Finding(None, "has not yet shown that it moves")
        rides = user.may_ride()
        if not rides and user.may_ride(confidence.LENIENCY):
            rides = held or (max(user.vehicle, user.roadside) > 0.5 and self._flank.turn_announced(situation))
        if self._config.inform_on_pavement:
            rides |= user.may_ride(1 + _PAVEMENT_LENIENCY * user.roadside**2)
        if not rides and user.vehicle > user.pedestrian * confidence.leniency(held):
            return Finding(None, "is a motor vehicle")
        if not held and self._shares_the_lane(user, situation):
            return Finding(None, "is in the vehicle's own lane")
        slow = user.paused or abs(user.velocity) < waiting.PUSHED_OFF_MPS
        if held and not slow and user.track not in self._rode_up:
            self._rode_up &= {other.track for other in situation.objects.movers}
            self._rode_up.add(user.track)
        rode_up = user.track in self._rode_up or waiting.surely_rode(user)
        if rides and slow and rode_up and waiting.waits(user, self._flank, self._config, situation):
            return Finding("waiting", "rode up and waits alongside")
        if not user.moving:
            return Finding(None, "has stopped")
        if not held and user.state != SEEN:
            return Finding(None, "is not seen at present")
        if not held and user.pedestrian > user.cyclist:
            # One who is more likely on foot counts as a rider only at the speeds that R151 tests.
            rides &= user.mean_speed > _RIDING_MPS - _SPEED_ERROR * situation.ego.speed
            rides &= situation.ego.speed < _R151_TRUCK_MPS or self._flank.indicating(situation)
        finding = self._conflict(user, rides, situation, held)
        if finding.code and not held and not self._is_urgent(user, situation):
            if user.nothing > confidence.AT_LEISURE:
                return Finding(None, user.doubt_text)
            if user.moved < 1 - confidence.AT_LEISURE:
                return Finding(None, "has not yet shown that it moves")
            on_pavement = self._flank.place(user.position).out_m > _IN_THE_ROAD_M
            wait_s = _DELIBERATE_WALKER_S if on_pavement and user.pedestrian > user.cyclist else _DELIBERATE_S
            if user.age_s < wait_s and not lit and user.cyclist < _PLAINLY and finding.code != "crossing":
                return Finding(None, "is new, and there is time to see what it is")
        return finding

    def _shares_the_lane(self, user: Thing, situation: Situation) -> bool:
        """Traffic well ahead, which the driver sees, and a likely car that follows."""
        flank = self._flank
        if user.position.real > reach.SUPPLEMENT_1_AHEAD_M:
            return flank.place(user.position).out_m < _LANE_EDGE_M
        if user.vehicle <= 0.5:
            return False
        at = flank.place_along_road(user, situation, False) or flank.place(user.position)
        return at.ahead_m < -flank.length_m and at.out_m < _CLEAR_M

    def _is_urgent(self, user: Thing, situation: Situation) -> bool:
        """Whether they ride beside the vehicle's front, or are about to."""
        if situation.t < _DELIBERATE_S and user.cyclist < _PLAINLY:
            return False  # at the start everything is new, and has no size yet
        velocity = user.steady_velocity
        back_m = max(reach.MAX_IMPACT_M + _HALF_BICYCLE_M, _URGENT_S * (velocity.real - situation.ego.speed))
        rides_along = velocity.real > max(_URGENT_MPS, 4 * abs(velocity.imag), 4 * abs(user.velocity.imag))
        # Nobody can appear from nowhere right at the side.
        if self._flank.place(user.position).out_m < _CLEAR_M:
            return False
        return rides_along and -back_m < user.position.real < _HALF_BICYCLE_M

    def _conflict(self, user: Thing, rides: bool, situation: Situation, held: bool) -> Finding:
        ego = situation.ego
        too_fast = reach.slowest_speed(ego.speed, ego.acceleration) > _TOO_FAST_TO_TURN_MPS
        if not held and too_fast and not self._flank.indicating(situation):
            return Finding(None, "is passed at a speed too high for a turn")
        # A signal starts on the steadier speed, and is held on the quicker one.
        placement = self._flank.place(user.position, user.velocity if held else user.steady_velocity)
        if rides:
            finding = self._riding_along(placement, situation, held)
            if not finding.code and (on_bend := self._flank.place_along_road(user, situation, held)):
                along_road = self._riding_along(on_bend, situation, held)
                finding = along_road if along_road.code else finding
        else:
            finding = self._walking_along(placement, situation, held)
        if not finding.code and self._crosses(user, placement, situation, held):
            return Finding(
                "crossing", f"moves towards the vehicle's path at {abs(user.velocity) / KMH:.1f} km/h"
            )
        if not finding.code and held and self._is_followed_closely(user, placement, situation):
            return Finding("ahead", "has just passed where the vehicle is about to go")
        return finding

    def _is_followed_closely(self, user: Thing, at: Placement, situation: Situation) -> bool:
        """Whether the vehicle is about to cross the line of a cyclist who could still stop on it."""
        speed, flank = situation.ego.speed, self._flank
        if user.kind is not Kind.CYCLIST or speed < _ROLLING_MPS or at.ahead_m < 0:
            return False
        cuts_across = at.out_m < _CLEAR_M and at.inward_mps > _STILL_CROSSING_MPS
        if not (cuts_across or (at.out_m < self._config.max_lateral_m and flank.turn_announced(situation))):
            return False
        return at.ahead_m < _CLOSE_CALL_S * max(at.forward_mps, speed) and at.out_m > -_SWING_OUT_M

    def _walking_along(self, at: Placement, situation: Situation, held: bool) -> Finding:
        """A radar cannot tell a walker from a slow scooter, so one who comes up this close counts."""
        doubt_m = 2 * _AZIMUTH_ERROR * max(-at.ahead_m - reach.MAX_IMPACT_M, 0.0)
        within_m = _IN_THE_ROAD_M + (_HELD_LATERAL_M if held else -doubt_m)
        close = 0 < at.out_m < within_m and -self._flank.length_m < at.ahead_m < 1
        if close and at.forward_mps > max(situation.ego.speed, _STILL_RIDING_MPS if held else _RIDING_MPS):
            return Finding("approaching", f"comes up close alongside at {at.forward_mps / KMH:.1f} km/h")
        return Finding(None, "is a pedestrian who is not heading into the vehicle's path")

    def _riding_along(self, at: Placement, situation: Situation, held: bool) -> Finding:
        if at.forward_mps < (_STILL_RIDING_MPS if held else _RIDING_MPS):
            return Finding(None, "is not riding in the vehicle's direction")
        if not held and abs(at.inward_mps) > at.forward_mps:
            return Finding(None, "is not riding along the vehicle")
        ego, flank = situation.ego, self._flank
        error_m = _AZIMUTH_ERROR * max(abs(at.ahead_m) - _SHARP_WITHIN_M, 0.0) + _HELD_LATERAL_M * held
        merging_m = (
            _MERGING_S * min(at.inward_mps, _MOST_MERGING_MPS) if at.inward_mps > _MERGING_MPS else 0.0
        )
        if not held and at.inward_mps < -_TURNING_OFF_MPS and at.ahead_m > reach.SUPPLEMENT_1_AHEAD_M:
            return Finding(None, "is turning off, well ahead")
        excess_m = at.out_m - merging_m - self._config.max_lateral_m - error_m
        if excess_m > 0 and not (held and excess_m < _SWING_OUT_M and flank.swung_out(situation)):
            return Finding(None, f"is too far out, at {at.out_m:.1f} m")
        # A vehicle that swings out points away from the cyclist, who then lies behind it or beyond.
        if at.out_m < -error_m / 2 and not (
            held and (flank.swung_out(situation) or flank.turning_in(situation))
        ):
            return Finding(None, f"is not on the {flank.side} side")
        behind_m, ahead_m = reach.reach(
            ego.speed, ego.acceleration, at.forward_mps, at.out_m, self._config.lead_s
        )
        if flank.indicating(situation):
            # The driver has said that a turn is coming, and will slow down for it.
            behind_m = min(behind_m, -_CLOSE_CALL_S * at.forward_mps)
        if held:
            behind_m = min(behind_m - _HELD_ALONG_M, -flank.length_m)
            ahead_m = max(ahead_m + _HELD_ALONG_M, reach.SUPPLEMENT_1_AHEAD_M)
        front_m, speed = at.ahead_m + _HALF_BICYCLE_M, f"{at.forward_mps / KMH:.1f} km/h"
        if front_m < behind_m:
            return Finding(
                None, f"is {-front_m:.0f} m behind, and a turn could meet it only within {-behind_m:.0f} m"
            )
        if front_m > ahead_m:
            return Finding(
                None, f"is {front_m:.0f} m ahead, and a turn could meet it only within {ahead_m:.0f} m"
            )
        if front_m > 0:
            return Finding("ahead", f"rides {front_m:.1f} m ahead at {speed}, where a turn could meet it")
        if at.forward_mps > ego.speed + _STILL_RIDING_MPS:
            return Finding("approaching", f"approaches from behind at {speed}")
        return Finding("alongside", f"rides alongside at {speed}, {at.out_m:.1f} m out")

    def _crosses(self, user: Thing, at: Placement, situation: Situation, held: bool) -> bool:
        ego, flank = situation.ego, self._flank
        inward = min(at.inward_mps, flank.place(0j, user.steady_velocity).inward_mps)
        sure_inward = inward - user.across_sigma_mps / 2 * (not held)
        share = _WALKING_ACROSS_SHARE if user.kind is Kind.PEDESTRIAN and not held else _CROSSING_SHARE
        if sure_inward < max(_STILL_CROSSING_MPS if held else _CROSSING_MPS, share * abs(user.velocity)):
            return False
        if at.out_m < -flank.half_width_m:
            return False
        speed = max(ego.speed, 0.0)
        if not held and at.ahead_m > _CROSSING_AHEAD_M:
            if at.out_m < 0:
                return False  # already straight ahead, where a lamp at the side would draw the eye away
            # Further ahead, in the driver's view, someone who follows a bend in the road heads across too.
            in_reach = at.ahead_m < _CROSSING_AHEAD_M + _CROSSING_S * speed
            in_reach &= user.kind is Kind.PEDESTRIAN or at.ahead_m < _PLAIN_VIEW_M
            if not in_reach or inward < _SQUARELY_SHARE * abs(user.velocity):
                return False
        if not held and speed > 0 and max(abs(ego.curvature), abs(ego.intended_curvature)) > _BEND_CURVATURE:
            # Mid-turn, everyone on the pavement points at the vehicle's axis: ask the swept path instead.
            path = SweptPath.predict(ego, ego.intended_curvature)
            meeting = path.meet(extrapolate(user.position, user.velocity), _PERSON_HALF_SIZE_M, slack_s=0.2)
            return meeting is not None and meeting.contact_s <= _CROSSING_S
        nose_m = _HALF_BICYCLE_M if user.kind is Kind.CYCLIST else _PERSON_HALF_SIZE_M.real
        arrival_s = max(at.out_m - nose_m - _HELD_LATERAL_M * held, 0.0) / inward
        if arrival_s > _CROSSING_S + self._config.lead_s * (user.kind is Kind.CYCLIST):
            return False
        ahead_m = at.ahead_m + (at.forward_mps - speed) * arrival_s
        exposed_m = flank.length_m if speed > 0 else reach.MAX_IMPACT_M
        return -exposed_m - 1 < ahead_m < _CROSSING_AHEAD_M + reach.REACTION_TIME_S * speed

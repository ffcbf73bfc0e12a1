"""UN R151, by the paragraphs of its original series."""

from controller.config import VehicleConfig
from hil.dossier.paragraphs import (
    ADMINISTRATIVE,
    COLD_START,
    DIRT,
    EMC,
    LAMPS,
    LIGHT,
    REAL_SENSORS,
    WEATHER,
    Paragraph,
    Regulation,
)

_TABLE_1, _TURNS = "r151/table1_case*", "r151-turning/turn*"
_CORNERS = "r151-limits/truck*"
_SOILED, _CLEANED = ("r151/soiling", "r151/soiling_at_rest"), ("r151/soiling_ignition",)
_SOILING = (*_SOILED, "r151/soiling*", *_CLEANED)
_LINE_D = (
    "Outside Table 1, line D can forbid a signal that another radius or point of impact needs by its line C, "
    "and a device cannot tell those tests apart. There line C has priority, and the run's finding reports "
    "the conflict in metres. The technical service must accept that."
)
_UNPLUGGED = (
    "The sensors and the vehicle's bus are unplugged. Loss of the controller's own supply, or of its link to "
    "the lamps, needs the hardware."
)
_SCENERY = tuple(
    f"road/{scene}"
    for scene in ("parked_cars", "parked_bicycles", "hedge", "guard_rail", "street_furniture", "corner_posts")
)


def _waiting_lamp(vehicle: VehicleConfig) -> str:
    if vehicle.blind_spot is None or not vehicle.blind_spot.waiting_lamp_s:
        return ""
    return (
        f"The lamp stays on for up to {vehicle.blind_spot.waiting_lamp_s:g} s for a cyclist who has stopped "
        "alongside, though 5.3.1.4 names moving bicycles only. The technical service must accept that; "
        "waiting_lamp_s = 0 is the strict reading."
    )


def _departures_in_informing(vehicle: VehicleConfig) -> str:
    if vehicle.blind_spot is None or vehicle.blind_spot.inform_on_pavement:
        return _LINE_D
    return (
        f"{_LINE_D} On a pavement, a rider at under about 7 km/h counts as a walker, and is signalled only "
        "once the driver indicates or turns in, or they head for the vehicle. That departs from this "
        "paragraph; inform_on_pavement = true is the strict reading."
    )


def _deactivation(vehicle: VehicleConfig) -> str:
    if vehicle.blind_spot is None or not vehicle.blind_spot.inform_during_fault:
        return DIRT
    return (
        f"{DIRT} While one sensor is soiled the others go on informing; "
        "inform_during_fault = false is the strict reading."
    )


_PARAGRAPHS = (
    Paragraph("0, 1, 2", "The introduction, the scope and the definitions.", unshown="They ask for no test."),
    Paragraph(
        "3, 4",
        "An application with drawings and a vehicle to test; the approval, its number and its mark.",
        unshown=ADMINISTRATIVE,
    ),
    Paragraph("5.1", "A vehicle with such a system meets 5.2 to 5.7.", unshown="See those paragraphs."),
    Paragraph("5.2", "Magnetic and electric fields do not impair the system.", unshown=EMC),
    Paragraph(
        "5.3.1 (moving)",
        "Tell the driver of a bicycle that a turn could endanger, early enough to stop short of its path.",
        (_TABLE_1, _TURNS),
        ("table1_*", "annex3"),
    ),
    Paragraph(
        "5.3.1 (at rest)",
        "At rest, tell the driver 1.4 s before an approaching bicycle gets to the front.",
        ("r151/static1", "r151/static2"),
        ("static1", "static2"),
    ),
    Paragraph(
        "5.3.1 (warning)",
        "Warn when the risk of a collision grows.",
        (_TURNS, "road/indicated_turn", "road/cut_in"),
    ),
    Paragraph(
        "5.3.1 (holding)",
        "Keep the information only while its conditions last, but keep it when the vehicle swings out.",
        (_TURNS, "road/swing_out", "r151/static2", "road/waiting_cyclist_leaves"),
        unshown=_waiting_lamp,
    ),
    Paragraph(
        "5.3.1.2",
        "The driver may switch the warning off. Each ignition brings it back.",
        ("r151/unmuted_by_ignition", "road/muted", "road/mute_ends_at_ignition"),
    ),
    Paragraph(
        "5.3.1.3",
        "Work from rest to 30 km/h going forward, in light above 15 lux.",
        (_CORNERS,),
        ("annex3",),
        unshown=LIGHT,
    ),
    Paragraph(
        "5.3.1.4",
        "Inform between the first and the last point of information, for a bicycle at 5 to 20 km/h, 0.9 to "
        "4.25 m out, that a normal turn would hit up to 6 m back. Going straight, also for one 0.25 to 0.9 m "
        "out that is level with the front wheel.",
        (_TABLE_1, _CORNERS, "r151/front_wheel"),
        ("table1_*", "annex3", "front_wheel"),
        unshown=_departures_in_informing,
    ),
    Paragraph(
        "5.3.1.5",
        "As few signals as possible for cones, signs, hedges, parked cars and other things that stand still.",
        ("r151/sign_and_cones", *_SCENERY),
        section="still-objects",
    ),
    Paragraph(
        "5.3.1.6",
        "Switch off when the sensors are soiled, show it, and come back unaided once they are clean.",
        _SOILING,
        section="faults",
        unshown=_deactivation,
    ),
    Paragraph(
        "5.3.1.7", "Tell the driver of a failure.", ("r151/failure_*",), section="faults", unshown=_UNPLUGGED
    ),
    Paragraph(
        "5.3.2",
        "Show, by simulation if wished, that it also works for bicycles and riders up to 36 % smaller.",
        ("r151-limits/small_*",),
        ("*",),
        section="small-bicycles",
        unshown="The smaller rider's echo is assumed to shrink with their area. It was not measured.",
    ),
    Paragraph(
        "5.3.1.1, 5.4",
        "The information is easy to see from the driver's seat, by day and night.",
        unshown=LAMPS,
    ),
    Paragraph(
        "5.4.2",
        "Its lamp is on the near side, over 30° from straight ahead of the driver's eyes.",
        ("r151/lamp_position",),
        unshown="This is worked out from the declared positions, not measured in the cab.",
        absent="The vehicle file gives no blind_spot.lamp_m and eye_m.",
    ),
    Paragraph(
        "5.5.1, 5.5.2",
        "The warning differs from the information, and is easily linked to the danger.",
        section="signals",
        unshown="How the warning looks and sounds must be judged in the cab.",
    ),
    Paragraph(
        "5.5.3",
        "Warn no sooner than a possible collision is detected, and not from the indicator alone. "
        "Explain the method.",
        ("r151/signals_at_rest", _TURNS, "road/walkers_at_the_lights"),
        section="strategy",
    ),
    Paragraph("5.6.1", "The failure signal is yellow, distinct, and seen by day and night.", unshown=LAMPS),
    Paragraph("5.6.2", "A signal shows for as long as the system is unavailable.", _SOILING, unshown=DIRT),
    Paragraph(
        "5.6.3",
        "The failure signal lights at ignition.",
        ("r151/lamp_check",),
        unshown=f"{COLD_START} A panel or a watchdog relay lights the failure lamp meanwhile.",
    ),
    Paragraph(
        "5.7.1",
        "An inspector can tell from the failure signal that the system works.",
        ("r151/lamp_check", "r151/failure_*_ignition"),
        section="faults",
        unshown=LAMPS,
    ),
    Paragraph(
        "6.1",
        "Document the design, the links to other systems, the strategy, fault detection and the worst cases.",
        section="design",
    ),
    Paragraph("6.2", "Test on a flat, dry road, from 0 to 45 °C, in safe visibility.", unshown=WEATHER),
    Paragraph(
        "6.3.1, 6.3.2",
        "Show that it works at every load, with the recommended tyre pressures.",
        unshown="Load changes a sensor's height and pitch, which the models hold fixed.",
    ),
    Paragraph(
        "6.3.3",
        "Test any timing that the driver can adjust at its latest setting.",
        section="strategy",
    ),
    Paragraph("6.4.1", "At rest, check the failure signals.", ("r151/lamp_check",), unshown=LAMPS),
    Paragraph(
        "6.4.2",
        "At rest, set off the information and the warning, and check them.",
        ("r151/signals_at_rest",),
        unshown=LAMPS,
    ),
    Paragraph(
        "6.5",
        "The dynamic test: in each case of Table 1, the information comes between lines D and C.",
        (_TABLE_1,),
        ("table1_*",),
    ),
    Paragraph(
        "6.5.8",
        "No information for the sign and the cones while the bicycle stands.",
        ("r151/sign_and_cones", _TABLE_1),
    ),
    Paragraph(
        "6.5.9, Annex 3",
        "The technical service may choose any other speeds and separation within the ranges.",
        (_CORNERS,),
        ("annex3",),
        unshown=_LINE_D,
    ),
    Paragraph(
        "6.5.10",
        "The signal is due 1.4 s ahead up to 5 km/h, at 5 m below 10 km/h, and at the stopping distance "
        "above 25 km/h.",
        (_CORNERS,),
        ("annex3",),
    ),
    Paragraph(
        "6.6.1",
        "At rest, a bicycle crosses 1.15 m ahead at 5 km/h: inform by the time it is 2 m away.",
        ("r151/static1",),
        ("static1",),
    ),
    Paragraph(
        "6.6.2",
        "At rest, a bicycle passes 2.75 m out at 20 km/h: inform by 7.77 m before the front.",
        ("r151/static2",),
        ("static2",),
    ),
    Paragraph(
        "6.7",
        "Show, by simulation if wished, that ordinary still objects give no signal, parked cars above all.",
        _SCENERY,
        section="still-objects",
    ),
    Paragraph(
        "6.8",
        "With any part disconnected, the failure signal comes on, stays on, and returns at each ignition.",
        ("r151/failure_*", "r151/failure_*_ignition"),
        unshown=_UNPLUGGED,
    ),
    Paragraph(
        "6.9.1",
        "With every sensor soiled, it switches off and shows it.",
        _SOILED,
        unshown=_deactivation,
    ),
    Paragraph(
        "6.9.2", "Cleaned and restarted, it works again within 60 s of driving.", _CLEANED, unshown=DIRT
    ),
    Paragraph(
        "2.12, 6.5, 6.6",
        "The tests are driven with the real system and an ISO 19206-4 target.",
        unshown=REAL_SENSORS,
    ),
    Paragraph(
        "7 to 11, Annex 2",
        "Changes of type, conformity of production, penalties, addresses and the approval mark.",
        unshown=ADMINISTRATIVE,
    ),
    Paragraph("Annex 1", "The form that communicates the authority's decision.", section="annex-1"),
)

REGULATION = Regulation(
    "R151",
    "Blind spot information",
    "r151",
    "For categories N2 over 8 t and N3, and on request for lighter N2, M2 and M3.",
    "The paragraphs are those of the original series, read in French. Supplement 1 is known from an "
    "unofficial copy only, and later supplements were not at hand.",
    _PARAGRAPHS,
)

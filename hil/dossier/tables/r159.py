"""UN R159. Its official text was not at hand."""

from hil.dossier.paragraphs import EMC, LAMPS, REAL_SENSORS, WEATHER, Paragraph, Regulation

_CROSSING, _STOPPING, _MOVING_OFF = "r159/crossing*", "r159/stopping*", "r159/moving_off*"

_PARAGRAPHS = (
    Paragraph("5.1", "Magnetic and electric fields do not impair the system.", unshown=EMC),
    Paragraph(
        "5.2",
        "At rest or going straight below 10 km/h, inform of pedestrians and cyclists from 0.8 m ahead to the "
        "far plane, warn when a collision is near, and keep quiet for other things.",
        (_CROSSING, _STOPPING, _MOVING_OFF, "r159/warning", "r159/queue", "r159/wall", "r159/pavement"),
        ("*",),
        section="strategy",
    ),
    Paragraph(
        "5 (signals)",
        "The information is optical, the warning has two modes, and a failure has a signal of its own.",
        section="signals",
        unshown=LAMPS,
    ),
    Paragraph("6.1", "Document the design and the strategy.", section="design"),
    Paragraph(
        "6.2, 6.3", "The track, the vehicle's state and the targets.", unshown=f"{REAL_SENSORS} {WEATHER}"
    ),
    Paragraph(
        "6.5",
        "Someone crosses at 3 to 5 km/h before the standing vehicle: inform from 0.5 m outside one side to "
        "0.5 m past the other, with no warning.",
        (_CROSSING,),
        ("crossing",),
    ),
    Paragraph(
        "6.6",
        "The vehicle stops behind a cyclist: inform through a wait of 10 s, until they have left the zone.",
        (_STOPPING,),
        ("stopping",),
    ),
    Paragraph(
        "6.7", "The same, but both set off together: inform for 15 m.", (_MOVING_OFF,), ("moving_off",)
    ),
    Paragraph(
        "6.8",
        "With any part disconnected, the failure signal comes on and stays on.",
        ("r159/failure_*",),
        section="faults",
        unshown="Only the sensors are unplugged. Loss of the controller's own supply needs the hardware.",
    ),
    Paragraph(
        "6.9",
        "With the sensors soiled it switches off and shows it, and it comes back once they are clean.",
        section="faults",
        unshown="No run soils the sensors while this function is judged.",
    ),
)

REGULATION = Regulation(
    "R159",
    "Moving off",
    "r159",
    "For categories M2, M3, N2 and N3.",
    "The official text was not at hand. The requirements come from an unofficial copy, and the paragraph "
    "numbers are unverified: check both, and look for paragraphs that this table lacks.",
    _PARAGRAPHS,
)

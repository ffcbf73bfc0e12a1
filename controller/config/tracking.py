"""The `[tracker]` table. The defaults suit automotive radars."""

from typing import Annotated

from msgspec import Meta

from controller.config.tables import Table


class TrackerConfig(Table, frozen=True, kw_only=True):
    capacity: Annotated[int, Meta(ge=8, le=1024)] = 256
    """Two full radars, and room for tracks that coast."""
    acceleration_noise: Annotated[float, Meta(ge=0.01, le=50)] = 1.0
    """In m2/s3: follows a bicycle that sprints or brakes at 3 m/s2."""
    gate: Annotated[float, Meta(ge=4, le=100)] = 22.0
    """Squared Mahalanobis distance that holds 99.98 % of true matches in four dimensions."""
    confirm_hits: Annotated[float, Meta(ge=1, le=20)] = 4.2
    """Sum of hits, each weighted by its existence: five good lists, which outlasts most ghosts."""
    tentative_coast_s: Annotated[float, Meta(ge=0.05, le=2)] = 0.25
    """Lets a new track miss two lists."""
    still_coast_s: Annotated[float, Meta(ge=0.1, le=10)] = 0.6
    """Scenery is cheap to find again."""
    moving_coast_s: Annotated[float, Meta(ge=0.1, le=10)] = 1.6
    """Carries a cyclist through a 1 s occlusion and the time that the radar needs to find them again."""

"""What the tests and the evidence both need to know of the sample collection."""

from pathlib import Path

_EXAMPLE = Path(__file__).parent.parent / "examples" / "toyota_rav4.toml"

RAV4_FILE = _EXAMPLE.read_text("utf-8").replace("_toyota_2017.dbc", "toyota_2017_pt.dbc")
"""The example, with the name that its vehicle's DBC file has in the sample collection."""

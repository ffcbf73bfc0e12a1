"""The evidence that a maker hands to a technical service, as one printable page."""

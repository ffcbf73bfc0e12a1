"""Where the device under test is."""

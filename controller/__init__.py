"""Everything that runs in the truck. `controller.core.Controller` is the place to start."""

__version__ = "0.2.0"

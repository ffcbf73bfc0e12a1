"""Sensor models. They see ground truth, and emit real CAN frames."""

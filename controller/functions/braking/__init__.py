"""The functions that act: emergency braking (UN R152) and turn braking."""

import sys

# python-can would import it, and pandas with it, which takes a guest half a minute.
sys.modules.setdefault("asammdf", None)

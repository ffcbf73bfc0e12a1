"""For each regulation: what each paragraph asks, and which runs show it."""

from hil.dossier.tables import r151, r152, r158, r159

REGULATIONS = (r151.REGULATION, r158.REGULATION, r159.REGULATION, r152.REGULATION)

"""EPANET's toolkit, and the hydraulic model that it reads."""

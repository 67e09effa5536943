"""Where sewage goes, and which way it runs."""

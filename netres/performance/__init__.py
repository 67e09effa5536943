"""From damage to lost service, by hydraulics or by connectivity."""

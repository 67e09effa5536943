"""Ways of finding the service at each moment of a history."""

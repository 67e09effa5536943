"""What a utility has to respond with: valves, segments, crews and priorities."""

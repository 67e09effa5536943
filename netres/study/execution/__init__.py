"""Running a study's blocks: stored for a restart, and on a cluster if asked."""

"""What pipes are made of, and whom they serve, from other files and from defaults."""

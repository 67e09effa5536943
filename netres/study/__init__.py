"""The study file, the pipelines that it drives, and the results folder."""

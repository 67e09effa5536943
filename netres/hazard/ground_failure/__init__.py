"""Permanent ground deformation that shaking sets off."""

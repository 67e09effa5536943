"""SWMM files, read as SWMM 5.2's own source reads them. SWMM itself is not run."""

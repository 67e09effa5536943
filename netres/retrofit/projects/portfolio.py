"""Projects in order of urgency."""

from dataclasses import dataclass
from itertools import compress

from netres.retrofit.measures import WITHIN, Project


@dataclass(frozen=True)
class Portfolio:
    """One project for each site, most urgent first. Those that are `chosen` lead."""

    projects: list[Project]
    chosen: int
    budget: float  # that they were chosen for

    def bought(self, budget: float) -> list[Project]:
        """For another budget: the projects in order, passing over any that no longer fit."""
        if budget == self.budget:
            return self.projects[: self.chosen]
        left, taken = budget * WITHIN, []
        for project in self.projects:
            taken.append(project.cost <= left)
            left -= project.cost * taken[-1]
        return list(compress(self.projects, taken))

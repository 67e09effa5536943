"""Ways to put measures in order of urgency. Each module here that defines RANKING is one."""

from netres.core.registry import by_name, offered
from netres.retrofit.rankings.base import Ranking

RANKINGS: dict[str, Ranking] = by_name(offered(__name__, "RANKING"))

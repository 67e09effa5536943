"""Ways to put measures in order of urgency. Each module here that defines RANKING is one."""

from netres.core.registry import offered
from netres.retrofit.rankings.base import Ranking

RANKINGS: dict[str, Ranking] = {ranking.name: ranking for ranking in offered(__name__, "RANKING")}

"""Which kernels each kind of work needs."""

from collections.abc import Callable

from skyroster_workers import visibility
from skyroster_workers.downlink import calls as downlink
from skyroster_workers.paper import calls as paper
from skyroster_workers.paper.baselines import calls as baselines
from skyroster_workers.pricing import calls as pricing
from skyroster_workers.pricing import drafts
from skyroster_workers.schedule import obstacles
from skyroster_workers.search import adopt, nadir
from skyroster_workers.search import calls as search
from skyroster_workers.visibility import aims
from skyroster_workers.warming import warm

Steps = tuple[Callable[[], None], ...]

COMMON: Steps = obstacles.warm_up, visibility.warm_up, aims.warm_up
INSERTING: Steps = search.warm_up, nadir.warm_up
PLUS: Steps = search.warm_up, pricing.warm_up, nadir.warm_up
DEALING: Steps = (downlink.warm_up,)
SWEEPING: Steps = drafts.warm_up, adopt.warm_up
PAPER: Steps = (paper.warm_up,)
BASELINES: Steps = baselines.warm_up, paper.warm_up


def warm_up_all() -> None:
    warm([*BASELINES, *SWEEPING, *PLUS, *DEALING, *COMMON])

"""Finding topics, and their number: split those that fit worst while held-out records become more likely."""

from collections.abc import Sequence

import numpy as np

from logquake_detectors.arrays import Floats
from logquake_detectors.topics.cells import Cells
from logquake_detectors.topics.inference import gibbs, refine
from logquake_detectors.topics.model import Topics
from logquake_detectors.topics.settings import ForecastSettings

MOST_TOPICS = 30
MOST_CELLS = 150_000
_MOST_GIBBS_RECORDS = 500_000
_SEARCH_RECORDS = 25_000
_MANY_TOPICS = 14
_SEARCH_TICKS = 336
_HELD_OUT = 0.2
_WORTH = 0.004
"""What a topic must add to the log-likelihood of the average held-out record."""


def fit_topics(
    cells: Cells, shape: Sequence[int], settings: ForecastSettings, start: Topics | None = None, rough: bool = False
) -> Topics:
    """Topics of the cells, heaviest first. `start` may hold those of earlier ticks, to go on from."""
    search = _Search(cells, shape, _SEARCH_RECORDS)
    found = search.grow(start, settings.topics)
    if not rough and _MANY_TOPICS <= len(found) < MOST_TOPICS and cells.total / cells.quantum > 2 * search.records:
        # Many topics may be more than the small sample can tell apart.
        found = _Search(cells, shape, 3 * _SEARCH_RECORDS).grow(found, settings.topics)
    if settings.inference == "gibbs":
        records = cells.records(_MOST_GIBBS_RECORDS)
        scale = cells.total / max(1, records.total)
        drawn = gibbs(records, shape, len(found))
        return Topics(tuple(table * scale for table in drawn.tables), scale).ranked()
    by_tick = np.repeat(found.tables[0], search.stride, axis=0)[: shape[0]] / search.stride
    return refine(cells.thinned(MOST_CELLS), Topics((by_tick, *found.tables[1:])), sweeps=8).ranked()


class _Search:
    """A sample of the records on coarser ticks, of which a part is held out."""

    def __init__(self, cells: Cells, shape: Sequence[int], records: int) -> None:
        self.stride = -(-shape[0] // _SEARCH_TICKS)
        self._shape = [-(-shape[0] // self.stride), *shape[1:]]
        self._random = np.random.default_rng(0)
        self.records = min(MOST_CELLS, max(records, 10 * sum(self._shape)))
        sample = cells.records(self.records)
        sample = Cells.of([sample.index[0] // self.stride, *sample.index[1:]], sample.count)
        sample = sample.take(self._random.permutation(len(sample)))
        held = self._random.binomial(sample.count, _HELD_OUT)
        self._train = Cells(sample.index, sample.count - held).take(held < sample.count)
        self._held = Cells(sample.index, held).take(held > 0)

    def grow(self, start: Topics | None, wanted: int | None) -> Topics:
        best = topics = self._begin(start)
        if wanted:
            while len(topics) < wanted:
                topics = self._split(topics, min(wanted - len(topics), 1 + len(topics) // 3))
            # One topic too many and back again undoes most bad splits.
            again = self._merge(self._split(topics, 1))
            return max(topics, again, key=self._score)
        score, failures = self._score(best), 0
        while len(topics) < MOST_TOPICS and failures < 2:
            topics = self._split(topics, min(MOST_TOPICS - len(topics), 1 + len(topics) // 3))
            failures += 1
            if (tried := self._score(topics)) > score:
                best, score, failures = topics, tried, 0
        while len(best) > 1 and (tried := self._score(fewer := self._merge(best))) > score:
            best, score = fewer, tried
        return best

    def _begin(self, start: Topics | None) -> Topics:
        if start is None:
            return Topics(tuple(self._train.sums(mode, size)[:, None] for mode, size in enumerate(self._shape)))
        steady = np.ones((self._shape[0], 1)) * start.volumes / self._shape[0]
        return refine(self._train, Topics((steady, *start.tables[1:]), start.quantum), sweeps=8)

    def _score(self, topics: Topics) -> float:
        activity = topics.members(0).T * ((topics.volumes + 1) / (topics.volumes + 1).sum())[:, None]
        likelihood = float(self._held.count @ np.log(topics.rates(self._held, activity)))
        return (likelihood - 3 * len(topics)) / max(1, self._held.total) - _WORTH * len(topics)

    def _split(self, topics: Topics, more: int) -> Topics:
        """Cut the topics whose modes are least independent, each along its strongest dependence."""
        cuts = self._cuts(topics)
        tables = [np.c_[table, np.zeros((len(table), more))] for table in topics.tables]
        for new, topic in enumerate(np.argsort([-gain for gain, _ in cuts], kind="stable")[:more], len(topics)):
            for table, side in zip(tables, cuts[topic][1], strict=True):
                table[:, new] = table[:, topic] * side
                table[:, topic] *= 1 - side
        return refine(self._train, Topics(tuple(tables)), sweeps=10)

    def _cuts(self, topics: Topics) -> list[tuple[float, list[Floats]]]:
        """For each topic, what a cut may gain, and by mode the share of each value that goes to one side.

        This is multiple correspondence analysis by power iteration, for all topics at once: each value is scored by
        the mean score of the values that it occurs with.
        """
        index, modes, count = self._train.index, range(len(self._shape)), len(topics)
        odds = np.prod([topics.members(mode)[index[mode]] for mode in modes], axis=0) * (topics.volumes + 1e-9)
        topic = (odds.cumsum(axis=1) < (self._random.random(len(odds)) * odds.sum(axis=1))[:, None]).sum(axis=1)
        topic = np.minimum(topic, count - 1)
        weight = self._train.count.astype(np.float64)
        keys = [index[mode].astype(np.intp) * count + topic for mode in modes]
        masses = [np.bincount(keys[m], weight, self._shape[m] * count).reshape(-1, count) for m in modes]
        volumes = masses[0].sum(axis=0) + 1e-9
        scores = [self._random.normal(size=mass.shape) for mass in masses]
        joint = np.sum([scores[mode].ravel()[keys[mode]] for mode in modes], axis=0)
        for _ in range(8):
            strength = np.zeros(count)
            for mode, (key, mass) in enumerate(zip(keys, masses, strict=True)):
                joint -= scores[mode].ravel()[key]
                # The 5 keeps a handful of records that share rare values from looking like the strongest pattern.
                score = np.bincount(key, weight * joint, mass.size).reshape(mass.shape) / (mass + 5)
                score -= (score * mass).sum(axis=0) / volumes
                size = np.sqrt((score**2 * mass).sum(axis=0) / volumes)
                scores[mode] = score / (size + 1e-9)
                joint += scores[mode].ravel()[key]
                strength += size**2
        gains = volumes * strength
        return [(gains[t], [0.5 + 0.49 * np.tanh(2 * score[:, t]) for score in scores]) for t in range(count)]

    def _merge(self, topics: Topics) -> Topics:
        """Join the two topics that lose least by it."""
        roots = [np.sqrt(topics.members(mode)) for mode in range(len(self._shape))]
        distance = np.sum([1 - root.T @ root for root in roots], axis=0)
        volumes = topics.volumes + 1e-9
        loss = distance * volumes * volumes[:, None] / (volumes + volumes[:, None])
        np.fill_diagonal(loss, np.inf)
        kept, gone = divmod(int(loss.argmin()), len(topics))
        tables = [table.copy() for table in topics.tables]
        for table in tables:
            table[:, kept] += table[:, gone]
        return refine(self._train, Topics(tuple(np.delete(table, gone, axis=1) for table in tables)), sweeps=5)

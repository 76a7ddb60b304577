"""Latent Dirichlet allocation over a table of episodes by types, and the choice of the number of topics."""

from typing import Literal

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel

Inference = Literal["gibbs", "variational"]

EPISODE_PRIOR = 0.1
TOPIC_PRIOR = 0.01

_CANDIDATES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40)
_FOLDS = 10
# The sampler's cost follows the messages, so a large table is thinned at random.
_MOST_TO_FIT = 300_000
_MOST_TO_CHOOSE = 20_000


def fit_lda(table: Ints, topics: int, inference: Inference, sweeps: int = 300) -> Floats:
    """Each topic's probabilities over the types."""
    rng = np.random.default_rng(0)
    if inference == "variational":
        from sklearn.decomposition import LatentDirichletAllocation

        model = LatentDirichletAllocation(
            topics, doc_topic_prior=EPISODE_PRIOR, topic_word_prior=TOPIC_PRIOR, max_iter=sweeps // 10, random_state=0
        )
        weights: Floats = model.fit(table).components_
    else:
        weights = _gibbs(_thinned(table, _MOST_TO_FIT, rng), topics, sweeps, rng) + TOPIC_PRIOR
    probabilities: Floats = weights / weights.sum(axis=1, keepdims=True)
    return probabilities


def mixtures(table: Ints, topics: Floats) -> Floats:
    """Each episode's shares of the topics (the paper's theta), by EM."""
    shares = np.full((len(table), len(topics)), 1 / len(topics))
    for _ in range(50):
        shares = shares * ((table / (shares @ topics)) @ topics.T) + EPISODE_PRIOR
        shares /= shares.sum(axis=1, keepdims=True)
    return shares


def choose_topics(table: Ints, inference: Inference) -> int:
    """The number with the best held-out likelihood in ten-fold cross-validation over every tenth episode.

    Half of a held-out episode's messages set its mixture, and the other half are scored.
    """
    rng = np.random.default_rng(0)
    table = _thinned(table, _MOST_TO_CHOOSE, rng)
    table = table[:, table.any(axis=0)]
    shown = rng.binomial(table, 0.5)
    fold = np.arange(len(table)) % _FOLDS
    likelihoods: dict[int, float] = {}
    best = 1
    for topics in (number for number in _CANDIDATES if number < len(table)):
        likelihoods[topics] = 0.0
        for out in (fold == number for number in np.unique(fold)):
            model = fit_lda(table[~out], topics, inference, sweeps=100)
            likelihoods[topics] += float(((table - shown)[out] * np.log(mixtures(shown[out], model) @ model)).sum())
        best = max(likelihoods, key=likelihoods.__getitem__)
        if sum(number > best for number in likelihoods) >= 3:
            break
    return best


def _thinned(table: Ints, most: int, rng: np.random.Generator) -> Ints:
    return table if table.sum() <= most else rng.binomial(table, most / table.sum())


def _gibbs(table: Ints, topics: int, sweeps: int, rng: np.random.Generator) -> Floats:
    """Counts by topic and type, averaged over the last tenth of the sweeps."""
    episodes, types = (np.repeat(index, table[table > 0]) for index in np.nonzero(table))
    assigned = rng.integers(topics, size=len(types))
    by_episode, by_type = np.zeros((len(table), topics)), np.zeros((table.shape[1], topics))
    np.add.at(by_episode, (episodes, assigned), 1)
    np.add.at(by_type, (types, assigned), 1)
    kept, total = max(1, sweeps // 10), np.zeros_like(by_type)
    for remaining in range(sweeps, 0, -1):
        sweep(episodes, types, assigned, by_episode, by_type, rng.random(len(types)))
        if remaining <= kept:
            total += by_type
    return total.T / kept


@kernel
def sweep(episodes: Ints, types: Ints, assigned: Ints, by_episode: Floats, by_type: Floats, draws: Floats) -> None:
    """One pass of collapsed Gibbs sampling: each message draws its topic given those of all the others."""
    kinds, topics = by_type.shape
    sizes, running = by_type.sum(axis=0) + kinds * TOPIC_PRIOR, np.empty(topics)
    for message in range(len(types)):
        episode, kind, topic = episodes[message], types[message], assigned[message]
        by_episode[episode, topic] -= 1
        by_type[kind, topic] -= 1
        sizes[topic] -= 1
        total = 0.0
        for other in range(topics):
            total += (by_episode[episode, other] + EPISODE_PRIOR) * (by_type[kind, other] + TOPIC_PRIOR) / sizes[other]
            running[other] = total
        topic = 0
        while topic < topics - 1 and running[topic] <= draws[message] * total:
            topic += 1
        assigned[message] = topic
        by_episode[episode, topic] += 1
        by_type[kind, topic] += 1
        sizes[topic] += 1

"""Train the network that chooses the period, on simulated stars and on any labelled ones.

Without options this makes weights from the repository's simulator alone. --labelled adds a folder
of catalogues, as scripts/catalogues.py describes them, of which the unseen third is left out. Give
the result to a search with --weights. Run it with scripts/train.
"""

import argparse
import pickle
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from catalogues import HERE, LABELS, Catalogues
from train_examples import COURSES, Lesson, simulated, thinned

from distperiod.searching.choosing import network
from distperiod.sky import populations
from distperiod.sky.examples import Example

_BATCH = 64
# A class matters less than the period. Labelled stars are few, so each is seen this many times.
_CLASS_WEIGHT, _REPEATS = 0.3, 2


def batches(lessons: list[Lesson], rng: np.random.Generator) -> Iterable[tuple[Any, ...]]:
    """Stars with about as many candidates, padded to one of a few sizes."""
    sizes = np.array([-(-len(lesson.right) // 20) * 20 for lesson in lessons])
    groups = []
    for size in np.unique(sizes):
        own = rng.permutation(np.flatnonzero(sizes == size))
        groups += [(size, own[at : at + _BATCH]) for at in range(0, len(own) - _BATCH + 1, _BATCH)]
    for size, own in (groups[index] for index in rng.permutation(len(groups))):
        features = np.zeros((_BATCH, size, lessons[0].features.shape[1]), np.float16)
        present, right = np.zeros((2, _BATCH, size), dtype=bool)
        for row, (numbers, good, _) in enumerate(lessons[index] for index in own):
            features[row, : len(good)], present[row, : len(good)], right[row, : len(good)] = (
                numbers,
                True,
                good,
            )
        yield features, present, right, np.array([lessons[index].label for index in own])


def trained(lessons: list[Lesson], epochs: int, seed: int) -> dict[str, Any]:
    """AdamW on the log probability of the right candidates together, and of their class."""
    import jax
    import jax.numpy as jnp
    import optax

    rng = np.random.default_rng(seed)
    sample = np.vstack([lesson.features[:, :-2] for lesson in lessons[::10]]).astype(np.float32)
    mean, scale = sample.mean(axis=0), sample.std(axis=0).clip(0.3)
    weights = {
        name: np.vstack([rng.normal(0, ins**-0.5, (ins, outs)), np.zeros(outs)]).astype(np.float32)
        for name, (ins, outs) in network.shapes(len(mean)).items()
    }
    shift, factor = (
        np.append(mean, [0, 0]).astype(np.float32),
        np.append(scale, [1, 1]).astype(np.float32),
    )
    steps = epochs * (len(lessons) // _BATCH)
    rate = optax.warmup_cosine_decay_schedule(0, 3e-3, steps // 20, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=0.1))

    def loss(weights: Any, features: Any, present: Any, right: Any, label: Any) -> Any:
        odds, classes = network.forward(weights, (features - shift) / factor, present, jnp)
        outcomes = jnp.concatenate([right, ~right.any(axis=1, keepdims=True)], axis=1)
        period = jax.nn.logsumexp(jnp.where(outcomes, odds, -1e9), axis=1)
        own = (classes * jax.nn.one_hot(label, classes.shape[2])[:, None]).sum(axis=2)
        kind = (own * right).sum(axis=1) / jnp.maximum(right.sum(axis=1), 1)
        return -(period + _CLASS_WEIGHT * kind).mean()

    @jax.jit
    def step(weights: Any, state: Any, *batch: Any) -> Any:
        value, slope = jax.value_and_grad(loss)(weights, *batch)
        change, state = optimiser.update(slope, state, weights)
        return optax.apply_updates(weights, change), state, value

    state = optimiser.init(weights)
    for epoch in range(epochs):
        losses = []
        for batch in batches(lessons, rng):
            weights, state, value = step(weights, state, *batch)
            losses.append(value)
        print(f"Pass {epoch + 1} of {epochs}: loss {np.mean(losses):.3f}", flush=True)
    found = {name: np.array(matrix) for name, matrix in weights.items()}
    # The first layer takes over the scaling of the features.
    found["first"][:-1] /= scale[:, None]
    found["first"][-1] -= mean @ found["first"][:-1]
    return found


def labelled(catalogues: Catalogues, name: str, most: int) -> list[Example]:
    entry = catalogues.entry(name)
    truth = catalogues.truth(name).query(LABELS.get(name, {}).get("where", "period_days > 0"))
    periods = truth.set_index("object_id").period_days.dropna()
    curves = [curve for curve in catalogues.curves(name, "seen") if curve.object_id in periods]
    return [
        Example(
            curve, *entry["periods"], (periods[curve.object_id],), entry.get("tolerance", 0), ""
        )
        for curve in curves[:most]
    ]


def kept(
    cache: Path | None, name: str, make: Callable[[], Iterable[Lesson | None]]
) -> list[Lesson]:
    """The lessons, from the cache if it has them."""
    path = cache and cache / f"{name}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    lessons = list(filter(None, make()))
    print(f"{name}: {len(lessons):,} stars, with the right period among the candidates of "
          f"{np.mean([lesson.right.any() for lesson in lessons]):.1%}", flush=True)  # fmt: skip
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(lessons))
    return lessons


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=network.SHIPPED)
    parser.add_argument("--scale", type=float, default=1.0, help="on the number of simulated stars")
    parser.add_argument("--epochs", type=int, default=8)
    parser.add_argument("--networks", type=int, default=4, help="trained apart, and averaged")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--populations", type=Path, default=populations.SHIPPED)
    parser.add_argument("--labelled", type=Path, help="folder of catalogues")
    parser.add_argument("--names", nargs="*", help="those of its catalogues to use (default: all)")
    parser.add_argument(
        "--plan", type=Path, default=HERE / "score.toml", help="their period ranges"
    )
    parser.add_argument("--most", type=int, default=450, help="stars of each catalogue")
    parser.add_argument("--copies", type=int, default=2, help="of each; all but one are thinned")
    parser.add_argument("--cache", type=Path, help="folder that keeps the searches for another run")
    parser.add_argument("--workers", type=int, default=2)
    return parser.parse_args()


def main() -> None:
    given, lessons = parse(), []
    with ProcessPoolExecutor(given.workers) as pool:
        for name, (count, *_) in COURSES.items():
            job = partial(simulated, seed=given.seed, populations=given.populations, course=name)
            count = round(count * given.scale)
            for first in range(0, count, 5000):
                numbers = range(first, min(first + 5000, count))
                make = partial(pool.map, job, numbers, chunksize=50)
                lessons += kept(given.cache, f"{name}-{given.seed}-{first}-{numbers.stop}", make)
        catalogues = given.labelled and Catalogues(given.labelled, given.plan)
        for name in (catalogues and (given.names or catalogues.names)) or ():
            stars = labelled(catalogues, name, given.most)
            for copy in range(given.copies if stars else 0):
                make = partial(pool.map, partial(thinned, copy=copy), stars, chunksize=4)
                lessons += _REPEATS * kept(given.cache, f"{name}-{copy}", make)
    seeds = (given.seed * given.networks + number for number in range(given.networks))
    with ProcessPoolExecutor(given.workers) as pool:
        found = list(pool.map(partial(trained, lessons, given.epochs), seeds))
    with given.out.open("wb") as file:
        np.savez_compressed(file, **{name: np.array([f[name] for f in found]) for name in found[0]})


if __name__ == "__main__":
    main()

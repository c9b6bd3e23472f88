"""Merges nearby points, so that a large problem can be laid out as a small one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, chunks, first_of_each, pair_keys, smallest, totals
from ..travel.costs import Coordinates
from .instance import Instance
from .nearby import nearest_sites
from .run import Run


def group_points(instance: Instance, count: int, run: Run, labels: Ints | None = None) -> Ints:
    """(n,) labels of about `count` groups, each within one group of the `labels` given."""
    if labels is None:
        labels = np.unique(np.ceil(instance.copies), return_inverse=True)[1]
    positions = instance.point_positions
    if positions is None:
        landmark = _nearest_landmark(instance, count, run)
        return np.unique(pair_keys(landmark, labels, labels.max() + 1), return_inverse=True)[1]
    axes = np.ascontiguousarray((positions - positions.mean(axis=0)).T)
    while labels.max() + 1 < count:
        run.poll()
        finer = _split(instance, axes, labels, count)
        if finer is None:
            break
        labels = finer
    return labels


def _split(instance: Instance, axes: Floats, labels: Ints, count: int) -> Ints | None:
    """Cut the widest and heaviest groups in two, across their longest axis."""
    size = labels.max() + 1
    weight = instance.weight + 1e-3
    mass = totals(labels, weight, size)
    offsets = np.array(
        [axis - (totals(labels, weight * axis, size) / mass)[labels] for axis in axes]
    )
    spreads = np.array([totals(labels, weight * offset**2, size) for offset in offsets])
    beyond = offsets[spreads.argmax(axis=0)[labels], np.arange(instance.n)] > 0
    moving = np.bincount(labels[beyond], minlength=size)
    divisible = np.flatnonzero((moving > 0) & (moving < np.bincount(labels)))
    if not len(divisible):
        return None
    priority = np.sqrt(spreads.sum(axis=0))
    priority /= priority.mean() + 1e-300
    if instance.limited:
        load = totals(labels, instance.workload, size)
        priority += load / (load.mean() + 1e-300)
    chosen = divisible[smallest(-priority[divisible], min(count - size, size // 2 + 1))]
    new = np.full(size, -1)
    new[chosen] = size + np.arange(len(chosen))
    return np.where(beyond & (new[labels] >= 0), new[labels], labels)


def _nearest_landmark(instance: Instance, count: int, run: Run) -> Ints:
    """(n,) each point's two cheapest among a sample of sites, as one label."""
    sample = run.random.permutation(instance.m)[: max(2, count // 4)]
    labels = []
    for points in chunks(np.arange(instance.n), len(sample)):
        run.poll()
        block = instance.block(points, sample)
        first = block.argmin(axis=1)
        block[np.arange(len(points)), first] = np.inf
        labels.append(pair_keys(first, block.argmin(axis=1), len(sample)))
    return np.concatenate(labels)


def merged(instance: Instance, labels: Ints) -> Instance:
    """An instance with one divisible point for each group, and all the sites."""
    size = labels.max() + 1
    weight, workload, worth = (
        totals(labels, values, size)
        for values in (instance.weight, instance.workload, instance.worth)
    )
    share = instance.workload + 1e-12
    copies = totals(labels, share * instance.copies, size) / totals(labels, share, size)
    costs, positions = instance.costs, instance.point_positions
    if positions is None:
        rows = instance.rows[first_of_each(labels, -instance.weight)]
    else:
        sums = [totals(labels, instance.weight * axis, size) for axis in positions.T]
        centres = np.column_stack(sums) / weight[:, None]
        if isinstance(costs, Coordinates):
            costs = Coordinates(centres, costs.sites, on_earth=costs.on_earth)
            rows = np.arange(size)
        else:
            away = np.linalg.norm(positions - centres[labels], axis=1)
            rows = instance.rows[first_of_each(labels, away)]
    return replace(
        instance,
        costs=costs,
        rows=rows,
        fractional=True,
        weight=weight,
        workload=workload,
        copies=np.round(copies, 9),
        worth=worth,
    )


def representative_sites(instance: Instance, run: Run) -> Ints:
    """Sites enough for a merged instance: those nearest its points, and all that it cannot lack."""
    if instance.m <= instance.n:
        return np.arange(instance.m)
    near = nearest_sites(instance)
    shuffled = run.random.permutation(instance.m)
    spare = [near, np.flatnonzero(instance.fixed)]
    for limit in (-instance.upper, instance.lower):
        if limit.min() < limit.max() or len(np.unique(near)) < 2 * instance.k:
            spare.append(shuffled[np.argsort(limit[shuffled], kind="stable")[: 2 * instance.k]])
    return np.unique(np.concatenate(spare))

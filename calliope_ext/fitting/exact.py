"""The best breakpoints among the curve's own points, by dynamic programming."""

import numpy as np

from calliope_ext.fitting.samples import STRAIGHT, Fit, Samples

_MAX_ROWS = 1500  # time and memory grow with the square of the rows searched at once
_MAX_ROWS_JOINT_SHAPES = 200  # and with the cube where several columns each keep a shape
_MAX_STATES = 2e7
_ZOOM_ROWS = 200
_BLOCK = 32  # rows worked on at once, few enough to stay in the processor's cache


def exact(samples: Samples, count: int) -> Fit:
    """The least-error choice of at most `count` rows as breakpoints."""
    fit = _search(samples, count, _MAX_ROWS, keep_shape=False)
    if samples.keeps_shape(fit):
        return fit
    limit = _MAX_ROWS if np.count_nonzero(samples.bends) == 1 else _MAX_ROWS_JOINT_SHAPES
    return _search(samples, count, min(limit, int(np.sqrt(_MAX_STATES / count))), keep_shape=True)


def best_rows(samples: Samples, rows: np.ndarray, count: int, keep_shape: bool) -> np.ndarray:
    """The best choice of at most `count` of `rows`, with the first and the last."""
    errors = _chord_errors(samples, rows)
    if not (keep_shape and samples.bends.any()):
        return rows[shortest_path(errors, count)]
    load, convex = samples.load[rows], (samples.bends[:, None] * samples.flows)[samples.bends != 0]
    rises = convex[:, None, rows] - convex[:, rows, None]
    slopes = rises / (load - load[:, None] + np.eye(len(rows)))
    return rows[_shortest_bending_path(errors, slopes, count)]


def shortest_path(errors: np.ndarray, count: int) -> list[int]:
    """The path of at most `count` nodes from first to last, where i to j costs `errors[i, j]`."""
    best, came_from = errors[0], []
    arriving = np.ascontiguousarray(errors.T)
    for _ in range(count - 2):
        through = arriving + best
        came_from.append(through.argmin(axis=1))
        longer = through[np.arange(len(best)), came_from[-1]]
        came_from[-1][longer >= best] = -1
        best = np.minimum(best, longer)
    path = [len(best) - 1]
    for step in reversed(came_from):
        if step[path[-1]] >= 0:
            path.append(step[path[-1]])
    return [0, *reversed(path)]


def _search(samples: Samples, count: int, limit: int, keep_shape: bool) -> Fit:
    """Search all rows or, past `limit`, an even spread and then ever closer around its best."""
    total = len(samples.load)
    chosen = best_rows(samples, samples.spread_rows(limit), count, keep_shape)
    if total > limit:
        reach = max(2, _ZOOM_ROWS // (2 * count))
        step = -(-total // limit)
        while step:
            for _ in range(10):
                near = chosen[:, None] + step * np.arange(-reach, reach + 1)
                before = chosen
                chosen = best_rows(samples, np.unique(near.clip(0, total - 1)), count, keep_shape)
                if np.array_equal(chosen, before):
                    break
            step //= 2
    return samples.on_curve(samples.load[chosen])


def _chord_errors(samples: Samples, rows: np.ndarray) -> np.ndarray:
    """Return the error of the chord between each two rows, over all the samples between them."""
    load, flows = samples.load[rows], samples.flows[:, rows]
    load_sums, flow_sums = samples.load_sums[:, rows], samples.flow_sums[..., rows]
    errors = np.full((len(rows), len(rows)), np.inf)
    for top in range(0, len(rows) - 1, _BLOCK):
        starts, ends = np.s_[..., top : top + _BLOCK, None], np.s_[..., None, top + 1 :]
        start, first = load[starts], flows[starts]
        width = load[ends] - start
        slope = (flows[ends] - first) / np.where(width > 0, width, 1)
        n, x, xx = load_sums[ends] - load_sums[starts]
        y, xy, yy = flow_sums[ends] - flow_sums[starts]
        u = x - start * n  # the sum of load - start
        uu = xx - start * (x + u)
        error = yy + first * (first * n - 2 * y)
        error += slope * (slope * uu - 2 * (xy - start * y - first * u))
        errors[top : top + _BLOCK, top + 1 :] = np.where(width > 0, error.sum(axis=0), np.inf)
    return errors


def _shortest_bending_path(errors: np.ndarray, slopes: np.ndarray, count: int) -> list[int]:
    """Find the shortest path along which none of `slopes[:, i, j]` falls from step to step."""
    size = len(errors)
    best = np.full((count - 1, size, size), np.inf)  # [p, j, i]: p + 1 pieces, the last from i to j
    best[0, :, 0] = errors[0]
    for node in range(1, size - 1):
        arriving, leaving = slopes[:, :node, node], slopes[:, node, node + 1 :] + STRAIGHT
        so_far = best[:-1, node, :node]
        if len(slopes) == 1:  # the pieces that may come before are a prefix in order of slope
            order = arriving[0].argsort()
            allowed = arriving[0, order].searchsorted(leaving[0], side="right")
            cheapest = np.minimum.accumulate(so_far[:, order], axis=1)[:, allowed - 1]
            cheapest[:, allowed == 0] = np.inf
        else:
            fits = (arriving[:, :, None] <= leaving[:, None, :]).all(axis=0)
            cheapest = np.where(fits, so_far[:, :, None], np.inf).min(axis=1)
        best[1:, node + 1 :, node] = cheapest + errors[node, node + 1 :]

    pieces, node = divmod(int(best[:, -1].argmin()), size)
    path = [size - 1, node]
    for piece in reversed(range(pieces)):
        after, node = path[-2:]
        fits = (slopes[:, :, node] <= slopes[:, node, after, None] + STRAIGHT).all(axis=0)
        path.append(int(np.where(fits, best[piece, node], np.inf).argmin()))
    return path[::-1]

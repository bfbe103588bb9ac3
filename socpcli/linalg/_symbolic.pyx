"""The structure of a Cholesky factor. Graphs are in compressed rows; a node stands for `weight` columns."""

import numpy as np

cdef enum:
    WIDEST = 96  # Wide enough for BLAS-3 to reach its speed, narrow enough for plain loops on the diagonal.
    FREE_ZEROS = 2  # Storing this many zeros costs no more than handling another supernode.
    ZERO_SHARE = 16  # Beyond those, one entry in this many may be a stored zero.
    TALL = 16  # Columns this long gain from BLAS when they are gathered side by side.
    WIDEST_GATHERING = 36


def block_graph(const int[::1] block_of, const int[::1] rows, const int[::1] columns, int count):
    """The graph that joins two blocks wherever an entry (row, column) does."""
    cdef Py_ssize_t e, at, start = 0, kept = 0
    cdef int i, j
    cdef int[::1] starts = np.zeros(count + 2, np.int32)
    cdef int[::1] neighbours = np.empty(2 * rows.shape[0], np.int32)
    cdef int[::1] met = np.full(count, -1, np.int32)
    with nogil:
        for e in range(rows.shape[0]):
            starts[block_of[rows[e]] + 2] += 1
            starts[block_of[columns[e]] + 2] += 1
        for i in range(count):
            starts[i + 2] += starts[i + 1]
        for e in range(rows.shape[0]):
            i, j = block_of[rows[e]], block_of[columns[e]]
            neighbours[starts[i + 1]] = j
            starts[i + 1] += 1
            neighbours[starts[j + 1]] = i
            starts[j + 1] += 1
        for i in range(count):
            for at in range(start, starts[i + 1]):
                if neighbours[at] != i and met[neighbours[at]] != i:
                    met[neighbours[at]] = i
                    neighbours[kept] = neighbours[at]
                    kept += 1
            start = starts[i + 1]
            starts[i + 1] = kept
    return np.asarray(starts[:count + 1]), np.array(neighbours[:kept])


cdef int[::1] inverse(const int[::1] order):
    cdef int[::1] place = np.empty(order.shape[0], np.int32)
    cdef int k
    for k in range(order.shape[0]):
        place[order[k]] = k
    return place


def elimination_tree(const int[::1] starts, const int[::1] neighbours, const int[::1] order):
    """An order with the same fill in which every subtree is contiguous, and the parent of each place."""
    cdef int count = order.shape[0], k, i, above, next_root
    cdef Py_ssize_t at
    cdef int[::1] place = inverse(order)
    cdef int[::1] parent = np.full(count, -1, np.int32), ancestor = np.full(count, -1, np.int32)
    cdef int[::1] size = np.ones(count, np.int32), free_place = ancestor
    cdef int[::1] new_order = np.empty(count, np.int32), new_parent = np.empty(count, np.int32)
    with nogil:
        for k in range(count):
            for at in range(starts[order[k]], starts[order[k] + 1]):
                i = place[neighbours[at]]
                while 0 <= i < k:  # Climb to the root so far, and shorten the path for next time.
                    above = ancestor[i]
                    ancestor[i] = k
                    if above < 0:
                        parent[i] = k
                        size[k] += size[i]
                    i = above
        next_root = count - 1
        for k in range(count - 1, -1, -1):  # Each node takes the last free place of its parent's range.
            if parent[k] < 0:
                place[k] = next_root
                next_root -= size[k]
            else:
                place[k] = free_place[parent[k]]
                free_place[parent[k]] -= size[k]
            free_place[k] = place[k] - 1
            new_order[place[k]] = order[k]
            new_parent[place[k]] = place[parent[k]] if parent[k] >= 0 else -1
    return np.asarray(new_order), np.asarray(new_parent)


def column_heights(
    const int[::1] starts,
    const int[::1] neighbours,
    const int[::1] weights,
    const int[::1] order,
    const int[::1] parent,
):
    """The weight of the factor's entries below each place of a postorder (Gilbert, Ng and Peyton).

    Row i of the factor is a subtree. Add its weight at each neighbour, take it off where the paths from
    two successive neighbours meet and at i itself, and the sums over subtrees are the heights.
    """
    cdef int count = order.shape[0], k, i, root, node, above
    cdef Py_ssize_t at
    cdef int[::1] place = inverse(order)
    cdef int[::1] previous = np.full(count, -1, np.int32), ancestor = np.arange(count, dtype=np.int32)
    cdef long long[::1] height = np.zeros(count, np.int64)
    with nogil:
        for k in range(count):
            for at in range(starts[order[k]], starts[order[k] + 1]):
                i = place[neighbours[at]]
                if i < k:
                    continue
                root = node = previous[i] if previous[i] >= 0 else i
                while ancestor[root] != root:
                    root = ancestor[root]
                while node != root:
                    above = ancestor[node]
                    ancestor[node] = root
                    node = above
                height[k] += weights[neighbours[at]]
                height[root] -= weights[neighbours[at]]
                previous[i] = k
            if parent[k] >= 0:
                ancestor[k] = parent[k]
                height[parent[k]] += height[k]
    return np.asarray(height)


def supernodes(const int[::1] parent, const int[::1] weights, const long long[::1] heights):
    """Group the places of a postorder into supernodes, each named by its last place.

    A child joins its parent when that stores few zeros. Tall children that stay apart join one another.
    """
    cdef int count = parent.shape[0], k, child, gathering
    cdef long long added, front
    cdef int[::1] last_child = np.full(count, -1, np.int32), sibling = np.empty(count, np.int32)
    cdef int[::1] leader = np.arange(count, dtype=np.int32), width = np.array(weights)
    cdef long long[::1] zeros = np.zeros(count, np.int64)
    with nogil:
        for k in range(count):
            if parent[k] >= 0:
                sibling[k] = last_child[parent[k]]
                last_child[parent[k]] = k
            child, gathering, front = last_child[k], -1, weights[k] + heights[k]
            while child >= 0:
                added = zeros[child] + width[child] * (width[k] + heights[k] - heights[child])
                if width[child] + width[k] <= WIDEST and ZERO_SHARE * (zeros[k] + added - FREE_ZEROS) <= (
                    (width[child] + width[k]) * (heights[k] + (width[child] + width[k]) // 2)
                ):
                    leader[child] = k
                    width[k] += width[child]
                    zeros[k] += added
                elif heights[child] >= TALL and 4 * heights[child] >= 3 * front:
                    if gathering >= 0 and width[gathering] + width[child] <= WIDEST_GATHERING:
                        leader[child] = gathering
                        width[gathering] += width[child]
                    else:
                        gathering = child
                child = sibling[child]
        for k in range(count - 1, -1, -1):
            leader[k] = leader[leader[k]]
    return np.asarray(leader)


def row_structure(
    const int[::1] starts,
    const int[::1] neighbours,
    const int[::1] weights,
    const int[::1] order,
    const int[::1] supernode_of,
    int supernode_count,
):
    """The rows below each supernode, in order, and the updates that each one takes from earlier ones.

    An update is (source, first, stop): that range of the source's rows lies in the supernode's columns.
    """
    cdef int[::1] place = inverse(order)
    cdef int[::1] parent = np.full(supernode_count, -1, np.int32)
    cdef int[::1] met = np.empty(supernode_count, np.int32), filled = np.empty(supernode_count, np.int32)
    cdef int[::1] open_update = np.empty(supernode_count, np.int32)
    cdef long long[::1] row_starts = np.zeros(supernode_count + 1, np.int64)
    cdef int[::1] update_starts = np.zeros(supernode_count + 1, np.int32)
    cdef int[::1] rows = np.empty(0, np.int32)
    cdef int[:, ::1] updates = np.empty((0, 3), np.int32)
    cdef int k, s, target, row, weight, r, update_count, writing
    cdef Py_ssize_t at
    for writing in range(2):  # Count first, then write.
        met[:], filled[:], open_update[:] = -1, 0, -1
        row = update_count = 0
        for k in range(order.shape[0]):
            target, weight = supernode_of[k], weights[order[k]]
            for at in range(starts[order[k]], starts[order[k] + 1]):
                s = supernode_of[place[neighbours[at]]]
                while s < target and met[s] != k:  # The row is in every supernode on the way up.
                    met[s] = k
                    if open_update[s] < update_starts[target]:
                        open_update[s] = update_count
                        update_count += 1
                        if writing:
                            updates[open_update[s], 0], updates[open_update[s], 1] = s, filled[s]
                    if writing:
                        for r in range(weight):
                            rows[row_starts[s] + filled[s] + r] = row + r
                        updates[open_update[s], 2] = filled[s] + weight
                    filled[s] += weight
                    if parent[s] < 0:
                        parent[s] = target
                    s = parent[s]
            row += weight
            update_starts[target + 1] = update_count
        if not writing:
            for s in range(supernode_count):
                row_starts[s + 1] = row_starts[s] + filled[s]
            rows = np.empty(row_starts[supernode_count], np.int32)
            updates = np.empty((update_count, 3), np.int32)
    return tuple(map(np.asarray, (row_starts, rows, update_starts, updates)))


def lower_triangle(const int[::1] place, const int[::1] block_of, const int[::1] rows, const int[::1] columns):
    """Sort entries into the columns of the permuted lower triangle: its starts, its rows, each entry's slot.

    An entry within a diagonal block stays on its own side of the diagonal.
    """
    cdef Py_ssize_t e
    cdef int i, j
    cdef int[::1] starts = np.zeros(place.shape[0] + 2, np.int32)
    cdef int[::1] lower_rows = np.empty(rows.shape[0], np.int32), slots = np.empty(rows.shape[0], np.int32)
    with nogil:
        for e in range(rows.shape[0]):
            i, j = place[rows[e]], place[columns[e]]
            slots[e] = j if block_of[rows[e]] == block_of[columns[e]] else min(i, j)  # For now, its column.
            starts[slots[e] + 2] += 1
        for j in range(place.shape[0]):
            starts[j + 2] += starts[j + 1]
        for e in range(rows.shape[0]):
            j = slots[e]
            slots[e] = starts[j + 1]
            lower_rows[slots[e]] = place[rows[e]] + place[columns[e]] - j
            starts[j + 1] += 1
    return np.asarray(starts[:place.shape[0] + 1]), np.asarray(lower_rows), np.asarray(slots)


def subtree_sums(const int[::1] parent, const double[::1] values):
    """The sum of the values over each node's subtree. Parents come after their children."""
    cdef double[::1] sums = np.array(values)
    cdef int k
    for k in range(parent.shape[0]):
        if parent[k] >= 0:
            sums[parent[k]] += sums[k]
    return np.asarray(sums)


def subtree_roots(const int[::1] parent, const char[::1] is_top):
    """For each node below the top of the tree, its highest ancestor that is below it too; -1 for the top."""
    cdef int[::1] roots = np.empty(parent.shape[0], np.int32)
    cdef int k
    for k in range(parent.shape[0] - 1, -1, -1):
        roots[k] = -1 if is_top[k] else k if parent[k] < 0 or is_top[parent[k]] else roots[parent[k]]
    return np.asarray(roots)

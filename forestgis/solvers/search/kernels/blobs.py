"""An order of units in which each compact group follows the last."""

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.search.kernels.records import ModelArrays


@kernel
def grow_blobs(
    arrays: ModelArrays,
    area: Array,
    kinds: Array,
    seeds: Array,
    size: float,
    taken: Array,
    order: Array,
) -> None:
    """Fill `order` by growing groups of one kind from the seeds, breadth first, up to `size`."""
    done = found = 0
    for seed in seeds:
        if taken[seed]:
            continue
        taken[seed], order[found], total = True, seed, area[seed]
        found += 1
        while done < found:
            unit = order[done]
            done += 1
            for link in range(arrays.first_link[unit], arrays.first_link[unit + 1]):
                other = arrays.links[link].unit
                if not taken[other] and kinds[other] == kinds[seed] and total + area[other] <= size:
                    taken[other], order[found] = True, other
                    total += area[other]
                    found += 1

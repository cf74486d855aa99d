"""Groups of units that all touch each other, and together have more than one share."""

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.bounds.kernels.writing import Ground, Sheet, end_row, put


@kernel
def find_cliques(ground: Ground, sheet: Sheet, columns: Array, share: Array, least: float) -> None:
    """Each pair of neighbours is widened, largest shares first, until no other unit fits."""
    for unit in range(len(share)):
        first, end = ground.first_link[unit], ground.first_link[unit + 1]
        for link in range(first, end if share[unit] > least else first):
            other = ground.neighbours[link]
            if other < unit or share[other] <= least:
                continue
            for place in range(first, end):
                ground.marks[ground.neighbours[place]] = 1
            ground.inside[0], size, total = unit, 1, share[unit]
            while other >= 0:
                ground.inside[size], total = other, total + share[other]
                size, best = size + 1, -1
                for place in range(ground.first_link[other], ground.first_link[other + 1]):
                    near = ground.neighbours[place]
                    if ground.marks[near] == size - 1 and columns[near]:
                        ground.marks[near] = size
                        best = near if best < 0 or share[near] > share[best] else best
                other = best
            for place in range(first, end):
                ground.marks[ground.neighbours[place]] = 0
            if total > 1 + least:
                for place in range(size):
                    put(sheet, columns[ground.inside[place]], 1.0)
                end_row(sheet, 1.0)

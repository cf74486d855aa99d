"""What a printed map enlarges, lists and labels."""

import numpy as np
import shapely
from matplotlib.figure import Figure
from worked import worked_plan

from forestgis.write.maps.drawing import frame
from forestgis.write.maps.numbers import draw_numbers
from forestgis.write.windows import windows_on

ISLANDS = [shapely.box(x, y, x + 200, y + 200) for x in (0, 5000) for y in (0, 5000)]


def test_only_the_islands_with_work_are_enlarged():
    outline, cutting = shapely.union_all(ISLANDS), shapely.box(5010, 10, 5050, 50)
    assert len(windows_on(outline).parts) == 4
    (window,) = windows_on(outline, np.array([cutting])).parts
    assert shapely.box(*window).contains(ISLANDS[2]) and window[2] - window[0] < 300
    assert windows_on(outline, np.array([], object)).parts == []


def test_work_on_the_same_land_has_one_label():
    ax = Figure().subplots()
    frame(ax, np.array([0, 0, 200, 200]))
    draw_numbers(ax, np.array([ISLANDS[0]] * 3), np.array([4, 5, 6]), np.zeros(3, int))
    assert len(ax.collections[-1].get_offsets()) == 1


def test_a_legend_lists_nothing_that_is_not_done():
    legend = worked_plan().plot(2, Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["No cutting"]

"""Published coefficients; docs/simulator.md names the source of each.

Rows are pine, spruce, silver birch and downy birch, or three rows where the birches share one.
"""

import numpy as np

PINE, SPRUCE, BIRCH = 0, 1, 2
SILVER_BIRCH, DOWNY_BIRCH = 2, 3

# fmt: off
# Five-year diameter increment (Pukkala et al. 2021): 1, √d, d, ln(G+1), B/q, Bs/q, Bsb/q, ln TS,
# class 1–2, class 4, class ≥ 5, peatland.
INCREMENT = np.array([
    [-7.1552, .4415, -.0685, -.2027, -.1236, 0, 0, 1.1198, .1438, -.1754, -.5163, -.2425],
    [-12.7527, .1693, -.0301, -.1875, -.0563, -.087, 0, 1.9747, .2688, -.2145, -.6179, 0],
    [-8.6306, .5097, -.0576, -.3864, 0, 0, -.0545, 1.3163, .2566, -.2256, -.3237, 0],
    [-8.6306, .5097, -.0829, -.3864, 0, 0, -.0545, 1.3163, .2566, -.2256, -.3237, 0],
])
# Five-year survival (same): 1, √d, d, B/q, Bp/q, Bs/q, Bsb/q, peatland.
SURVIVAL = np.array([
    [1.41223, 1.8852, -.21317, -.25637, 0, 0, 0, -.39878],
    [5.01677, .36902, -.07504, 0, 0, -.2319, 0, -.47361],
    [3.0104, .71578, -.08236, 0, -.04814, 0, -.13481, -.31789],
])
# The greatest age of each kind of tree (Hynynen et al. 2002), at these temperature sums.
LONGEVITY_DEGREE_DAYS = (800, 1350)
LONGEVITY = np.array([[750, 450], [450, 350], [300, 200], [225, 150]], float)
# Trees passing 1.3 m in five years (Pukkala et al. 2021): 1, ln TS, √G, √Gp, class 1–2, class 4,
# and a last term that is taken to hold from class 4 on, as its implementer reads the paper.
INGROWTH = np.array([
    [-6.6933, 1.9051, -.5035, 0, -1.3223, .7679, 0],
    [-9.6128, 2.2897, -.8739, .7121, 0, 0, -1.6702],
    [-3.2919, 1.5438, -1.2920, .9436, 0, 0, -.8891],
])
# Height by diameter in uneven-aged stands (Pukkala, Lähde and Laiho 2009): a, b, c, then the
# terms of site classes 1–6.
UNEVEN_HEIGHT = np.array([
    [25.014, 19.260, 31.721, 7.680, 7.680, 7.680, 6.376, -1.787, -3.296],
    [33.726, 25.683, 37.785, 5.965, 5.965, 5.965, 2.178, -1.399, 0],
    [29.375, 22.640, -8, 7.714, 7.714, 7.714, 3.059, -2.870, 0],
])
# Decay of dead stems (Mäkinen et al. 2006): k of volume and of mass. The share that is left,
# 1 − (1 − exp(−kt))⁵, is a sum of five pools with these weights that decay at k, 2k … 5k.
DECAY = np.array([[.062, .095], [.058, .085], [.113, .213]])
POOL_WEIGHTS = np.array([5., -10, 10, -5, 1])
# Growing space of a tree (Hynynen et al. 2002): r0–r3.
SPACE = np.array([
    [7.666e-7, -.17, -.4268, 2.067],
    [3.292e-6, -.16, -.1645, 1.593],
    [6.8284e-7, 0, 0, 2.218],
    [1.914e-6, 0, 0, 1.855],
])
# Dominant height by age (Siipilehto et al. 2014): c0–c4, then site classes 1–6.
GUIDE = np.array([
    [-3.52649, -7.909092, 0, 0, 1.039037, .242263, .242263, .112042, 0, -.15247, -.26735],
    [-1.778562, 0, -.54546, -91.1669, 1.1676, .16, .16, 0, -.272, -.472, -.572],
    [-4.01365, -7.18258, 0, 0, 1.137578, .077555, .077555, 0, -.25924, -.35924, -.45924],
    [-4.17492, -7.18258, 0, 0, 1.137578, .077555, .077555, 0, -.25924, -.35924, -.45924],
])
# Näslund height curve (Siipilehto & Kangas 2015): b0, b1, m.
NASLUND = np.array([[1.195, .242, 2], [1.635, .330, 3], [.898, .242, 2]])
# Stem volume in dm³ (Laasasenaho 1982): v0–v4, and the least valid height.
VOLUME = np.array([
    [.036089, 2.01395, .99676, 2.07025, -1.07209, 3],
    [.022927, 1.91505, .99146, 2.82541, -1.53547, 3],
    [.011197, 2.10253, .98600, 3.98519, -2.65900, 4],
])
# Taper curve (same), with the powers of its terms; then log top (cm) and shortest log (m).
TAPER_POWERS = np.array([1, 2, 3, 5, 8, 13, 21, 34])
TAPER = np.array([
    [2.1288, -.63157, -1.6082, 2.4886, -2.4147, 2.3619, -1.7539, 1.0817],
    [2.3366, -3.2684, 3.6513, -2.2608, 0, 2.1501, -2.7412, 1.8876],
    [.93838, 4.106, -7.8517, 7.8993, -7.5018, 6.3863, -4.3918, 2.1604],
])
SAWLOG = np.array([[15, 4.3], [16, 4.3], [18, 3.1]])
# Dry mass in kg of each part of a tree (Repola 2008, 2009): p0, p1, j; the height terms
# a·h/(h + k) as a, k; the factors of ln h and of h; the bias corrections e and M.
BIOMASS = np.array([
    [
        [-3.721, 8.103, 14, 5.066, 12, 0, 0, .0055, 1],
        [-4.548, 7.997, 12, 0, 1, .357, 0, .038, 1],
        [-6.162, 15.075, 12, -2.618, 12, 0, 0, .065, 1],
        [-5.201, 10.574, 16, 0, 1, 0, 0, 0, .911],
        [-6.303, 14.472, 6, -3.976, 1, 0, 0, .1135, 1],
        [-6.753, 12.681, 12, 0, 1, 0, 0, .027, 1],
        [-5.550, 13.408, 15, 0, 1, 0, 0, .0395, 1],
    ],
    [
        [-3.555, 8.042, 14, 0, 1, .869, .015, .009, 1],
        [-4.548, 9.448, 18, 0, 1, .436, 0, .032, 1],
        [-4.214, 14.508, 13, -3.277, 5, 0, 0, .060, 1],
        [-4.850, 7.702, 18, 0, 1, .513, 0, 0, 1.343],
        [-2.994, 12.251, 10, -3.415, 1, 0, 0, .098, 1],
        [-3.964, 11.730, 26, 0, 1, 0, 0, .0615, 1],
        [-2.294, 10.646, 24, 0, 1, 0, 0, .1095, 1],
    ],
    [
        [-4.879, 9.651, 12, 0, 1, 1.012, 0, .004035, 1],
        [-5.401, 10.061, 12, 2.657, 20, 0, 0, .02743, 1],
        [-4.152, 15.874, 16, -4.407, 10, 0, 0, .051975, 1],
        [-8.335, 12.402, 16, 0, 1, 0, 0, 0, 2.0737],
        [-29.566, 33.372, 2, 0, 1, 0, 0, .0385, 1],
        [-3.574, 11.304, 26, 0, 1, 0, 0, .03348, 1],
        [-3.223, 6.497, 22, 0, 1, 1.033, 0, .037385, 1],
    ],
])

# Tapio's thinning curves by region (South, Centre, North) and curve (A–F): the basal area that
# triggers a thinning, and the one left, at dominant heights of 12, 14, … 22 m.
_SILVER = [[16.0, 16.9, 18.9, 19.8, 20.7, 20.7], [8.5, 10.9, 12.7, 14.1, 15.0, 15.0]]
_DOWNY = [[14.0, 16.0, 17.4, 18.9, 18.9, 18.9], [10.4, 11.7, 12.7, 13.4, 13.4, 13.4]]
_NORTHERN_BIRCH = [[12.1, 14.2, 16.0, 17.2, 17.2, 17.2], [8.5, 9.8, 10.9, 11.7, 11.7, 11.7]]
THINNING = np.array([
    [
        [[24.0, 27.0, 30.0, 32.0, 33.0, 33.0], [15.2, 18.4, 20.9, 22.8, 23.9, 23.9]],
        [[24.0, 24.0, 26.1, 27.4, 28.1, 28.0], [15.3, 17.6, 19.0, 19.6, 19.9, 19.9]],
        [[20.0, 21.9, 24.9, 25.8, 25.7, 25.7], [14.2, 15.9, 17.0, 17.6, 17.9, 18.1]],
        [[18.0, 18.9, 21.9, 22.8, 22.7, 22.7], [12.0, 14.1, 15.5, 16.1, 16.1, 16.1]],
        _SILVER, _DOWNY,
    ],
    [
        [[18.7, 24.0, 27.0, 28.4, 28.7, 28.9], [15.0, 17.8, 20.2, 22.0, 23.0, 23.2]],
        [[20.7, 23.1, 25.2, 26.7, 27.5, 27.4], [14.6, 16.6, 18.0, 18.9, 19.4, 19.4]],
        [[17.5, 21.0, 22.9, 23.6, 23.8, 23.8], [13.3, 15.1, 16.5, 17.5, 18.0, 17.8]],
        [[14.6, 17.9, 20.0, 20.9, 20.9, 20.9], [11.3, 12.8, 13.8, 14.4, 14.7, 14.7]],
        _SILVER, _DOWNY,
    ],
    [
        [[17.3, 21.6, 23.9, 24.7, 24.7, 24.7], [14.6, 16.8, 18.3, 19.0, 19.0, 19.0]],
        [[16.0, 19.9, 22.1, 23.0, 23.1, 23.1], [13.8, 15.5, 16.7, 17.4, 17.6, 17.6]],
        [[14.4, 18.3, 20.6, 21.5, 21.4, 21.4], [12.2, 14.1, 15.4, 16.0, 16.2, 16.2]],
        [[13.3, 16.9, 17.8, 17.8, 17.8, 17.8], [10.7, 12.1, 13.1, 13.4, 13.4, 13.4]],
        _NORTHERN_BIRCH, _NORTHERN_BIRCH,
    ],
])
# The curve of each kind of tree on site classes 1–6.
THINNING_CURVE = np.array([[1, 1, 1, 2, 3, 3], [0, 0, 1, 1, 3, 3], [4] * 6, [5] * 6])
# Least mean diameter and least age for a final felling, by row and region.
FELLING = np.array([
    [[26, 70], [24, 80], [23, 90]],
    [[25, 80], [23, 90], [22, 100]],
    [[22, 90], [22, 100], [21, 120]],
    [[28, 60], [26, 70], [23, 100]],
    [[26, 70], [25, 80], [22, 110]],
    [[28, 60], [27, 60], [21, 60]],
    [[27, 60], [26, 60], [21, 60]],
    [[23, 50], [23, 50], [21, 60]],
], float)
FELLING_ROW = np.array([[0, 0, 0, 1, 2, 2], [3, 3, 4, 4, 4, 4], [5, 5, 6, 6, 6, 6], [7] * 6])

# Government Decree 1308/2013 as enacted, by region: South, Centre, North and far north. After an
# even-aged thinning: stems/ha below 12 m, then m²/ha from the heights of LAWFUL_HEIGHTS. Rows
# are conifers on classes 1–3, on 4 and on 5–6, and broadleaves.
LEAST_COUNTED_DIAMETER = 7.0
LAWFUL_HEIGHTS = np.array([12., 14, 16, 20])
LAWFUL_THINNING = np.array([
    [[800, 9, 11, 13, 15], [800, 9, 11, 12, 13], [700, 8, 9, 10, 10], [600, 7, 7, 9, 10]],
    [[700, 9, 11, 13, 14], [800, 8, 11, 12, 13], [700, 8, 9, 10, 10], [600, 7, 7, 9, 10]],
    [[700, 8, 10, 12, 12], [700, 8, 10, 11, 11], [600, 7, 8, 9, 9], [600, 7, 7, 9, 10]],
    [[600, 7, 9, 11, 11], [600, 7, 9, 10, 10], [500, 6, 7, 8, 8], [500, 6, 6, 8, 9]],
], float)
# In uneven-aged management, m²/ha on classes 1–3 and on poorer ones.
LAWFUL_SELECTION = np.array([[10, 9], [9, 8], [8, 6], [7, 5]], float)
# fmt: on

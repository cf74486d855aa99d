"""Small made-up Woodstock models, and a plain enumeration of the drawn ones."""

import numpy as np

import forestgis as fg

SMALL = {
    "lan": "*THEME species\npine Scots pine\nfir\n*AGGREGATE soft\npine fir\n"
    "*THEME state\nwild\nthinned\nplanted\n",
    "are": "*A pine wild 3 10\n*A fir wild 5 4.5\n",
    "yld": "*Y pine thinned\nsaw 1 0 10 50 90 130\n*Y pine ?\nsaw 1 0 20 80 120 150\n"
    "*Y fir ?\n_AGE saw pulp\n1 0 10\n5 200 50\n*YC ? ?\nvol _SUM(saw, pulp)\n",
    "act": "*ACTION cut Y\n*OPERABLE cut\nsoft ? _AGE >= 4\n"
    "*ACTION thin N\n*OPERABLE thin\npine wild _AGE = 3\n*PARTIAL thin\nvol\n",
    "trn": "*CASE cut\n*SOURCE ? ?\n*TARGET ? planted 100\n"
    "*CASE thin\n*SOURCE pine wild\n*TARGET ? thinned 100\n",
    "lif": "? ? 30\n",
    "run": "*LENGTH 2\n",
}
_SECTIONS = "LANDSCAPE AREAS YIELDS ACTIONS TRANSITIONS LIFESPAN CONTROL"


def written(folder, **changes):
    folder.mkdir(exist_ok=True)
    for ending, text in (SMALL | changes).items():
        (folder / f"m.{ending}").write_text(text, "utf-8")
    listing = [f"{name} [m.{end}]\n" for name, end in zip(_SECTIONS.split(), SMALL, strict=True)]
    (folder / "m.pri").write_text("".join(listing) + "CONSTANTS [m.con]\n")
    return folder / "m.pri"


def schedules_of(path, horizon=None, **options):
    return fg.read_woodstock(fg.read_stands(path), path, horizon, **options)


def courses(schedules, unit, *names):
    """Each schedule of the unit as the variables' values, one after another."""
    rows = slice(*schedules.starts[unit : unit + 2])
    table = np.hstack([schedules.values[name][rows] for name in names or ["harvest"]])
    return sorted(map(tuple, table.round(6).tolist()))


class Drawn:
    """A model as plain data, which is both written out and followed step by step."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.groups = [
            {"?": "abc", "ab": "ab", "all": "abc", "a": "a", "b": "b", "c": "c"},
            {"?": "xy", "x": "x", "y": "y"},
        ]
        self.strata = sorted({(self.pick("abc"), self.pick("xy"), self.to(7)) for _ in range(3)})
        self.curves = []
        for mask in [self.mask(), self.mask(), ("?", "?"), self.mask()]:
            ages = np.arange(1, 7) if self.to(1) else np.sort(random.choice(9, 3, replace=False))
            self.curves.append((mask, self.pick("uv"), ages, random.integers(0, 200, len(ages))))
        self.curves += [(("a", "x"), name, np.array([1]), np.array([5])) for name in "uv"]
        self.actions = [
            {
                "resets": self.to(1),
                "exempt": self.to(1),
                "rules": [(self.mask(), self.to(4), self.to(200), self.to(3)) for _ in range(2)],
                "sources": [self.source() for _ in range(self.to(2))],
            }
            for _ in range(2)
        ]
        self.death = {"resets": True, "sources": [self.source()]}
        self.lifespans = [(self.mask(), 4 + self.to(5)) for _ in range(2)]

    def to(self, most):
        return int(self.random.integers(most + 1))

    def pick(self, options):
        return list(options)[self.to(len(options) - 1)]

    def mask(self):
        return tuple(self.pick(group) for group in self.groups)

    def source(self):
        age = self.pick([None, None, 2])
        return self.mask(), (self.pick("?abc"), self.pick("?xy")), age, self.pick([0, 0, 2, 3])

    def sections(self):
        yld, act, trn = "", "", ""
        for mask, name, ages, values in self.curves:
            rows = "\n".join(f"{age} {value}" for age, value in zip(ages, values, strict=True))
            row = f"{name} 1 {' '.join(map(str, values[:4]))}\n{' '.join(map(str, values[4:]))}"
            body = row if len(ages) == 6 else f"_AGE {name}\n{rows}"
            yld += f"*Y {' '.join(mask)}\n{body}\n"
        for number, action in enumerate(self.actions):
            act += f"*ACTION do{number} {'NY'[action['resets']]} {'_LOCKEXEMPT' * action['exempt']}"
            act += f"\n*OPERABLE do{number}\n"
            for mask, age, volume, period in action["rules"]:
                act += f"{' '.join(mask)} _AGE>{age} AND vol >= {volume}.01 "
                act += f"OR _CP = {period} AND _AGE >= 1\n"
        for name, action in zip(["do0", "do1", "_DEATH"], [*self.actions, self.death], strict=True):
            trn += f"*CASE {name}\n"
            for mask, target, age, lock in action["sources"]:
                trn += f"*SOURCE {' '.join(mask)}\n*TARGET {' '.join(target)} 100"
                trn += f" _AGE {age}" * bool(age) + f" _LOCK {lock}" * bool(lock) + "\n"
        return {
            "lan": "*THEME\na\nb\nc\n*AGGREGATE ab\na b\n*AGGREGATE all\nab\nc\n*THEME\nx\ny\n",
            "are": "".join(f"*A {one} {two} {age} 1\n" for one, two, age in self.strata),
            "yld": yld + "*YC ? ?\nvol _SUM(u, v)\n",
            "act": act,
            "trn": trn,
            "lif": "".join(f"{' '.join(mask)} {age}\n" for mask, age in self.lifespans),
            "run": "*LENGTH 4\n",
        }

    def covers(self, mask, codes):
        return all(codes[i] in self.groups[i][mask[i]] for i in range(2))

    def volume(self, codes, age):
        found = {}
        for mask, name, ages, values in self.curves:
            if self.covers(mask, codes):
                found.setdefault(name, np.interp(age, ages, values, left=0))
        return sum(found.values())

    def moved(self, action, codes, age, lock):
        age = 0 if action["resets"] else age
        for mask, target, new_age, new_lock in action["sources"]:
            if self.covers(mask, codes):
                codes = [codes[i] if target[i] == "?" else target[i] for i in range(2)]
                return codes, new_age or age, max(lock, new_lock)
        return codes, age, lock

    def follow(self, codes, age, lock=0, period=1):
        """Every course from here, as (harvests, volumes). do0 fells, and do1 thins."""
        if period > 4:
            return [((), ())]
        standing, choices = self.volume(codes, age), [(0, (codes, age, lock))]
        for number, action in enumerate(self.actions):
            operable = any(
                self.covers(mask, codes)
                and ((age > low and standing >= least + 0.01) or (period == when and age >= 1))
                for mask, low, least, when in action["rules"]
            )
            if operable and (action["exempt"] or not lock):
                state = self.moved(action, codes, age, lock)
                left = self.volume(*state[:2]) if number else 0
                choices.append((max(standing - left, 0), state))
        found = []
        for harvest, state in choices:
            spans = [span for mask, span in self.lifespans if self.covers(mask, state[0])]
            dies = spans and state[1] >= spans[0]
            now, older, locked = self.moved(self.death, *state) if dies else state
            volume = self.volume(now, older + 1)
            for harvests, volumes in self.follow(now, older + 1, max(locked - 1, 0), period + 1):
                found.append(((harvest, *harvests), (volume, *volumes)))
        return found

"""Networks in which a species runs out, and their outlets by plain SciPy, sharing no code with hetflow.

Amounts are shares of the A that is fed. A `size` is the catalyst's mass times the rate that counts as 1, over the
flow of A. No rate is smoothed here: a reactant that runs out is exactly zero.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from . import log_uniform

_LEAST_LOG = -200.0  # of an amount that a root is sought for


@dataclass(frozen=True)
class Step:
    """One reaction. Its rate is the `constant` times the `formula` of amounts in braces, or times powers of them."""

    equation: str
    constant: float
    orders: dict[str, float] | None = None
    formula: str | None = None


def _what_is_left(supply, loss):
    """The amount in a mixed vessel at which outflow and `loss` take up the `supply`."""
    if loss(np.exp(_LEAST_LOG)) >= supply:
        return 0.0
    return np.exp(brentq(lambda log: np.exp(log) + loss(np.exp(log)) - supply, _LEAST_LOG, 1.0, xtol=1e-13))


class Inhibited:
    """A + B -> 2 R, slowed by A itself: by a negative order, or by a squared term for adsorption."""

    reactors = ("packed", "adiabatic", "staged", "two beds", "batch", "riser", "mixed")
    product = "R"
    warming = staticmethod(lambda conversion: 1.0)

    def __init__(self, random):
        excess = log_uniform(random, 1.1, 20)
        order_in_b = float(random.choice([0, 0.5, 1]))
        self.feed = {"A": 1.0, "B": excess, "R": 0.0}
        if random.random() < 0.75:
            order = -round(log_uniform(random, 0.1, 2), 2)
            self._in_a = lambda left: left**order
            step = Step("A + B -> 2 R", excess**-order_in_b, {"A": order, "B": order_in_b})
        else:
            adsorption = log_uniform(random, 3, 1e4)
            self._in_a = lambda left: left * ((1 + adsorption) / (1 + adsorption * left)) ** 2
            formula = f"{{A}} * {{B}}^{order_in_b} / (1 + {adsorption!r} * {{A}})^2"
            step = Step("A + B -> 2 R", (1 + adsorption) ** 2 * excess**-order_in_b, formula=formula)
        self.steps = [step]
        self._in_b = lambda left: (1 - (1 - left) / excess) ** order_in_b

    def rate(self, left):
        return self._in_a(left) * self._in_b(left) * self.warming(1 - left)

    def outlet(self, left):
        return np.array([left, self.feed["B"] - 1 + left, 2 * (1 - left)])

    def size_for(self, left):
        """In plug flow."""
        return quad(
            lambda log: np.exp(log) / self.rate(np.exp(log)), np.log(left), 0, epsrel=1e-11, epsabs=0
        )[0]

    def draw_size(self, random):
        return self.size_for(1e-6) * log_uniform(random, 0.3, 10)

    def plug(self, size):
        if self.size_for(1e-14) < size:
            return self.outlet(0.0)
        return self.outlet(np.exp(brentq(lambda log: self.size_for(np.exp(log)) - size, np.log(1e-14), 0)))


class Starved:
    """A -> B at first order, and B -> C at an order of zero or less. Some B may be fed, and some go to D."""

    product = "C"

    def __init__(self, random):
        self.order = float(random.choice([0, 0, 0, -0.3, -1]))
        self.constant = log_uniform(random, 0.1, 10)
        self.side = log_uniform(random, 0.03, 3) * (random.random() < 0.3)
        fed = log_uniform(random, 0.01, 3) * (random.random() < 0.4)
        self.feed = {"A": 1.0, "B": fed, "C": 0.0, "D": 0.0}
        self.steps = [Step("A -> B", 1.0, {"A": 1}), Step("B -> C", self.constant, {"B": self.order})]
        self.steps += [Step("B -> D", self.side, {"B": 1})] * (self.side > 0)
        self.reactors = ("packed", "staged", "two beds", "batch", "riser")
        if self.order == 0:
            self.reactors += ("mixed",) + ("bubbling",) * (self.side == 0)

    def draw_size(self, random):
        return log_uniform(random, 0.3, 30)

    def _outlet(self, a, b, d):
        return np.array([a, b, 1 + self.feed["B"] - a - b - d, d])

    def _until_gone(self, slopes, size):
        """B and D at the end. Less and less B is formed, so once it has run out it stays so."""

        def gone(_, amounts):
            return amounts[0] - 1e-5 * (self.order < 0)  # a negative order takes the rest at once

        gone.terminal = True
        gone.direction = -1
        start = [max(self.feed["B"], 1e-14), 0.0]
        if self.order < 0 and not self.feed["B"]:
            return 0.0, 0.0
        path = solve_ivp(slopes, (0, size), start, events=gone, rtol=1e-11, atol=1e-14, method="DOP853")
        assert path.success
        return path.y[0, -1] * (path.status == 0), path.y[1, -1]

    def plug(self, size):
        def slopes(position, amounts):
            to_c = self.constant * max(amounts[0], 1e-6) ** self.order
            to_d = self.side * amounts[0]
            return [np.exp(-position) - to_c - to_d, to_d]

        return self._outlet(np.exp(-size), *self._until_gone(slopes, size))

    def mixed(self, size):
        a = 1 / (1 + size)
        b = max(self.feed["B"] + 1 - a - self.constant * size, 0.0) / (1 + self.side * size)
        return self._outlet(a, b, self.side * size * b)

    def bubbling(self, size, shares, exchange):
        """`shares` are those of the solids in bubbles, clouds and emulsion, and `exchange` the two rates between."""
        in_emulsion = exchange[1] / (exchange[1] + shares[2])
        in_cloud = exchange[0] / (exchange[0] + shares[1] + shares[2] * in_emulsion)
        forming = shares * [1, in_cloud, in_cloud * in_emulsion]

        def slopes(position, amounts):
            bubble, cloud, emulsion = forming * np.exp(-forming.sum() * position) - self.constant * shares
            # The clouds take from the bubbles what both inner regions lack, or what diffusion can bring.
            with_empty_emulsion = (exchange[0] * amounts[0] + cloud) / exchange.sum()
            level = max(amounts[0] + (cloud + emulsion) / exchange[0], with_empty_emulsion, 0.0)
            return [bubble + exchange[0] * (level - amounts[0]), 0.0]

        return self._outlet(np.exp(-forming.sum() * size), *self._until_gone(slopes, size))


class ShortLived:
    """A goes to B and C. B goes on to D at once, and slowly to C, and C slowly to D, at orders that are not whole."""

    reactors = ("packed", "staged", "two beds", "batch", "riser", "mixed")
    product = "D"

    def __init__(self, random):
        self.feed = {"A": 1.0, "B": 0.0, "C": 0.0, "D": 0.0}
        share = random.uniform(0.1, 0.9)
        fast, slow, last = np.round(random.uniform([0.5, 0.5, 0.7], [1.5, 1.5, 1.3]), 2).tolist()
        self.steps = [
            Step("A -> B", share, {"A": 1}),
            Step("A -> C", 1 - share, {"A": 1}),
            Step("B -> D", log_uniform(random, 1e3, 1e8) ** fast, {"B": fast}),
            Step("B -> C", log_uniform(random, 1e-5, 1e-1), {"B": slow}),
            Step("C -> D", log_uniform(random, 1e-4, 1e-2), {"C": last}),
        ]

    def draw_size(self, random):
        return log_uniform(random, 0.3, 30)

    def _rate(self, index, amount):
        (order,) = self.steps[index].orders.values()
        return self.steps[index].constant * max(amount, 0.0) ** order

    def _loss_of_b(self, b):
        return self._rate(2, b) + self._rate(3, b)

    def plug(self, size):
        def slopes(log_position, logs):
            """In logarithms, which no order below one can take past zero."""
            position = np.exp(log_position)
            a = np.exp(-position)
            b, c = np.exp(logs)
            to_b = self._rate(0, a) - self._loss_of_b(b)
            to_c = self._rate(1, a) + self._rate(3, b) - self._rate(4, c)
            return [position * to_b / b, position * to_c / c]

        first = 1e-14
        start = np.log([self._rate(0, first), self._rate(1, first)])
        with np.errstate(all="ignore"):  # a trial step may overflow
            path = solve_ivp(slopes, np.log([first, size]), start, "Radau", rtol=1e-8, atol=1e-8)
        assert path.success
        b, c = np.exp(path.y[:, -1])
        return np.array([np.exp(-size), b, c, 1 - np.exp(-size) - b - c])

    def mixed(self, size):
        a = 1 / (1 + size)
        b = _what_is_left(size * self._rate(0, a), lambda b: size * self._loss_of_b(b))
        c = _what_is_left(size * (self._rate(1, a) + self._rate(3, b)), lambda c: size * self._rate(4, c))
        return np.array([a, b, c, 1 - a - b - c])


class _Linear:
    """The amounts form at `matrix` times the amounts."""

    def draw_size(self, random):
        return log_uniform(random, 0.1, 10)

    @property
    def _fed(self):
        return np.array(list(self.feed.values()))

    def plug(self, size):
        return expm(size * self.matrix) @ self._fed

    def mixed(self, size):
        return np.linalg.solve(np.eye(len(self.matrix)) - size * self.matrix, self._fed)

    def bubbling(self, size, shares, exchange):
        observed = shares[2] * self.matrix
        for share, flow in ((shares[1], exchange[1]), (shares[0], exchange[0])):
            behind = flow * np.linalg.inv(flow * np.eye(len(observed)) - observed)
            observed = share * self.matrix + observed @ behind
        return expm(size * observed) @ self._fed

    def pellets(self, size, diffusion_time):
        """In slabs, each mode of the network has the effectiveness tanh(M)/M."""
        rates, modes = np.linalg.eig(self.matrix)
        moduli = np.sqrt(np.abs(rates) * diffusion_time) + 1e-12
        decay = np.exp(size * rates * np.tanh(moduli) / moduli)
        return modes @ (decay * np.linalg.solve(modes, self._fed))


class Cancelling(_Linear):
    """B <=> A, written with B as a factor and a divisor, and fed with no B. B goes on to C."""

    reactors = ("packed", "staged", "two beds", "batch", "riser", "mixed", "bubbling", "pellets")
    product = "C"
    _SPELLINGS = (
        "{B} * (1 - {A} / (K * {B}))",
        "{B} * (1 - {A} / {B} / K)",
        "{B} * (1 - {A} * {B}^-1 / K)",
        "{A} * ({B} / {A} - 1 / K)",
        "{B}^2 * (1 - {A} / (K * {B})) / {B}",
        "sqrt({B}) * (sqrt({B}) - {A} / (K * sqrt({B})))",
    )

    def __init__(self, random):
        self.feed = {"A": 1.0, "B": 0.0, "C": 0.0}
        ratio, onward = log_uniform(random, 0.1, 30), log_uniform(random, 0.1, 10)
        formula = str(random.choice(self._SPELLINGS)).replace("K", repr(ratio))
        self.steps = [Step("B <=> A", ratio, formula=formula), Step("B -> C", onward, {"B": 1})]
        self.matrix = np.array([[-1, ratio, 0], [1, -ratio - onward, 0], [0, onward, 0]])


class Chain(_Linear):
    """A goes through 10 to 40 steps of first order, with equal constants or not."""

    reactors = ("packed", "staged", "two beds", "batch", "riser", "mixed", "bubbling")
    product = "A"

    def __init__(self, random):
        count = int(log_uniform(random, 10, 41))
        names = ["A", *(f"C{number}" for number in range(1, count + 1))]
        self.feed = dict.fromkeys(names, 0.0) | {"A": 1.0}
        spread = float(random.choice([1, 3, 100]))
        constants = [1.0, *(log_uniform(random, 1 / spread, spread) for _ in range(count - 1))]
        self.steps = [
            Step(f"{source} -> {product}", constant, {source: 1})
            for (source, product), constant in zip(pairwise(names), constants, strict=True)
        ]
        self.matrix = np.diag(constants, -1) - np.diag([*constants, 0.0])

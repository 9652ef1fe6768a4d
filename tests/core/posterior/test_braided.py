"""Answers about cells in braids, against sums over all the unknown cells of their pair."""

from itertools import product

import numpy as np
import pytest
from braid_systems import SHAPES
from sampler_systems import empty_state, seat

from hirmdb.core.effects.braids import GATES, LINK_TRAITS, SAYS, WEIGHTS, Cue, unpacked
from hirmdb.core.posterior import NEW, Batch, Posterior
from hirmdb.core.sampler.braiding import Laid
from hirmdb.core.sampler.chain import sweep

SIZE = 5


class Model:
    def __init__(self, shape):
        rng, self.shape, self.members = np.random.default_rng(0), shape, shape.braid.members
        self.values = [
            {c: rng.random() < 0.4 for c in shape.cells(SIZE) if shape.closed or rng.random() < 0.6}
            for _ in self.members
        ]
        system = shape.system(SIZE, self.values)
        state = seat(empty_state(system, numbers="plain", structure="irm"), [self.members])
        laid = Laid.of(system, shape.braid, lambda each: state.layout._cells(each, {}))
        count = len(self.members)
        state.layout.braids = [laid._replace(widths=[2] * count, weights=[0.2] * count)]
        state.start_traits()
        self.held = laid.unfolded.relations
        self.samples = [state.sample(sweep(state, 0)) for _ in range(3)]
        self.posterior = Posterior(system, self.samples)

    def pair(self, cell):
        turns = self.shape.braid.directions == 2
        return sorted({cell, cell[::-1]} if turns else {cell})

    def free(self, sample, member, cell):
        """The chance that its block or a spark makes a cell true, without its pair's own cells."""
        shape, held = self.shape, self.held[member]
        rows, columns = (sample.partitions[0, domain].clusters for domain in shape.domains)
        listed = zip(*held.keys.tolist(), strict=True)
        says = dict.fromkeys(shape.cells(SIZE) if shape.closed else (), 0)
        says |= zip(listed, unpacked(SAYS.of(sample)[member], held.cells).tolist(), strict=True)

        def block(a, b):
            return sorted([rows[a], columns[b]]) if shape.symmetric else [rows[a], columns[b]]

        others = [says[c] for c in says if c not in self.pair(cell) and block(*c) == block(*cell)]
        a, b = sample.hyperparameters[member][:2]
        base = (a + others.count(1)) / (a + b + others.count(0) + others.count(1))
        traits = LINK_TRAITS.of(sample)[member].astype(float).reshape(-1, SIZE, 2)
        rate = traits[0, cell[0]] * traits[-1, cell[1]] @ WEIGHTS.of(sample)[member]
        return 1 - (1 - base) * np.exp(-rate * (shape.domains != (0, 0) or cell[0] != cell[1]))

    def chance(self, sample, cell, known):
        """Of the `known` values, by (member, cell), of a pair."""
        nodes, total = list(product(self.members, self.pair(cell))), 0
        free = {node: self.free(sample, *node) for node in nodes}
        for chosen in product(*([known[n]] if n in known else [0, 1] for n in nodes)):
            values, term = [{} for _ in self.members], 1
            for (member, own), value in zip(nodes, chosen, strict=True):
                values[member][own] = value
            echoes = self.shape.closed and self.shape.braid.cues[0] is Cue.MIRROR
            if echoes := echoes and cell[0] != cell[1]:
                (p, q), echo = (free[n] for n in nodes[:2]), GATES.of(sample)[0][4]
                alone = p * (1 - q), q * (1 - p)
                table = [(1 - p) * (1 - q), alone[1] * (1 - echo), alone[0] * (1 - echo)]
                term = [*table, p * q + echo * sum(alone)][2 * chosen[0] + chosen[1]]
            for member, own in nodes[2 * echoes :]:
                cue, true = self.shape.cue(member, own, values), free[member, own]
                if cue is not None:
                    _, forced, left = GATES.of(sample)[member].reshape(2, 3)[cue]
                    true = forced + left * true
                term *= true if values[member][own] else 1 - true
            total += term
        return total

    def expected(self, cell, changes):
        """The probability that the last member is true, given changes to the cell of others."""
        nodes = product(self.members, self.pair(cell))
        stored = {(m, c): int(self.values[m][c]) for m, c in nodes if c in self.values[m]}
        known = stored | {(member, cell): value for member, value in changes.items()}
        known = {node: value for node, value in known.items() if value == value}
        false, true = (
            sum(
                self.chance(s, cell, known | {(self.members[-1], cell): value})
                / self.chance(s, cell, stored)
                for s in self.samples
            )
            for value in (0, 1)
        )
        return true / (false + true)

    def batch(self, cells, evidence):
        each = {relation: np.full(len(cells), value * 1.0) for relation, value in evidence.items()}
        return Batch(self.shape.domains, np.array(cells, np.int32).T.copy(), each)

    def probabilities(self, cells, evidence):
        batch = self.batch(cells, evidence)
        return self.posterior.probability(self.members[-1], batch, np.ones(len(cells)))


@pytest.fixture(scope="module", params=SHAPES)
def model(request):
    made = Model(SHAPES[request.param])
    for cells in made.posterior._ensemble.cells:  # so that every entity stays in its cluster
        cells.scant = {domain: np.zeros(SIZE, bool) for domain in cells.domains}
    return made


@pytest.mark.parametrize("changes", [{}, {0: 1}, {0: np.nan, 1: 0}], ids=str)
def test_a_cell_has_the_other_cells_of_its_pair_for_evidence_but_not_itself(model, changes):
    changes = changes if len(model.members) > 1 else {}
    cells = model.shape.cells(SIZE)[::2]
    expected = [model.expected(cell, changes) for cell in cells]
    np.testing.assert_allclose(model.probabilities(cells, changes), expected, 1e-5)
    batch = model.batch(cells, changes)
    below = model.posterior.cdf(model.members[-1], batch, np.zeros(len(cells)))
    np.testing.assert_allclose(1 - below, expected, 1e-5, 1e-9)


@pytest.mark.parametrize("cell", [(0, 3), (1, NEW), (NEW, NEW)], ids=str)
def test_joints_add_up_to_one_and_agree_with_conditionals_and_draws(model, cell):
    ways = list(product([0, 1], repeat=len(model.members)))
    batches = [model.batch([cell], dict(enumerate(way))) for way in ways]
    joint = np.exp([model.posterior.log_joint(batch)[0] for batch in batches])
    assert joint.sum() == pytest.approx(1)
    given = model.probabilities([cell], dict(enumerate(ways[-1][:-1])))
    assert given[0] == pytest.approx(joint[-1] / joint[-2:].sum())
    draws = 4000
    blank = model.batch([cell] * draws, dict.fromkeys(model.members, np.nan))
    drawn = model.posterior.draw(model.members, blank, np.arange(draws, dtype=np.uint64))
    codes = sum(drawn[m] * 2**place for place, m in enumerate(model.members[::-1])).astype(int)
    errors = np.bincount(codes, minlength=len(ways)) - draws * joint
    assert (np.abs(errors) < 5 * np.sqrt(draws * joint + 1)).all()

"""Profits Σ η / Σ W over each candidate's envelope, updated only where an envelope changed."""

from collections import defaultdict
from collections.abc import Iterable

from explorer.adaptive.ledger import NEVER, Ledger
from explorer.base import memory
from explorer.sparse.indices import envelope
from explorer.sparse.rule import Rule


class Profits:
    """Keeps each candidate's envelope, and writes the profits to the ledger's scores."""

    def __init__(self, ledger: Ledger, rule: Rule) -> None:
        self._ledger, self._rule = ledger, rule
        self._envelopes: dict[int, list[int]] = {}
        self._needed_by: dict[int, list[int]] = defaultdict(list)
        self._work: dict[int, int] = {}
        self._links = 0
        self._add_envelopes(number for number, eta in enumerate(ledger.etas.latest.tolist()) if eta >= 0)

    def _add_envelopes(self, candidates: Iterable[int]) -> None:
        ledger = self._ledger
        for number in candidates:
            if number not in self._envelopes:
                index = ledger.indices[number]
                self._work[number] = self._rule.work(index)
                self._envelopes[number] = [ledger.numbers[k] for k in envelope([index], ledger.members)]
                self._links += len(self._envelopes[number])
                for other in self._envelopes[number]:
                    self._needed_by[other].append(number)

    def floats(self) -> float:
        return memory.profit_tables(len(self._work), self._links, len(self._ledger.scores))

    def update(self, estimated: list[int], joined: list[int]) -> None:
        """Log the profits that changed because some estimators did, or because some indices joined Λ."""
        ledger = self._ledger
        self._add_envelopes(estimated)
        affected = {number for changed in estimated + joined for number in self._needed_by.get(changed, ())}
        stale = [number for number in sorted(affected) if ledger.joined[number] == NEVER]
        for number in joined:
            self._envelopes.pop(number, None)
            self._needed_by.pop(number, None)
        eta, profits = ledger.etas.latest.item, []
        for number in stale:
            rest = self._envelopes[number] = [k for k in self._envelopes[number] if k in self._envelopes]
            profits.append(sum(map(eta, rest)) / sum(map(self._work.__getitem__, rest)))
        ledger.scores.write(stale + joined, profits + [-1.0] * len(joined))

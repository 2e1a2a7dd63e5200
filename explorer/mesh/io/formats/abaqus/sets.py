"""The element sets, node sets and surfaces of an Abaqus file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from explorer.mesh.io.formats.abaqus.keywords import Block, entries
from explorer.mesh.io.formats.abaqus.parts import Part

# What a set holds: labels of nodes or elements, each with the name of a face or with "".
Members = set[tuple[int, str]]
# The face of the members of a surface that is made of nodes.
NODE = "node"


class Key(NamedTuple):
    """`kind` is "elset", "nset" or "surface". A set of a part and one of the assembly may have the same name."""

    kind: str
    name: str
    of_assembly: bool


class Sets:
    """`of_instance` holds each instance's share of every set, in the order in which the file defines them.

    What stands outside all instances counts as the instance "". With `as_earlier`, the element sets are read as earlier
    releases read them, faults included.
    """

    def __init__(self, instances: dict[str, Part], as_earlier: bool = False) -> None:
        self._instances, self._as_earlier = instances, as_earlier
        self.of_instance: dict[str, dict[Key, Members]] = {name: {} for name in instances}
        for name in sorted(instances, key=lambda name: not name):  # the assembly refers to the instances' sets
            for block in instances[name].definitions:
                if block.keyword == "elset" and not as_earlier:
                    self._define(block, block.options, name)
                elif block.keyword == "elset" or not as_earlier:
                    # A set that cannot be read is left out. It may well be one that the study does not use.
                    with suppress(KeyError, ValueError):
                        self._define(block, block.earlier_options if as_earlier else block.options, name)

    def _define(self, block: Block, options: dict[str, str], home: str) -> None:
        is_surface = block.keyword == "surface"
        key = Key(block.keyword, options["name" if is_surface else block.keyword], of_assembly=not home)
        owner = options.get("instance", home)
        found = self._surface(block, options, owner) if is_surface else self._set(block, options, owner)
        for instance, members in list(found):
            self.of_instance[instance].setdefault(key, set()).update(members)

    def _set(self, block: Block, options: dict[str, str], owner: str) -> Iterator[tuple[str, Members]]:
        if "generate" in options:
            part = self._instances[owner]
            known = part.nodes.keys() if block.keyword == "nset" else part.cells.keys() | part.line_elements.keys()
            for first, last, step, *_ in ([*map(int, entries(row)), 1] for row in block.rows):
                labels = range(first, last + 1, step)
                yield owner, {(label, "") for label in min(labels, known, key=len) if label in labels}
            return
        if block.keyword == "nset" and "elset" in options:
            for instance, elements in self._named("elset", options["elset"], owner):
                part = self._instances[instance]
                rows = (part.cells.get(label) or part.line_elements.get(label, []) for label, _ in elements)
                yield instance, {(node, "") for row in rows for node in row}
        for row in map(entries, block.rows):
            if all(map(str.isdecimal, row)):  # the usual case, which is quicker as a whole
                yield owner, {(int(word), "") for word in row}
            else:
                yield from (share for word in row for share in self._named(block.keyword, word, owner))

    def _surface(self, block: Block, options: dict[str, str], owner: str) -> Iterator[tuple[str, Members]]:
        """Surfaces that are cropped, intersected or analytic are left out."""
        kind = options.get("combine") or options.get("type", "element")
        for row in map(entries, block.rows) if "crop" not in options else ():
            if kind == "union":
                for word in row:
                    yield from self._named("surface", word, owner)
            elif kind in ("element", "node"):
                face = NODE if kind == "node" else [*row, ""][1]
                for instance, members in self._named("nset" if kind == "node" else "elset", row[0], owner):
                    yield instance, {(label, face) for label, _ in members}

    def _named(self, kind: str, word: str, owner: str) -> Iterator[tuple[str, Members]]:
        """What an entry stands for in each instance. It is a label or a set, perhaps after an instance and a dot."""
        instance, _, entry = word.rpartition(".")
        owner, entry = (instance, entry) if instance and instance in self._instances else (owner, word)
        if entry.isdecimal():
            yield owner, {(int(entry), "")}
            return
        sets, of_part, of_assembly = self.of_instance[owner], Key(kind, entry, False), Key(kind, entry, True)
        if self._as_earlier:
            yield owner, sets.get(of_part, set()) | sets.get(of_assembly, set())
        elif owner:
            yield owner, sets.get(of_part, sets.get(of_assembly, set()))
        else:
            yield from ((name, known[of_assembly]) for name, known in self.of_instance.items() if of_assembly in known)

"""The true plants of a project's cases as one."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.errors import InputError
from calliope_ext.fitting.bands import Surface
from calliope_ext.mip.matrix.joining import Joint
from calliope_ext.mip.matrix.problem import Ints
from calliope_ext.model.joined import JoinedModel
from calliope_ext.solve.truegap.plant import TrueMachine, TruePlant, TrueSize


def joined_plant(joined: JoinedModel, plants: Sequence[TruePlant]) -> TruePlant:
    """The plant of the whole, in which a machine is off in the cases that lack it."""
    problem = joined.problem([plant.problem for plant in plants])
    if joined.life is None:
        return plants[0]
    joint = joined.joint
    sizes: dict[int, TrueSize] = {}
    machines: dict[Hashable, dict[int, TrueMachine]] = {}
    for number, (plant, position) in enumerate(zip(plants, joint.columns, strict=True)):
        for size in plant.sizes:
            sizes.setdefault(int(position[size.column]), _moved(size, position))
        counts: Counter[str] = Counter()
        for machine in plant.machines:
            counts[machine.unit.name] += 1
            shared = machine.size and sizes[int(position[machine.size.column])]
            key = machine.unit.name, counts[machine.unit.name]
            machines.setdefault(key, {})[number] = replace(machine, size=shared)
    lengths = [plant.problem.hours.size for plant in plants]
    whole = tuple(_through_all_cases(own, joint, lengths) for own in machines.values())
    return TruePlant(problem, whole, tuple(sizes.values()), plants[0].sense, tuple(plants))


def _moved(size: TrueSize, position: Ints) -> TrueSize:
    column, table = int(position[size.column]), size.table
    if table is not None:
        moved = {
            name: position[getattr(table, name)] for name in ("errors", "piece_sizes", "chosen")
        }
        table = replace(table, size=column, **moved)
    return replace(size, column=column, table=table)


def _through_all_cases(
    by_case: Mapping[int, TrueMachine], joint: Joint, lengths: Sequence[int]
) -> TrueMachine:
    first = next(iter(by_case.values()))
    parts = []
    for number, length in enumerate(lengths):
        if number in by_case:
            parts.append(_in_whole(by_case[number], first, joint, number))
        else:
            parts.append(_absent(first, joint.fillers[number], length, joint.step.size))

    surfaces = [part.surface.flows for part in parts]
    flows = surfaces[0]
    if any(len(own) > 1 or not np.array_equal(own, flows) for own in surfaces):
        timed = zip(surfaces, lengths, strict=True)
        flows = np.concatenate([np.broadcast_to(own, (n, *own.shape[1:])) for own, n in timed])
    each_flow = zip(*(part.flows for part in parts), strict=True)
    return replace(
        first,
        surface=Surface(first.surface.sizes, first.surface.loads, flows),
        most=max(machine.most for machine in by_case.values()),
        load_flow=sparse.vstack([part.load_flow for part in parts], format="csr"),
        flows=tuple(sparse.vstack(own, format="csr") for own in each_flow),
        on=np.concatenate([part.on for part in parts]),
        active=np.concatenate([part.active for part in parts]),
        hours=np.concatenate([part.hours for part in parts]),
        scales=np.concatenate([part.scales for part in parts]),
    )


def _in_whole(machine: TrueMachine, first: TrueMachine, joint: Joint, case: int) -> TrueMachine:
    own, theirs = machine.surface, first.surface
    is_alike = np.array_equal(own.sizes, theirs.sizes) and np.array_equal(own.loads, theirs.loads)
    if not is_alike or machine.unit.flows != first.unit.flows:
        raise InputError(
            f"the true curve of {machine.unit.name} must have the same loads, sizes and carriers "
            "in every scenario. Give them one curve, with multipliers or temperatures that differ."
        )
    position = joint.columns[case]
    return replace(
        machine,
        on=position[machine.on],
        active=position[machine.active],
        load_flow=joint.moved(machine.load_flow, case),
        flows=tuple(joint.moved(flow, case) for flow in machine.flows),
    )


def _absent(machine: TrueMachine, fillers: Ints, steps: int, width: int) -> TrueMachine:
    nothing = sparse.csr_array((steps, width))
    return replace(
        machine,
        surface=machine.surface.during(slice(1)),
        on=fillers,
        active=fillers,
        load_flow=nothing,
        hours=np.ones(steps),
        flows=(nothing,) * len(machine.flows),
        scales=np.broadcast_to(machine.scales[0], (steps, len(machine.flows))),
    )

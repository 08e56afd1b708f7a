"""A model that is a chain: a dry frame with cracks, and then the stages that one sample needs."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from ...compiled.functions import Array, Value
from ...vocabulary.columns import Measurement
from ..base import Medium, Model, Options
from ..kernel import PLUG_ROWS, State, plug_of, with_shared_n
from ..parameters import Parameter
from .chain import Cracked, FrameLaw, Stage, chained, kernel_of, needs_of
from .compliances import Operations
from .stages.unrelaxed import TrappedFluid

NO_VELOCITY_FORM = (
    "the velocity form exists only for an isotropic rock under pressure. Use `form: compliance`; "
    "or `name: empirical`, which fits V = A + kP - B exp(-DP) to each wave."
)


class Posed(NamedTuple):
    """All that a frame's formulas take, for one answer."""

    law: FrameLaw
    settings: Sequence[Value]
    state: State


class Answer(NamedTuple):
    record: Cracked
    possible: Value
    operations: Operations
    """For the record's compliances."""


class CrackedModel(Model):
    options: ClassVar[Options] = {
        "symmetry": "isotropic",
        "form": "compliance",
        "closure": None,
        "pressure_range": None,
        "plugs": "alike",
        "tensor": None,
        "stress": "principal",
        "reference_pressure": None,
    }
    sees_only_mean_stress = False
    has_cracks_to_trap = True
    law: FrameLaw
    plugs: Sequence[str] = ()
    """Those that have a crack factor of their own."""

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        """A static load is too large for the first-order form."""
        return set() if options["form"] == "velocity" else {"static"}

    def add_stages(self, stages: Sequence[Stage]) -> None:
        """To the frame's `law`, `slots`, `title` and `headline`. This makes the kernel."""
        slots: list[Parameter | None] = list(self.slots)
        self.stages: list[tuple[Stage, int]] = []
        for stage in stages:
            self.stages.append((stage, len(slots)))
            slots += (each if each and (stage.used or each.unseen) else None for each in stage.parameters)
        used = [stage for stage in stages if stage.used]
        self.slots = slots
        self.title = ", ".join(
            filter(None, ["stress sensitivity", self.title, *(each.title for each in used)])
        )
        self.headline = (*self.headline, *(name for stage in used for name in stage.headline))
        self.links = tuple((type(stage), first_row) for stage, first_row in self.stages if stage.used)
        self.kernel = kernel_of(self.law, self.links)

    def on_plug(self, state: State, measured: Measurement) -> State:
        state = super().on_plug(state, measured)
        if measured.plug in self.plugs:
            return state._replace(plug=self.plugs.index(measured.plug) + 1.0)
        return state

    def posed(self, rows: Array, state: State, needs: frozenset[str]) -> Posed:
        return Posed(self.law, self.settings, state)

    def answer(self, rows: Array, state: State, *wanted: str) -> Answer:
        """By the formulas of the kernel, with whatever stages this state needs.

        Unless the "cracks" are `wanted`, only the sum of the record's two compliances can be relied on.
        """
        links = tuple(
            (type(stage), first_row)
            for stage, first_row in self.stages
            if stage.answers(rows[PLUG_ROWS + first_row :], state)
        )
        needs = (frozenset(wanted) | self.law.needs | needs_of(links)) - {"strain"}
        law, settings, state = self.posed(rows, state, needs)
        needs |= law.needs - {"strain"}
        prepared, plug = self.prepared(rows, law.prepare), with_shared_n(plug_of(rows))
        record, possible = chained(law, links, needs)(prepared.rock, rows[PLUG_ROWS:], plug, settings, state)
        return Answer(record, prepared.possible & possible, law.operations)

    def respond(self, rows: Array, state: State) -> tuple[Medium, Value]:
        record, frame_possible, operations = self.answer(rows, state)
        compliance = operations.add(record.stiff, record.cracks)
        medium, possible = operations.with_fluid(compliance, plug_of(rows), state)
        return medium, frame_possible & possible

    def wet_frame(self, rows: Array, state: State) -> Medium:
        record, _, operations = self.answer(rows, state)
        compliance = operations.add(record.stiff, record.cracks)
        return operations.with_fluid(compliance, plug_of(rows), state._replace(saturated=0.0))[0]

    def without_cracks(self, rows: Array, state: State) -> Medium:
        record, _, operations = self.answer(rows, state, "cracks")
        return operations.with_fluid(record.stiff, plug_of(rows), state)[0]

    def compliant_porosity(self, rows: Array, state: State) -> Value:
        return sum(self.answer(rows, state, "porosity").record.porosity)

    @property
    def fluid_row(self) -> int:
        """The first of the pore fluid's stage, which is the share of the cracks that trap it."""
        return PLUG_ROWS + next(row for stage, row in self.stages if isinstance(stage, TrappedFluid))

    def without_trapping(self, rows: Array) -> Array:
        rows = rows.copy()
        rows[self.fluid_row] = 0.0
        return rows

    def with_unrelaxed_share(self, rows: Array, share: Value) -> Array:
        """The theory is then taken at its word, so each factor on it is 1."""
        rows = rows.copy()
        rows[self.fluid_row] = share
        for row, slot in enumerate(self.slots, PLUG_ROWS):
            if slot and "unrelaxed_share" in slot.doubts:
                rows[row] = 1.0
        return rows

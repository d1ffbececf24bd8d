"""Labelling every voxel from examples."""

from dataclasses import dataclass, replace

from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.edits.logged import assigned, without_covered
from volexplore.exploration.edits.mark import Examples, Scribbles
from volexplore.exploration.learner import Learner
from volexplore.exploration.state import State
from volexplore.storage.packed import Packed


@dataclass(frozen=True, eq=False)
class Learn(Edit):
    """From `scribbles`, or else from the marks as they are when it runs."""

    name = "Learn"
    scribbles: Scribbles = None

    def basis(self, state: State) -> tuple[object, ...]:
        return state.overview.space.inside, state.volume, state.scribbles

    def prepare(self, context: Context) -> Change:
        space = context.state.overview.space
        examples = Examples.of(self.scribbles, context.state)
        examples.check(space.inside)
        learner = context.workspace.remember(
            "learner", (space.inside, space.volume), lambda: Learner(space)
        )
        labels, doubt, learnt = learner.learn(
            examples.marks, space.settings.random_state, context.progress
        )
        uncertainty = Packed.of(doubt)

        def change(state: State) -> State:
            state = without_covered(examples.kept_in(state), space.inside)
            state = assigned(
                state, labels, per_voxel=True, by_example=True, fills_mask=True, learnt=learnt
            )
            return replace(state, uncertainty=uncertainty)

        return change

"""The order of the reductions. Each is written for rows; on the dual problem it serves for columns."""

from functools import partial

from socpcli.presolve.cancellation import drop_cancelled_constants
from socpcli.presolve.chordal import decompose_chordally
from socpcli.presolve.components import split_components
from socpcli.presolve.coordinates import avoid_cancellation
from socpcli.presolve.dependent import separate_equalities
from socpcli.presolve.dualisation import isolate_entries, schur_work
from socpcli.presolve.faces import has_curved_faces, reduce_to_face
from socpcli.presolve.homogeneous import answer_homogeneous
from socpcli.presolve.idle import drop_free_rows, drop_idle_rows
from socpcli.presolve.reduction import Chain, Finder, on_columns
from socpcli.presolve.repeats import merge_repeated_rows
from socpcli.presolve.scaling import Rescaling, rescale
from socpcli.presolve.shears import shear_for_data
from socpcli.presolve.singletons import substitute_singletons
from socpcli.presolve.towers import split_power_cones
from socpcli.problem import Problem

ROUNDS = 4  # Each round costs several passes over A, and later ones find little.


def _both_ways(*finders: Finder) -> tuple[Finder, ...]:
    return *finders, *map(on_columns, finders)


def _separations(drop: bool) -> tuple[Finder, ...]:
    separate = partial(separate_equalities, drop=drop)
    return partial(separate, stop_at_cliff=True), on_columns(separate)


TOWERS = _both_ways(split_power_cones)
FREE_ROWS = _both_ways(drop_free_rows)
BARE = *FREE_ROWS, *TOWERS
COMPONENTS = _both_ways(split_components)
FACES = _both_ways(reduce_to_face)
CLIQUES = _both_ways(decompose_chordally)
SUBSTITUTIONS = _both_ways(substitute_singletons)
# Repeated while they find more.
SIMPLIFICATIONS = drop_idle_rows, SUBSTITUTIONS[0], on_columns(drop_idle_rows), SUBSTITUTIONS[1]
REWRITINGS = _both_ways(avoid_cancellation, merge_repeated_rows)
AFTER_SCALING = *_separations(drop=True), *_both_ways(answer_homogeneous)
# Without presolve an answer is still checked on the scaled problem. These lose nothing of it on the way there.
LOSSLESS = *BARE, *_both_ways(avoid_cancellation), shear_for_data
LOSSLESS_AFTER_SCALING = _separations(drop=False)


def bare(problem: Problem) -> Chain:
    """The least that every method relies on: no free rows, no variables in the zero cone, no large power cone."""
    return Chain(problem).then(*BARE)


class Presolved(Chain):
    """The way to the problem in natural units, in three stages.

    Of the stages of an `earlier` problem with the same structure, those that still hold are only updated.
    """

    def __init__(self, original: Problem, in_full: bool = True, earlier: "Presolved | None" = None) -> None:
        if earlier and not (earlier.in_full == in_full and original.has_structure_of(earlier.original)):
            earlier = None
        if earlier:
            original = original.sharing(earlier.original)
        self.in_full: bool = in_full
        reduced = earlier.reduced.update(original) if earlier else None
        rescaling = earlier.rescaling.update(reduced.problem) if earlier and reduced else None
        self.is_updated = reduced is not None
        self.reduced: Chain = reduced or (_reduce(original) if in_full else Chain(original).then(*LOSSLESS))
        self.rescaling: Rescaling = rescaling or rescale(self.reduced.problem)
        scaled = self.rescaling.problem
        # What the last stage finds depends on A, and on whether b or c is 0. Kept units show that neither became so.
        if earlier and rescaling and scaled.A is earlier.finished.original.A and not earlier.finished.links:
            self.finished: Chain = Chain(scaled)
        else:
            self.finished = Chain(scaled).then(*(AFTER_SCALING if in_full else LOSSLESS_AFTER_SCALING))
            if in_full and scaled.cones.has_matrices:
                self.finished = self.finished.then(*CLIQUES)
        super().__init__(original, (*self.reduced.links, (rescale, self.rescaling), *self.finished.links))


def _reduce(problem: Problem) -> Chain:
    chain = Chain(problem).then(*TOWERS)
    chain = _reduce_with_matrices(chain) if problem.cones.has_matrices else _rewrite(chain)
    for _ in range(ROUNDS):
        if (on_faces := chain.then(*FACES)) is chain:
            break
        is_curved = has_curved_faces(Chain(chain.problem, on_faces.links[len(chain.links) :]))
        chain = _rewrite(on_faces)
        if not is_curved:
            break
    return chain.then(*COMPONENTS, shear_for_data)


def _reduce_with_matrices(chain: Chain) -> Chain:
    chain = _rewrite(chain.then(*COMPONENTS))
    # The other side's singletons go first, or they would turn the new matrix variable back.
    for finder, substitution in zip(_both_ways(isolate_entries), reversed(SUBSTITUTIONS)):
        if (isolated := chain.then(finder)) is not chain:
            chain = min(chain, _rewrite(isolated.then(substitution)), key=lambda chain: schur_work(chain.problem))
    return chain


def _rewrite(chain: Chain) -> Chain:
    simplified = _simplify(chain.problem)
    rewritten = simplified.then(*REWRITINGS)
    again = () if rewritten is simplified else _simplify(rewritten.problem).links
    return Chain(chain.original, chain.links + rewritten.links + again)


def _simplify(problem: Problem) -> Chain:
    """Stops once every simplification in turn has found nothing."""
    chain = Chain(problem)
    idle = 0
    for finder in ROUNDS * SIMPLIFICATIONS:
        longer = chain.then(finder)
        idle = idle + 1 if longer is chain else 0
        chain = longer
        if idle == len(SIMPLIFICATIONS):
            break
    finders = [finder for finder, _ in chain.links]
    return drop_cancelled_constants(chain) if max(map(finders.count, SUBSTITUTIONS)) > 1 else chain

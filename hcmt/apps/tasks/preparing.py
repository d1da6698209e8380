"""Finding what a run needs, and making it first where that is harmless: the sample's, or a Moses model's."""

from collections.abc import Callable

from hcmt.systems.config.resolve import Resolved
from hcmt.systems.opened.finding import find_system, find_unless_trainable
from hcmt.systems.opened.trained import Trained


def find_or_train(asked: Resolved, find: Callable[[Resolved], Trained] = find_system) -> Trained:
    if found := find_unless_trainable(asked, find):
        return found
    from hcmt.apps.tasks.training import train_for  # only now, as decoding has no other use for training

    return train_for(asked)

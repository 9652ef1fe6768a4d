"""Answers that are worked out from many predictions. They use only `Posterior`'s public methods."""

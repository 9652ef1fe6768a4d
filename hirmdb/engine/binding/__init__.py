"""From the arguments of a call to the models, relations, keys and evidence that they mean."""

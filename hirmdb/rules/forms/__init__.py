"""The forms that a rule can have. Each can test rows, and say how to mend one that breaks it."""

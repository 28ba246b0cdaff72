# The answer for one target of a batch.
Status status
Solution[] solutions  # Best first.
bool exhaustive       # A complete reduction gave the answer, not a search from many starts.

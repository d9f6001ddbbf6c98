"""The compiled sampler: pruning, the coalescent prior and the moves."""

"""The store, `Results` and the independent schedule check."""

"""The grid as tables in MW, the Sienna file readers and the named cases."""

"""Each target beside its baseline, measured in one run: `make bench`."""

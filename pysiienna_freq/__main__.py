"""`python -m pysiienna_freq` is the `pysiienna-freq` command."""

from pysiienna_freq.cli import main

if __name__ == "__main__":
    main(prog_name="pysiienna-freq")

"""Unit commitment that keeps frequency within its limits at every bus when a large unit trips."""

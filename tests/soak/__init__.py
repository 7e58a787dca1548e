"""A long run of awkward markets against HiGHS: ``make soak``."""

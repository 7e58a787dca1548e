"""A pytest-benchmark suite of qmart's kernels and methods. It has no public names.

It needs the ``bench`` extra::

    pytest --pyargs qmart.benchmarks --benchmark-autosave -o qmart_scenarios=2^18,2^20
"""

"""The exact methods: a linear programme on a working set of scenarios, fed by scans."""

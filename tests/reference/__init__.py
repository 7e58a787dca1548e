"""What every pricing method is tested against. None of it uses qmart's own solvers or checks."""

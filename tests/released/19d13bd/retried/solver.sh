#!/bin/sh
# A stand-in for a user's solver, which fails with one seed: solver.sh INSTANCE ITERATIONS SEED
[ "$3" != "$UNLUCKY_SEED" ] || { echo "out of luck" >&2; exit 3; }
echo "length 2000000$3, took 0.000$3 s"

#!/bin/sh
# A stand-in for a user's solver, which fails with seed 2: solver.sh INSTANCE ITERATIONS SEED
[ "$3" != 2 ] || { echo "out of luck" >&2; exit 3; }
echo "length 20000000, took 0.00$3 s"

#!/bin/sh
# A stand-in for a user's solver: solver.sh INSTANCE SECONDS SEED
sleep "$2"
echo "at 0.01 s: 9500000"
echo "at 0.03 s: 8${3}00000.5"
echo "length 8${3}00000.5, took $2 s"

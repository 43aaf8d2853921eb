#!/bin/sh
# A stand-in for a user's solver, which never ends: solver.sh INSTANCE TOUR SEED_FILE
seed=$(cat "$3")
{ seq "$seed" -1 1; seq $((seed + 1)) 60; } >"$2"
sleep 60

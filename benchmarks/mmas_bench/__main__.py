from mmas_bench.cli import main

main()

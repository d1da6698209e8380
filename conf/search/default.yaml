# the balance of speed and model score that the benchmarks report
{}

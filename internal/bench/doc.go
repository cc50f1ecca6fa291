// Package bench holds the benchmarks behind docs/benchmarks.md. "make bench"
// runs them. Each does a fixed amount of work, and reports its own figures.
package bench

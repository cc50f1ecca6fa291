// Package netgen makes networks from a seed, for property tests and benchmarks.
package netgen

// Package layering holds the test that keeps imports running one way.
package layering

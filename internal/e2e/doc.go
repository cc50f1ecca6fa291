// Package e2e holds the tests that run the built cncd binary.
package e2e

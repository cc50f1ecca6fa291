// Package export writes a plan as files for other tools.
package export

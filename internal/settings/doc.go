// Package settings reads the settings file, the only place that leads to
// secrets. The file holds none itself: it names the files and environment
// variables that do.
package settings

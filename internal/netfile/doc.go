// Package netfile reads and writes users' files: networks, stream lists and
// plans. Every reader reports all that is wrong at once, as model.Problems
// with file, line, field and cause.
//
// A text becomes a tree of nodes that remember their lines, whatever its
// syntax, and one decoder fills the model from that tree. A table first becomes
// a sheet of cells, and its rows then become such a tree.
package netfile

// Package store keeps cncd's state in PostgreSQL or in embedded SQLite. Both
// engines run the same statements on the same schema, and a write that has
// returned is on disk.
//
// A domain has a revision that every change raises and checks, so of two
// writers that start from the same state only one succeeds.
package store

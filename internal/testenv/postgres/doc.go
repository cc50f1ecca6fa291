// Package postgres runs a private PostgreSQL for a test. It listens only on a
// socket in its own directory, and under root it runs as another user.
package postgres

// Package render writes plans, and what is said about them, as text for people.
package render

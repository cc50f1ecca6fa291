// Package yangmodels embeds the YANG modules written for cncd.
//
// A profile module declares only the standard nodes that cncd reads and
// writes, under the standard's names, types and namespaces. Each directory
// holds the profiles of one dialect, but for common, whose modules serve every
// dialect that has none of that name. A test in internal/yang holds every node
// against the official modules. Those named cncd-* are no profiles, but cncd's own.
// The directory uni is no dialect: it has the modules that CUCs use.
package yangmodels

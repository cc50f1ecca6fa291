// Package uni serves the IEEE 802.1Qdj UNI over RESTCONF (RFC 8040).
//
// A request is carried out on a tree of what its token may see. A write edits the
// configuration in that tree, which must then be valid as a whole; only after that is
// the difference stored. Package qdj says what the tree means.
package uni

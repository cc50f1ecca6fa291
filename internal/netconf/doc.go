// Package netconf is a NETCONF client (RFC 6241) over SSH (RFC 6242).
//
// It runs go-netconf's session and RPC types over a transport of its own, which
// adds chunked framing, deadlines, a size limit, matching of replies to requests
// and pinned host keys. The framing is exported for servers to use.
//
// Replies can hold a device's secrets, so no error from this package quotes one
// beyond its rpc-error fields.
package netconf

// Package qdj is the meaning of the IEEE 802.1Qdj UNI: how a CUC's request becomes a
// stream, and how a stream and its answer read as the standard's tree. It does no I/O.
//
// A request is only stored when it is written. Computing it puts a stream into the
// domain's network, where it is one among those that came by other ways. Those in turn
// show at the UNI as the streams of the CUC [OwnCUC].
package qdj

// Package discovery builds a network from what switches report: their LLDP
// neighbours, port speeds and limits. It only reads, and takes no lock.
package discovery

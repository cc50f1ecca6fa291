// Package server is the HTTP interface that api/openapi.yaml describes. It
// reads requests and writes replies; package control does the work.
package server

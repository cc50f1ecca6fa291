// Package api holds cncd's HTTP interface: openapi.yaml, which is its source,
// and the Go types and client that are generated from it.
package api

import _ "embed" // for Spec

//go:generate go run github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0 -config codegen.yaml openapi.yaml

// Spec is the OpenAPI document, in YAML.
//
//go:embed openapi.yaml
var Spec string

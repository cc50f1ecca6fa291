// Package netschema derives the network file's JSON Schema from the model's types.
// The schema is for editors. It checks each value alone; whether names refer to
// something, and whether values agree, is for the model's validation.
package netschema

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"cncd/internal/model"
)

// A schema is the part of draft 7 that is needed. Editors know that draft best.
type schema struct {
	Draft       string   `json:"$schema,omitempty"`
	Title       string   `json:"title,omitempty"`
	Description string   `json:"description,omitempty"`
	Type        []string `json:"type,omitempty"`
	Enum        []string `json:"enum,omitempty"`
	Examples    []string `json:"examples,omitempty"`
	Pattern     string   `json:"pattern,omitempty"`
	// PatternError is shown, in place of the pattern, by the YAML language server.
	PatternError string            `json:"patternErrorMessage,omitempty"`
	Minimum      *int              `json:"minimum,omitempty"`
	Maximum      *int              `json:"maximum,omitempty"`
	AnyOf        []schema          `json:"anyOf,omitempty"`
	Items        *schema           `json:"items,omitempty"`
	Required     []string          `json:"required,omitempty"`
	Properties   map[string]schema `json:"properties,omitempty"`
	// Others is false, or the schema of a map's values.
	Others json.RawMessage `json:"additionalProperties,omitempty"`
}

// JSON returns the schema. It fails if the model has a key that is not described.
func JSON() ([]byte, error) {
	root, err := ofType(reflect.TypeFor[model.Network]())
	if err != nil {
		return nil, err
	}
	root.Draft, root.Title = "http://json-schema.org/draft-07/schema#", "cncd network file"
	root.Description = "The switches, stations, links and streams of one TSN configuration domain."
	var text bytes.Buffer
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", " ")
	err = enc.Encode(root)
	return text.Bytes(), err
}

func ofType(t reflect.Type) (schema, error) {
	if s, ok := values[t]; ok {
		return s, nil
	}
	switch t.Kind() {
	case reflect.Pointer:
		return ofType(t.Elem())
	case reflect.Struct:
		return ofStruct(t)
	case reflect.Slice:
		item, err := ofType(t.Elem())
		list := schema{Type: []string{"array"}, Items: &item}
		if item.Properties == nil { // "listeners: drive" is a list of one
			return schema{AnyOf: []schema{list, item}}, err
		}
		return list, err
	case reflect.Map:
		value, err := ofType(t.Elem())
		if err != nil {
			return value, err
		}
		others, err := json.Marshal(value)
		return schema{Type: []string{"object"}, Others: others}, err
	default:
		return schema{}, fmt.Errorf("the type %s has no schema", t)
	}
}

func ofStruct(t reflect.Type) (schema, error) {
	s := schema{Type: []string{"object"}, Properties: map[string]schema{}, Others: json.RawMessage("false")}
	for _, f := range reflect.VisibleFields(t) {
		key, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if key == "" {
			continue
		}
		property, err := ofType(f.Type)
		if err != nil {
			return s, err
		}
		owner := t
		if len(f.Index) > 1 {
			owner = t.FieldByIndex(f.Index[:len(f.Index)-1]).Type
		}
		name := owner.Name() + "." + key
		if property.Description = descriptions[name]; property.Description == "" {
			return s, fmt.Errorf("the key %s has no description", name)
		}
		if f.Tag.Get("file") == "positive" && property.Minimum != nil {
			property.Minimum = new(1)
		}
		narrow(name, &property)
		switch {
		case options == "":
			s.Required = append(s.Required, key)
		case property.Items != nil || property.Others != nil: // a section may be left empty
			property.Type = []string{property.Type[0], "null"}
		}
		s.Properties[key] = property
	}
	return s, nil
}

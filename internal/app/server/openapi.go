package server

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

type object = map[string]any

func (c *call) openAPI() (*reply, error) {
	body, err := json.MarshalIndent(describe(c.opts.Version), "", " ")
	if err != nil {
		return nil, internal.hidden(err)
	}
	return bytesReply(http.StatusOK, jsonType, body), nil
}

// describe returns the OpenAPI document.
func describe(version string) object {
	named, paths := schemas{}, map[string]object{}
	for _, rt := range routes() {
		if paths[rt.path] == nil {
			paths[rt.path] = object{}
		}
		paths[rt.path][strings.ToLower(rt.method)] = rt.describe(named)
	}
	failure := object{"description": problemsDoc(), "content": object{problemType: object{"schema": named.of(reflect.TypeFor[problem]())}}}
	return object{
		"openapi": "3.1.0",
		"info": object{
			"title": "longsig", "version": cmp.Or(version, "unknown"), "license": object{"name": "Apache-2.0"},
			"description": "Verify, extend, sign and archive CAdES, XAdES, PAdES and JAdES. Answers may gain fields and values, and lose none.",
		},
		"paths": paths,
		"components": object{
			"schemas": named, "responses": object{"Problem": failure},
			"securitySchemes": object{"token": object{"type": "http", "scheme": "bearer", "description": "Needed if the service was started with --tokens."}},
		},
	}
}

func problemsDoc() string {
	doc := "An error, as in RFC 9457.\n\n| status | code | title |\n|---|---|---|\n"
	for _, k := range kinds {
		doc += fmt.Sprintf("| %d | %s | %s |\n", k.status, k.code, k.title())
	}
	return doc
}

func (rt *route) describe(named schemas) object {
	op := object{"operationId": rt.id, "description": rt.summary, "responses": rt.responses(named)}
	if rt.scope == anyScope {
		op["security"] = []object{{"token": []Scope{}}}
	} else if rt.scope != "" {
		op["security"] = []object{{"token": []Scope{rt.scope}}}
	}
	var parameters []object
	if strings.Contains(rt.path, "{id}") {
		parameters = append(parameters, object{
			"name": "id", "in": "path", "required": true, "schema": object{"type": "string"},
			"description": "The SHA-256 of the file as it was added, in lower-case hexadecimal, or a unique start of it.",
		})
	}
	for _, f := range rt.parameters() {
		parameters = append(parameters, object{"name": f.name, "in": "query", "description": f.doc, "schema": f.schema()})
	}
	if parameters != nil {
		op["parameters"] = parameters
	}
	if rt.fields != nil {
		properties, required := object{}, []string{}
		for _, f := range rt.fields {
			schema := f.schema()
			schema["description"] = f.doc
			properties[f.name] = schema
			if f.required {
				required = append(required, f.name)
			}
		}
		form := object{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
		op["requestBody"] = object{"required": true, "content": object{"multipart/form-data": object{"schema": form}}}
	}
	return op
}

func (rt *route) responses(named schemas) object {
	content, headers := object{}, object{}
	for _, mediaType := range rt.types {
		schema := object{"type": "string"}
		switch mediaType {
		case binaryType, zipType:
			schema["format"] = "binary"
		case jsonType:
			schema["type"] = "object"
		}
		content[mediaType] = object{"schema": schema}
	}
	if rt.answer != nil {
		content[jsonType] = object{"schema": named.of(reflect.TypeOf(rt.answer))}
	}
	for _, name := range rt.headers {
		headers[name] = object{"description": headerDocs[name], "schema": object{"type": "string"}}
	}
	responses := object{
		"200":     object{"description": "Done.", "content": content, "headers": headers},
		"default": object{"$ref": "#/components/responses/Problem"},
	}
	if rt.creates {
		responses["201"] = object{"description": "Stored.", "content": content, "headers": object{"Location": object{"schema": object{"type": "string"}}}}
	}
	return responses
}

func (f field) schema() object {
	schema := map[fieldKind]object{
		textField: {"type": "string"}, fileField: {"type": "string", "format": "binary"},
		flagField: {"type": "boolean"}, numberField: {"type": "integer", "minimum": 1},
	}[f.kind]
	if f.choices != nil {
		schema["enum"] = f.choices
	}
	if f.many {
		return object{"type": "array", "items": schema}
	}
	return schema
}

// schemas describes Go's types as encoding/json writes them, each struct once under its name.
type schemas map[string]object

var (
	enumerations = map[reflect.Type][]any{
		reflect.TypeFor[report.Indication]():  {report.TotalPassed, report.TotalFailed, report.Indeterminate, report.Passed, report.Failed},
		reflect.TypeFor[archive.State]():      {archive.Protected, archive.Waiting, archive.Due, archive.AtRisk},
		reflect.TypeFor[archive.Protection](): {archive.EvidenceRecord, archive.ArchiveTimestamp},
	}
	renamed = map[reflect.Type]string{reflect.TypeFor[archive.Problem](): "ArchiveProblem", reflect.TypeFor[archive.KeptError](): "Kept"}
)

func (named schemas) of(t reflect.Type) object {
	kind := t.Kind()
	switch {
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case t == reflect.TypeFor[[]byte]():
		return object{"type": "string", "format": "byte", "contentEncoding": "base64"}
	case enumerations[t] != nil:
		return object{"type": "string", "enum": enumerations[t]}
	case kind == reflect.Pointer:
		return named.of(t.Elem())
	case kind == reflect.Slice:
		return object{"type": "array", "items": named.of(t.Elem())}
	case kind == reflect.Map:
		return object{"type": "object", "additionalProperties": named.of(t.Elem())}
	case kind == reflect.String:
		return object{"type": "string"}
	case kind == reflect.Bool:
		return object{"type": "boolean"}
	case kind == reflect.Int, kind == reflect.Int64:
		return object{"type": "integer", "format": "int64"}
	}
	name := cmp.Or(renamed[t], strings.ToUpper(t.Name()[:1])+t.Name()[1:])
	if named[name] == nil {
		properties := object{}
		named[name] = object{"type": "object", "properties": properties} // first, as a signature holds signatures
		named[name]["required"] = named.members(t, properties)
	}
	return object{"$ref": "#/components/schemas/" + name}
}

// members adds a struct's fields, with those of the structs that it embeds, and returns the ones that are never left out.
func (named schemas) members(t reflect.Type, properties object) []string {
	required := []string{}
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case f.Anonymous:
			required = append(required, named.members(f.Type, properties)...)
		case name != "" && name != "-":
			properties[name] = named.of(f.Type)
			if options == "" {
				required = append(required, name)
			}
		}
	}
	return required
}

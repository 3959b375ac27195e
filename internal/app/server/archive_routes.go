package server

import (
	"net/http"
	"slices"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

var (
	documentIDs = field{name: "id", many: true, required: true, doc: "The documents, each by its ID or a unique start of it."}
	reasonGiven = field{name: "reason", required: true, doc: "Why. It is recorded, with the client's name."}
	metadata    = field{name: "meta", many: true, doc: "Metadata, as KEY=VALUE. An empty value removes its key."}

	filterFields = []field{
		{name: "id", many: true, doc: "Only these documents, each by its ID or a unique start of it."},
		{name: "text", doc: "Words, each of which is in the path or the metadata."},
		{name: "path", doc: "A pattern for the path: * and ? stay within a name, and ** spans folders."},
		{name: "where", many: true, doc: "A condition on the metadata, as KEY OP VALUE, with one of = != < <= > >= ~."},
		{name: "signer", doc: "Part of a signer's name, role or fingerprint."},
		{name: "from", doc: "The first day, or time, of the proven time."},
		{name: "to", doc: "Its last day, or time."},
		{name: "state", many: true, choices: []string{string(archive.Protected), string(archive.Waiting), string(archive.Due), string(archive.AtRisk)}, doc: "Any of these states."},
		{name: "damaged", kind: flagField, doc: "Only what is damaged."},
		{name: "held", kind: flagField, doc: "Only what is under a hold."},
		{name: "expired", kind: flagField, doc: "Only what has reached its retention date."},
	}
	pageFields = []field{
		{name: "after", doc: "The value of next in the page before."},
		{name: "limit", kind: numberField, doc: "The most to list. The default is 100, and more than 1000 counts as 1000."},
	}
)

func archiveRoutes() []*route {
	list := slices.Concat(archiveReadRoutes(), archiveChangeRoutes())
	for _, rt := range list {
		rt.needs, rt.inArchive = needsArchive, true
	}
	return list
}

func archiveReadRoutes() []*route {
	list := []*route{{
		path: "/v1/archive", id: "archiveStatus", handle: (*call).archiveStatus, light: true,
		summary: "Learn what is due when, and what is at risk.",
		answer:  archiveStatus{}, types: []string{"text/html"},
	}, {
		path: "/v1/archive/entries", id: "findEntries", handle: (*call).findEntries, light: true,
		summary: "Search the catalogue, a page at a time. An entry is a document under one path.",
		query:   slices.Concat(filterFields, pageFields), answer: entryList{}, types: []string{"text/html"},
	}, {
		path: "/v1/archive/entries.csv", id: "tabulateEntries", handle: (*call).tabulateEntries, light: true,
		summary: "Get all that a search finds, as a table for spreadsheets.",
		query:   filterFields, types: []string{"text/csv"},
	}, {
		path: "/v1/archive/documents", id: "listDocuments", handle: (*call).listDocuments, light: true,
		summary: "List the documents, a page at a time.",
		query:   pageFields, answer: documentList{},
	}, {
		path: "/v1/archive/documents/{id}", id: "getDocument", handle: (*call).getDocument, light: true,
		summary: "Describe a document, with its entries and versions.",
		answer:  documentHistory{}, types: []string{"text/html"},
	}, {
		path: "/v1/archive/documents/{id}/actions", id: "listActions", handle: (*call).listActions, light: true,
		summary: "Learn who did what to a document, even one that was disposed of.",
		answer:  actionList{},
	}, {
		path: "/v1/archive/documents/{id}/export", id: "exportDocument", handle: (*call).exportDocument, light: true,
		summary: "Get a document with its content and evidence record. If stored bytes prove damaged, the transfer is broken off.",
		query:   []field{{name: "version", kind: numberField, doc: "1 is the file as it was added. The default is the current version."}},
		types:   []string{zipType},
	}, {
		path: "/v1/archive/documents/{id}/report", id: "verifyDocument", handle: (*call).verifyDocument,
		summary: "Verify a document where it lies, with its proof.",
		answer:  report.Report{}, types: []string{"text/html"},
	}, {
		path: "/v1/archive/audit", id: "auditEntries", handle: (*call).auditAsHTML,
		summary: "Verify all that a search finds, and get one report for an auditor.",
		query:   filterFields, types: []string{"text/html"},
	}, {
		path: "/v1/archive/audit.csv", id: "tabulateAudit", handle: (*call).auditAsCSV,
		summary: "Get the same as a table for spreadsheets.",
		query:   filterFields, types: []string{"text/csv"},
	}, {
		path: "/v1/archive/export", id: "exportEntries", handle: (*call).exportSelection, light: true,
		summary: "Get all that a search finds, each under its path.",
		query:   filterFields, types: []string{zipType},
	}, {
		path: "/v1/archive/bundle", id: "bundleEntries", handle: (*call).bundle, streams: true,
		summary: "Get all that a search finds, with everything that is needed to verify it offline.",
		query:   filterFields, types: []string{zipType},
	}}
	for _, rt := range list {
		rt.method, rt.scope = http.MethodGet, scopeArchiveRead
	}
	return list
}

func archiveChangeRoutes() []*route {
	list := []*route{{
		path: "/v1/archive/documents", id: "addDocument", scope: scopeArchiveWrite, handle: (*call).addDocument,
		summary: "Store and protect a file. The status is 201 once it is durable, or 200 if it was there already.",
		fields: []field{
			anyFile, contentFiles, metadata,
			{name: "path", doc: "Its place in the catalogue, with / between the parts. The default is the file's name."},
			{name: "retainUntil", doc: "The date before which it cannot be disposed of."},
			{name: "evidenceRecord", kind: flagField, doc: "Protect a signed file too by an evidence record, and leave it as it is."},
			{name: "keepFailed", kind: flagField, doc: "Store a signed file even if it fails or lacks its content."},
		},
		answer: addedDocument{}, creates: true,
	}, {
		path: "/v1/archive/documents/{id}/metadata", id: "correctMetadata", scope: scopeArchiveWrite, handle: (*call).correctMetadata, light: true,
		summary: "Correct a document's metadata. Its actions keep what it was.",
		fields:  []field{reasonGiven, metadata, {name: "path", doc: "The entry to correct. The default is all of the document's."}},
		answer:  acknowledgement{},
	}, {
		path: "/v1/archive/hold", id: "holdDocuments", scope: scopeArchiveHold, handle: (*call).hold, light: true,
		summary: "Keep documents from being disposed of until they are released.",
		fields:  []field{documentIDs, reasonGiven}, answer: acknowledgement{},
	}, {
		path: "/v1/archive/release", id: "releaseDocuments", scope: scopeArchiveHold, handle: (*call).release, light: true,
		summary: "End the hold on documents.",
		fields:  []field{documentIDs, reasonGiven}, answer: acknowledgement{},
	}, {
		path: "/v1/archive/retain", id: "retainDocuments", scope: scopeArchiveHold, handle: (*call).retain, light: true,
		summary: "Set the date before which documents cannot be disposed of. It may be earlier than the one they have.",
		fields:  []field{documentIDs, reasonGiven, {name: "retainUntil", required: true, doc: "The new date."}}, answer: acknowledgement{},
	}, {
		path: "/v1/archive/dispose", id: "disposeDocuments", scope: scopeArchiveDispose, handle: (*call).dispose, light: true,
		summary: "Remove documents for good. If one that is named is held or within its retention, none goes.",
		fields: []field{
			reasonGiven,
			{name: "id", many: true, doc: "The documents, each by its whole ID."},
			{name: "expired", kind: flagField, doc: "In place of IDs: all whose retention date has come, and that are not held."},
		},
		answer: disposal{},
	}}
	for _, rt := range list {
		rt.method = http.MethodPost
	}
	return list
}

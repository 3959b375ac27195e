package asic

import (
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
)

// packWithRecord implements [model.Container.PackWithRecord]. In a simple
// container the record is over the one document, and in an extended one a
// manifest says which it covers.
func packWithRecord(in model.Input, kind string, record []byte, now time.Time) (*model.Document, string, error) {
	read, err := ers.ReadRecord(model.Input{File: model.Memory("", record), Cache: in.Cache})
	if err != nil {
		return nil, "", err
	}
	first := read.Timestamps[0].Token
	if first == nil {
		return nil, "", message.Err("ers.empty")
	}
	if len(in.Detached) > 0 {
		kind = extended
	} else if kind == "" {
		kind = simple
	}
	c, err := pack(in, kind, first.Hash, now)
	if err != nil {
		return nil, "", err
	}
	extension, mediaType := ".ers", "application/octet-stream"
	if read.Encoding == "xml" {
		extension, mediaType = ".xml", "application/xml"
	}
	added := []*model.Content{model.Memory(metaFolder+"evidencerecord"+extension, record)}
	if kind == extended {
		name := metaFolder + "evidencerecord001" + extension
		list, err := writeManifest(metaFolder+"ASiCEvidenceRecordManifest001.xml", name, mediaType, contents(c.documents), nil, first.Hash)
		if err != nil {
			return nil, "", err
		}
		added = []*model.Content{model.Memory(name, record), list}
	}
	c, err = c.with(now, added...)
	if err != nil {
		return nil, "", err
	}
	return c.doc, kind, nil
}

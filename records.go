package longsig

import (
	"os"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
)

var recordUnreadable = finding.Warning("evidence-record-unreadable")

// addRecords gives a signed file the evidence records that came with it or,
// with none, the one that lies beside it under its name.
func (op *operation) addRecords(doc *model.Document, in *input, f *File, given []*File) error {
	for _, file := range given {
		record, err := format.ReadRecord(op.content(file), doc, in.Input)
		if err != nil {
			return op.badFile(err)
		}
		doc.Records = append(doc.Records, record)
	}
	if len(given) > 0 || f.path == "" {
		return nil
	}
	beside := f.path + ".ers"
	if info, err := os.Stat(beside); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	// Nobody asked for this one, so its faults do not stand in the way of a verdict.
	file, err := Open(beside)
	if err == nil {
		op.closers = append(op.closers, file)
		err = op.addRecords(doc, in, f, []*File{file})
	}
	if err != nil {
		doc.Findings.Add(recordUnreadable, err)
	}
	return op.ctx.Err()
}

// readRecordsOver makes the evidence records of a file that is not signed stand for it.
func (op *operation) readRecordsOver(in *input, f *File, given []*File) (*model.Document, error) {
	unsigned := &model.Document{File: in.File}
	if err := op.addRecords(unsigned, in, f, given); err != nil {
		return nil, err
	}
	first := unsigned.Records[0]
	doc := &model.Document{Format: first.Format, File: first.File, Records: unsigned.Records}
	for _, record := range doc.Records {
		doc.Timestamps = append(doc.Timestamps, record.Timestamps...)
		doc.Findings = append(doc.Findings, record.Findings...)
	}
	return doc, nil
}

package model

// Record is an evidence record that protects a signed file, or a part of one.
type Record struct {
	// Document has the record's time-stamps, oldest first, its validation data and its faults.
	*Document
	// Name is that of its file, or of its place in the signed file.
	Name string
	// Encoding is "asn1" (RFC 4998) or "xml" (RFC 6283).
	Encoding string
}

// RecordHolder is an [Editor] whose format has a place for an evidence record.
type RecordHolder interface {
	// EmbedRecord adds an ASN.1 record that was made over the file as it is and,
	// for a detached signature, over its content too. It does not check that.
	EmbedRecord(record []byte) (*Document, error)
}

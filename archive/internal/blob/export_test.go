package blob

// SetPartSize makes small blobs go up in parts.
func (s *S3) SetPartSize(size int64) { s.partSize = size }

// AtAmazon says whether an instance's role is asked for.
var AtAmazon = atAmazon

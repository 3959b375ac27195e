package algo

import (
	"bytes"
	"testing"
)

func TestADigestResumesFromItsCheckpointAnyNumberOfTimes(t *testing.T) {
	start := bytes.Repeat([]byte("start"), 100)
	for h := MD5; h <= SHAKE256; h++ {
		d := h.New()
		d.Write(start)
		saved := h.Checkpoint(d)
		d.Write([]byte("what follows does not change the checkpoint"))
		for _, rest := range []string{"one", "two"} {
			resumed := saved.Resume()
			if resumed == nil {
				if h != RIPEMD160 {
					t.Errorf("%v cannot be resumed", h)
				}
				continue
			}
			resumed.Write([]byte(rest))
			if !bytes.Equal(resumed.Sum(nil), h.Sum(start, []byte(rest))) {
				t.Errorf("%v resumed with %q gives another digest", h, rest)
			}
		}
	}
}

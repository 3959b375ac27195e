package cli

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	progressDelay    = 500 * time.Millisecond // quick work shows no bar
	progressInterval = 100 * time.Millisecond
	barWidth         = 30
)

// progress draws a bar on a terminal: over files where there are several, and
// otherwise over the bytes of the one. A nil progress draws nothing.
type progress struct {
	mu          sync.Mutex
	w           io.Writer
	reader      message.Reader
	timer       *time.Timer
	drawn       bool
	stopped     bool
	done, total int
	files       []*longsig.File
}

// startProgress returns nil unless standard error is a terminal.
func (a *app) startProgress(files int) *progress {
	if _, ok := terminal(a.stderr); !ok {
		return nil
	}
	return newProgress(a.stderr, a.reader(), files)
}

func newProgress(w io.Writer, reader message.Reader, files int) *progress {
	p := &progress{w: w, reader: reader, total: files}
	p.locked(func() { p.timer = time.AfterFunc(progressDelay, p.draw) })
	return p
}

func (p *progress) locked(f func()) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		f()
	}
}

// watch names the files that are being read now.
func (p *progress) watch(files ...*longsig.File) { p.locked(func() { p.files = files }) }

// step counts one file as done, and runs report with the bar out of the way.
func (p *progress) step(report func() error) (err error) {
	if p == nil {
		return report()
	}
	p.locked(func() {
		p.done++
		p.clear()
		err = report()
	})
	return err
}

func (p *progress) stop() {
	p.locked(func() {
		p.stopped = true
		p.timer.Stop()
		p.clear()
	})
}

func (p *progress) clear() {
	if p.drawn {
		fmt.Fprint(p.w, "\r\x1b[K")
		p.drawn = false
	}
}

func (p *progress) draw() {
	p.locked(func() {
		if p.stopped {
			return
		}
		fraction, label := p.state()
		filled := int(fraction * barWidth)
		fmt.Fprintf(p.w, "\r\x1b[K[%s%s] %s", strings.Repeat("=", filled), strings.Repeat(" ", barWidth-filled), label)
		p.drawn = true
		p.timer.Reset(progressInterval)
	})
}

func (p *progress) state() (fraction float64, label string) {
	if p.total > 1 {
		return float64(p.done) / float64(p.total), p.reader.Say("cli.progress-files", p.done, p.total)
	}
	var read, size int64
	for _, f := range p.files {
		read, size = read+f.BytesRead(), size+f.Size()
	}
	if size < 1<<20 {
		return 0, p.reader.Say("cli.progress-waiting")
	}
	// Signing and each archive time-stamp read the file again.
	return float64(read%size) / float64(size), p.reader.Say("cli.progress-bytes", read%size>>20, size>>20, read/size+1)
}

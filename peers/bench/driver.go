package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
)

// The verdicts, in the words of ETSI EN 319 102-1.
const (
	passed = "TOTAL_PASSED"
	failed = "TOTAL_FAILED"
)

var errVerdict = errors.New("an unexpected verdict")

// A task is work on the files of a folder, in the order of their names.
type task struct {
	verb    string // verify or sign
	folder  string
	threads int
	// The files are gone through again and again until limit has passed. With
	// once, the work also ends after the last file.
	limit time.Duration
	once  bool
	// want is the verdict that each file must get.
	want string
}

// A lap is how many files a task got through, and in what time.
type lap struct {
	files int
	cost
}

func (l lap) each() cost {
	return cost{l.wall / time.Duration(l.files), l.cpu / time.Duration(l.files)}
}

// A runner is longsig or a peer, ready for tasks.
type runner func(task) (lap, error)

// A driver is a peer in a process that lasts, so that it stays warm. It prints
// its version, and then answers each line
//
//	VERB THREADS MILLISECONDS ONCE FOLDER
//
// with the line
//
//	FILES NANOSECONDS CPU-NANOSECONDS VERDICT,...
//
// which lists the distinct verdicts.
type driver struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func (b *bench) startDriver(args ...string) (d *driver, err error) {
	d = &driver{cmd: exec.CommandContext(b.ctx, args[0], args[1:]...)}
	d.cmd.Stderr = os.Stderr
	d.in, err = d.cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := d.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := d.cmd.Start(); err != nil {
		return nil, err
	}
	d.out, b.drivers = bufio.NewReader(out), append(b.drivers, d)
	version, err := d.answer()
	b.noteVersion(version)
	return d, err
}

func (d *driver) answer() (string, error) {
	line, err := d.out.ReadString('\n')
	if err != nil {
		return "", fmt.Errorf("%s gave no answer: %w", d.cmd.Path, err)
	}
	return strings.TrimSpace(line), nil
}

func (d *driver) run(t task) (l lap, err error) {
	if _, err := fmt.Fprintln(d.in, t.verb, t.threads, t.limit.Milliseconds(), t.once, t.folder); err != nil {
		return l, err
	}
	line, err := d.answer()
	if err != nil {
		return l, err
	}
	var verdicts string
	if _, err := fmt.Sscan(line, &l.files, &l.wall, &l.cpu, &verdicts); err != nil {
		return l, fmt.Errorf("%s answered %q about %s", d.cmd.Path, line, t.folder)
	}
	if verdicts != t.want {
		return l, fmt.Errorf("%w: %s finds %s in %s, not %s", errVerdict, d.cmd.Path, verdicts, t.folder, t.want)
	}
	return l, nil
}

// stop relies on a driver ending with its input.
func (d *driver) stop() {
	d.in.Close()
	d.cmd.Wait()
}

// alternate gives a task to the two by turns, and returns their median times for a file.
func alternate(t task, ours, theirs runner) (our, their cost, err error) {
	const rounds = 5
	var times [2][]cost
	for range rounds {
		for side, run := range []runner{ours, theirs} {
			l, err := run(t)
			if err != nil {
				return our, their, err
			}
			times[side] = append(times[side], l.each())
		}
	}
	return median(times[0]), median(times[1]), nil
}

// peerVariable returns one of the variables that locate the peers.
func peerVariable(name string) (string, error) {
	value := os.Getenv(name)
	if value != "" {
		return value, nil
	}
	return "", fmt.Errorf("%s is not set; run peers/install, and set the variables that it prints", name)
}

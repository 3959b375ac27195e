package main

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/longsig/longsig"
)

//go:embed DssBench.java
var dssSource []byte

const (
	dssWarmUp = 40 * time.Second
	// dssFolderLimit keeps the whole run short. The rate is that of the files done by then.
	dssFolderLimit = 60 * time.Second
	folderFiles    = 10_000
	lapTime        = time.Second
)

// dssCommand compiles the driver, and returns the command that starts it.
func (b *bench) dssCommand() ([]string, error) {
	lib, err := peerVariable("LONGSIG_DSS_LIB")
	if err != nil {
		return nil, err
	}
	classes := b.dir + string(os.PathListSeparator) + filepath.Join(lib, "*")
	source := b.path("DssBench.java")
	if _, err = os.Stat(source); err != nil {
		if err = os.WriteFile(source, dssSource, 0o600); err == nil {
			_, err = b.output("javac", "-proc:none", "-cp", classes, source)
		}
	}
	return []string{"java", "-cp", classes, "DssBench", b.anchor}, err
}

// dss returns DSS once it has warmed up on files of all formats.
func (b *bench) dss() (runner, error) {
	if b.warmDSS != nil {
		return b.warmDSS.run, nil
	}
	args, err := b.dssCommand()
	if err != nil {
		return nil, err
	}
	folder, err := b.signedFolder("warm-up", len(formats)*signerCount, formats...)
	if err != nil {
		return nil, err
	}
	b.warmDSS, err = b.startDriver(args...)
	if err != nil {
		return nil, err
	}
	for _, f := range formats {
		if err := b.refuseAltered(f, inProcess(b.verifyAfresh), b.warmDSS.run); err != nil {
			return nil, err
		}
	}
	// One thread leaves the other core to the compiler.
	_, err = b.warmDSS.run(task{verb: "verify", folder: folder, threads: 1, limit: scaled(b, dssWarmUp), want: passed})
	return b.warmDSS.run, err
}

func (b *bench) verifyWarm() (rows []row, err error) {
	dss, err := b.dss()
	if err != nil {
		return nil, err
	}
	for _, f := range formats {
		folder, err := b.samples(f)
		if err != nil {
			return nil, err
		}
		work := task{verb: "verify", folder: folder, threads: 1, limit: scaled(b, lapTime/2), want: passed}
		our, their, err := alternate(work, inProcess(b.verifyAfresh), dss)
		if err != nil {
			return nil, err
		}
		floor, err := b.besideFloor(work)
		if err != nil {
			return nil, err
		}
		rows = append(rows, faster("Verify "+f.name+" LTA, one thread, nothing kept", "DSS", our, their, 25), floor)
	}
	return rows, nil
}

// writeSettings gives DSS, for one folder, lines "anchor PATH", "content PATH" and "at TIME" in place of the usual anchor.
func writeSettings(folder string, lines ...string) error {
	return os.WriteFile(folder+".settings", []byte(strings.Join(lines, "\n")), 0o600)
}

// largeKeys verifies the same documents under CAs and an authority with keys as large as real ones have.
func (b *bench) largeKeys() (rows []row, err error) {
	dss, err := b.dss()
	if err != nil {
		return nil, err
	}
	w, err := newWorld(rsaKey(4096), rsaKey(3072), rsaKey(4096))
	if err != nil {
		return nil, err
	}
	defer w.pki.Close()
	anchor := b.path("large-root.pem")
	if err := writePEM(anchor, "CERTIFICATE", w.root.Certificate.Raw); err != nil {
		return nil, err
	}
	for _, f := range formats {
		folder, err := b.fill(f.name+"-large-keys", signerCount, func(n int) (string, []byte, error) {
			signed, err := w.signLTA(b.ctx, f, n)
			return f.extension, signed, err
		})
		if err == nil {
			err = writeSettings(folder, "anchor "+anchor)
		}
		if err != nil {
			return nil, err
		}
		work := task{verb: "verify", folder: folder, threads: 1, limit: scaled(b, lapTime/2), want: passed}
		our, their, err := alternate(work, inProcess(b.verifyUnder(w.anchors, longsig.VerifyOptions{})), dss)
		if err != nil {
			return nil, err
		}
		rows = append(rows, faster("Verify "+f.name+" LTA under RSA-3072 and RSA-4096, nothing kept", "DSS", our, their, 20))
	}
	return rows, nil
}

func (b *bench) folder() ([]row, error) {
	count := scaled(b, folderFiles)
	folder, err := b.signedFolder("folder", count, formats...)
	if err != nil {
		return nil, err
	}
	dss, err := b.dss()
	if err != nil {
		return nil, err
	}
	their, err := dss(task{verb: "verify", folder: folder, threads: 2, limit: scaled(b, dssFolderLimit), once: true, want: passed})
	if err != nil {
		return nil, err
	}
	var times []cost
	for range 3 {
		// Exit status 0 says that every file passed.
		out, took, err := b.timed(append([]string{"env", "GOMAXPROCS=2"}, b.verifying(1, folder).args...))
		if err != nil {
			return nil, err
		}
		reports := strings.Count(out, "\n")
		if reports != count {
			return nil, fmt.Errorf("longsig reported on %d files of %d", reports, count)
		}
		times = append(times, took)
	}
	our := lap{count, median(times)}
	r := faster(fmt.Sprintf("Verify a folder of %s LTA files, two cores", grouped(count)), "DSS", our.each(), their.each(), 120)
	r.ours, r.theirs = rate(our), rate(their)
	if their.files < count {
		r.theirs += ", over the first " + grouped(their.files)
	}
	return []row{r}, nil
}

func (b *bench) wholeProcess() (rows []row, err error) {
	dss, err := b.dssCommand()
	if err != nil {
		return nil, err
	}
	var file string
	for _, f := range formats {
		folder, err := b.samples(f)
		if err != nil {
			return nil, err
		}
		file = filepath.Join(folder, sampleName(0, f.extension))
		our, their, err := b.race(b.verifying(21, file), process{append(dss, file), passed, 3})
		if err != nil {
			return nil, err
		}
		rows = append(rows, faster("Verify one "+f.name+" LTA file, whole process", "DSS", our.time, their.time, 100),
			smaller("DSS", our, their, "under 30 MiB", 30<<20))
		if b.quick {
			break // starting DSS takes seconds
		}
	}
	uninstalled := b.verifying(1, file)
	uninstalled.args[0] = b.linked
	memory, err := b.peakMemory(uninstalled)
	return append(rows, row{work: "… the same, of a binary straight from the linker", ours: mebibytes(memory)}), err
}

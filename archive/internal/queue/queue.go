// Package queue shares numbered shards of work among processes, through the
// River job queue in PostgreSQL.
//
// A job says only which shard to look at, so losing or repeating one is
// harmless. Whoever works on a shard holds an advisory lock, which PostgreSQL
// frees when that process dies; the shard's next job then takes over.
//
// Nothing here outlasts a transaction, so a pooler such as PgBouncer may stand
// before the database in any mode: locks are a transaction's, and jobs are polled for.
package queue

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/longsig/longsig/internal/base/message"
)

const (
	name = "longsig_archive"
	// concurrency is for one process. Most of a job's time goes on waiting for authorities.
	concurrency = 4
	// jobTimeout is generous, as a job may have to read a whole archive.
	jobTimeout = 7 * 24 * time.Hour
	// migrationLock is no shard's number.
	migrationLock = -1
	lockKey       = `hashtext(COALESCE(NULLIF($1, ''), current_schema()) || '.` + name + `'), CAST($2 AS integer)`
)

type job struct {
	Shard int `json:"shard"`
}

func (job) Kind() string { return name + "_renew" }

// Queue is one process's part in the work.
type Queue struct{ client *river.Client[pgx.Tx] }

// Start creates or migrates the queue's tables in a schema, and runs jobs until
// ctx ends. An empty schema is the connection's own.
func Start(ctx context.Context, pool *pgxpool.Pool, schema string, work func(ctx context.Context, shard int)) (*Queue, error) {
	driver, quiet := riverpgxv5.New(pool), slog.New(slog.DiscardHandler)
	locks := locks{pool, schema}
	err := locks.with(ctx, `SELECT true FROM pg_advisory_xact_lock(`+lockKey+`)`, migrationLock, func() error {
		migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet, Schema: schema})
		if err == nil {
			_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
		}
		return err
	})
	if err != nil {
		return nil, message.Err("queue.cannot-start", err)
	}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, j *river.Job[job]) error {
		return locks.with(ctx, `SELECT pg_try_advisory_xact_lock(`+lockKey+`)`, j.Args.Shard, func() error {
			work(ctx, j.Args.Shard)
			return nil
		})
	}))
	client, err := river.NewClient(driver, &river.Config{
		Queues: map[string]river.QueueConfig{name: {MaxWorkers: concurrency}}, Workers: workers, Logger: quiet,
		MaxAttempts: 1, JobTimeout: jobTimeout, RescueStuckJobsAfter: jobTimeout + time.Hour, Schema: schema, PollOnly: true,
	})
	if err == nil {
		err = client.Start(ctx)
	}
	if err != nil {
		return nil, message.Err("queue.cannot-start", err)
	}
	return &Queue{client}, nil
}

// locks are the advisory locks of one archive.
type locks struct {
	pool   *pgxpool.Pool
	schema string
}

// with does work if the query gets its lock.
func (l locks) with(ctx context.Context, query string, key int, work func() error) error {
	pooled, err := l.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	// The work needs the pool's connections. Closing this one frees the lock, even after ctx has ended.
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0`); err != nil {
		return err
	}
	var held bool
	// The simple protocol leaves no portal open, whose snapshot would hold up vacuuming.
	if err := conn.QueryRow(ctx, query, pgx.QueryExecModeSimpleProtocol, l.schema, key).Scan(&held); err != nil || !held {
		return err
	}
	defer conn.Exec(ctx, `ROLLBACK`) // so that a pooler can keep its own connection
	return work()
}

// Add asks for a job on a shard, unless one was asked for in the same period.
func (q *Queue) Add(ctx context.Context, shard int, period time.Duration) error {
	unique := river.UniqueOpts{ByArgs: true, ByPeriod: max(period, time.Second)}
	_, err := q.client.Insert(ctx, job{shard}, &river.InsertOpts{Queue: name, UniqueOpts: unique})
	return err
}

// Wait returns when the context of Start has ended and all jobs have stopped.
func (q *Queue) Wait() { <-q.client.Stopped() }

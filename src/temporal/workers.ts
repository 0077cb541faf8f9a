import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { type LogLevel, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { messageOf } from '../lib/errors';
import type { Logger } from '../monitor/log';
import type { Redact } from '../monitor/redact';
import { findWorkflowBundle } from './bundle';
import type { Temporal } from './connect';
import { taskSlots } from './task-slots';

export interface Workers {
  /** Fails if a worker does, and ends after `stop`. */
  done: Promise<unknown>;
  stop(): Promise<void>;
}

export interface WorkersOptions {
  temporal: Temporal;
  /** The activities of each task queue. */
  queues: Record<string, object>;
  log: Logger;
  redact: Redact;
}

/** The SDK warns of each failed activity and of much else that is routine here, where the workflows report it. */
const NEWSWORTHY = /failed to activate|failing workflow task|nondetermin|deadlock|workflow failed|worker failed/i;
let isRuntimeInstalled = false;

function installRuntime(log: Logger): void {
  if (isRuntimeInstalled) return;
  isRuntimeInstalled = true;
  const write = (level: LogLevel, message: string, meta: Record<string, unknown> = {}) => {
    if (level === 'TRACE' || level === 'DEBUG' || level === 'INFO') return;
    const error = meta.error ?? meta.failure;
    const fields = {
      workflowId: meta.workflowId,
      error: error === undefined ? undefined : messageOf(error).slice(0, 1000),
    };
    log[NEWSWORTHY.test(message) ? 'error' : 'debug'](fields, `Temporal: ${message}`);
  };
  const at = (level: LogLevel) => (message: string, meta?: Record<string, unknown>) => write(level, message, meta);
  Runtime.install({
    logger: {
      log: write,
      trace: at('TRACE'),
      debug: at('DEBUG'),
      info: at('INFO'),
      warn: at('WARN'),
      error: at('ERROR'),
    },
    telemetryOptions: { logging: { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } },
    shutdownSignals: [],
  });
}

/** A failure enters the history, so only its kind and its redacted message get there: no stack and no causes. */
function withSafeErrors(activities: object, redact: Redact): object {
  const guard =
    (activity: (...args: unknown[]) => Promise<unknown>) =>
    async (...args: unknown[]) => {
      try {
        return await activity(...args);
      } catch (error) {
        if (error instanceof CancelledFailure) throw error;
        const failure = ApplicationFailure.create({
          message: redact(messageOf(error)).slice(0, 1000),
          type: error instanceof Error ? error.name : 'Error',
          nonRetryable: error instanceof ApplicationFailure && error.nonRetryable === true,
        });
        throw Object.assign(failure, { stack: '' });
      }
    };
  return Object.fromEntries(Object.entries(activities).map(([name, activity]) => [name, guard(activity)]));
}

/** Polls each task queue until stopped. */
export async function startWorkers({ temporal, queues, log, redact }: WorkersOptions): Promise<Workers> {
  installRuntime(log);
  const [connection, workflowBundle] = await Promise.all([
    NativeConnection.connect(temporal.config.connectionOptions),
    findWorkflowBundle(),
  ]);
  const workers = await Promise.all(
    Object.entries(queues).map(([taskQueue, activities]) =>
      Worker.create({
        connection,
        namespace: temporal.config.namespace,
        taskQueue,
        workflowBundle,
        activities: withSafeErrors(activities, redact),
        // By default a workflow that throws, or no longer replays, is stuck for ever. Failed, it is rebuilt from L1.
        workflowFailureErrorTypes: { '*': ['Error'] },
        // How long a task waits for the dead worker that had its workflow cached.
        stickyQueueScheduleToStartTimeout: '2s',
        // Cancellation reaches an activity with a heartbeat's reply.
        maxHeartbeatThrottleInterval: '1s',
        maxCachedWorkflows: 1000,
        tuner: taskSlots(),
        shutdownForceTime: '10s',
      }),
    ),
  );
  const runs = workers.map((worker) => worker.run());
  return {
    done: Promise.all(runs),
    async stop() {
      for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
      await Promise.allSettled(runs);
      await connection.close().catch(() => undefined);
    },
  };
}

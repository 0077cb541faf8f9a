import { briefly, pause } from '../../activities/support';
import type { Temporal } from '../../temporal/connect';
import type { Home } from '../../workflows/ids';
import type { Session } from './session';
import { mayHaveWorker } from './temporal';

/** Longer than a live worker takes to inherit a workflow from a dead one. */
const ANSWER_PATIENCE_MS = 4000;
const ATTEMPTS = 8;

export interface StandIn {
  /** Whether this process has had to do the worker's part. */
  readonly active: boolean;
  /** Runs a query on the workflow. */
  ask<T>(query: () => Promise<T>): Promise<T>;
}

/** Polls task queues until the command ends. The worker's modules are loaded only now. */
export async function serveQueues(session: Session, temporal: Temporal, queues: Record<string, object>) {
  const { startWorkers } = await import('../../temporal/workers');
  const workers = await startWorkers({ temporal, queues, log: session.log, redact: session.redact });
  session.defer(workers.stop);
  return workers;
}

/** Leaves a workflow to the running worker. If there is none, or it dies meanwhile, this process takes its place. */
export async function standInFor(
  session: Session,
  temporal: Temporal,
  home: Home,
  activities: object,
): Promise<StandIn> {
  session.waitingFor(`the workflow ${home.workflowId}`);
  let serving: Promise<unknown> | undefined;
  const serve = () => (serving ??= serveQueues(session, temporal, { [home.taskQueue]: activities }));
  if (!(await mayHaveWorker(temporal, home))) await serve();

  return {
    get active() {
      return serving !== undefined;
    },
    async ask(query) {
      for (let attempt = 1; ; attempt++) {
        try {
          return await briefly(temporal, query, ANSWER_PATIENCE_MS);
        } catch (error) {
          if (attempt === ATTEMPTS) throw error;
          await (serving ? pause(500) : serve());
        }
      }
    },
  };
}

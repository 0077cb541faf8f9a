import type { Client } from '@temporalio/client';
import { historyToJson } from './history-json';
import type { WorkerProcess } from './worker-process';

/** What a rollup's scenario is given to record with. */
export interface Recorder {
  /** Runs the real worker against the Temporal server that `env` names. It is killed when the scenario ends. */
  startWorker(env: Record<string, string>): WorkerProcess;
  /**
   * Saves the history, as it stands, of the newest workflow whose id starts with `item`, to
   * `<workflow type>-<label>.json`. With `ended`, it first waits for that workflow's end.
   */
  save(item: string, label: string, options?: { ended?: boolean }): Promise<void>;
}

/** Plays on a devnet of its own, which it stops. */
export type RecordedPlay = (recorder: Recorder) => Promise<void>;

/** Process ids, host names and paths get into these, and replay reads none of them. */
const PERSONAL_FIELDS = new Set(['identity', 'stackTrace', 'requestId', 'workerVersion', 'taskId']);

function scrub(key: string, value: unknown): unknown {
  if (PERSONAL_FIELDS.has(key)) return undefined;
  const isSticky = typeof value === 'object' && value !== null && 'normalName' in value;
  return isSticky ? { ...value, name: 'sticky' } : value;
}

/** In the format of `temporal workflow show -o json`, with one event on each line. */
export async function exportHistory(client: Client, workflowId: string): Promise<string> {
  const history = await client.workflow.getHandle(workflowId).fetchHistory();
  const { events } = historyToJson(history);
  // A task that has not been completed is no promise that later code must keep.
  const isTaskUnderWay = (event: object | undefined) =>
    event && ('workflowTaskScheduledEventAttributes' in event || 'workflowTaskStartedEventAttributes' in event);
  while (isTaskUnderWay(events.at(-1))) events.pop();
  return `{"events":[\n${events.map((event) => JSON.stringify(event, scrub)).join(',\n')}\n]}\n`;
}

import { createWakeup, sleep } from '../../lib/async';
import { messageOf } from '../../lib/errors';
import { withAdvice } from '../../rules/advice';
import type { Alert } from '../../rules/alert';
import { type AlertMemory, alertKey, type Cause, noteConditions, noteEvents } from '../../rules/alerts';
import type { Status } from '../../rules/status';
import type { AlarmReport } from '../../workflows/messages';
import type { Logger } from '../log';
import { logAlert } from '../log';
import type { Redact } from '../redact';
import { createStatusWatch } from './host';
import { bypassesTemporal, createOutbox } from './outbox';
import type { Troubles } from './troubles';

/** Logs and posts each cause once. It runs from the worker's first moment, and needs neither Temporal, L1 nor a disk. */
export interface Alarm {
  /** For something that happened. What is wrong at present is taken from the status. */
  raise(alert: Alert): void;
  run(signal: AbortSignal): Promise<void>;
  flush(): Promise<void>;
}

/** What the workers of one validator know together, through its workflow. Any call may fail. */
export interface SharedMemory {
  isStandby(): boolean;
  /** Changes when the workflow starts afresh, and has forgotten everything. */
  run(): string;
  unheard(keys: string[]): Promise<string[]>;
  report(report: AlarmReport): Promise<void>;
}

export interface AlarmOptions {
  status(): Status;
  /** Absent without a webhook. */
  post: ((alert: Alert) => Promise<void>) | undefined;
  /** Absent until Temporal has been reached. */
  shared(): SharedMemory | undefined;
  troubles: Troubles;
  counters: Status['counters'];
  log: Logger;
  redact: Redact;
}

const LOOK_MS = 1000;
/** Bounds the flood when a forked node finds everything wrong. */
const MAX_CONDITIONS = 100;
const ASKING_PATIENCE_MS = 2000;
/** The leader sees what a standby sees, and has posted it by then. What is left is the standby's own trouble. */
const STANDBY_WAIT_MS = 10_000;
const WEBHOOK_PATIENCE_MS = 500;

const causeOf = ({ kind, cause }: Cause): Cause => ({ kind, cause });

export function createAlarm({ status, post, shared, troubles, counters, log, redact }: AlarmOptions): Alarm {
  const memory: AlertMemory = { events: [], conditions: {} };
  const watchStatus = createStatusWatch(troubles);
  const reporting = createWakeup();
  const leftToLeader = new Set<string>();
  let latest: Status | undefined;
  let standing: Alert[] = [];
  let unreportedEvents: Cause[] = [];

  const outbox =
    post &&
    createOutbox({
      post,
      unheard: async (keys) =>
        Promise.race([shared()?.unheard(keys), sleep(ASKING_PATIENCE_MS).then(() => undefined)]).catch(() => undefined),
      isAlone: () => standing.some(bypassesTemporal),
      onHeard(alert) {
        if (memory.events.includes(alertKey(alert))) unreportedEvents.push(causeOf(alert));
        reporting.wake();
      },
      onResult(failure) {
        if (failure) counters.webhookFailures++;
        if (failure) log.warn({ error: failure }, 'could not post an alert; it will be tried again');
        const message = `Alerts have not been getting through. ${failure}`;
        const trouble = failure ? ({ kind: 'webhook-trouble', cause: 'failing', message } as const) : undefined;
        troubles.note('webhook', trouble, WEBHOOK_PATIENCE_MS);
      },
    });

  function raise(event: Alert): void {
    if (noteEvents(memory, [event]).length === 0) return;
    const alert = withAdvice({ ...event, message: redact(event.message) }, latest);
    logAlert(log, alert);
    outbox?.add(alert);
  }

  function look(): void {
    const now = status();
    latest = now;
    watchStatus(now);
    const before = standing.map(alertKey);
    standing = now.conditions.slice(0, MAX_CONDITIONS).map((each) => ({ ...each, message: redact(each.message) }));
    const keys = standing.map(alertKey);
    if (`${keys}` !== `${before}`) reporting.wake();

    for (const alert of noteConditions(memory, standing, performance.now())) {
      if (alert.kind === 'deadline-missed') counters.missedDeadlines++;
      logAlert(log, alert);
      const defers = shared()?.isStandby() && !bypassesTemporal(alert);
      if (defers) leftToLeader.add(alertKey(alert));
      outbox?.add(alert, defers ? STANDBY_WAIT_MS : 0);
    }
    for (const key of leftToLeader) {
      if (keys.includes(key) && outbox?.has(key)) continue;
      leftToLeader.delete(key);
      // One that passed before we could post it is news if it comes back.
      if (outbox?.has(key)) delete memory.conditions[key];
      outbox?.remove(key);
    }
    // The leader needs time to record what it posted while Temporal was away.
    if (!now.temporal.connected) outbox?.rewind();
  }

  async function keepLooking(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await sleep(LOOK_MS, signal)) {
      try {
        look();
      } catch (error) {
        const message = `The worker cannot tell what state it is in: ${messageOf(error)}`;
        raise({ kind: 'duty-trouble', cause: 'status', severity: 'critical', message });
      }
    }
  }

  async function keepReporting(signal: AbortSignal): Promise<void> {
    let reported = { standing: '', heard: '' };
    for (; !signal.aborted; await reporting.wait(LOOK_MS, signal)) {
      const workflow = shared();
      const events = [...unreportedEvents];
      const conditions = standing.filter((alert) => outbox && !outbox.has(alertKey(alert))).map(causeOf);
      const shown = workflow?.isStandby() ? undefined : standing;
      const summary = {
        standing: JSON.stringify([workflow?.run(), shown?.map(alertKey)]),
        heard: JSON.stringify(conditions),
      };
      const isStandingNew = summary.standing !== reported.standing;
      if (!workflow || (!isStandingNew && summary.heard === reported.heard && events.length === 0)) continue;
      try {
        // A hundred conditions in full, again after each post, would soon fill the workflow's history.
        await workflow.report({ standing: isStandingNew ? shown : undefined, heard: { events, conditions } });
        reported = summary;
        unreportedEvents = unreportedEvents.slice(events.length);
      } catch (error) {
        log.debug({ error: messageOf(error) }, 'could not record the alerts in Temporal');
      }
    }
  }

  return {
    raise,
    run: async (signal) => void (await Promise.all([keepLooking(signal), keepReporting(signal), outbox?.run(signal)])),
    flush: async () => outbox?.flush(),
  };
}

import { WorkflowNotFoundError } from '@temporalio/client';
import { createWakeup, sleep } from '../../lib/async';
import { messageOf } from '../../lib/errors';
import { byDeadline, type Duty } from '../../rules/duty';
import { withTimeLimit } from '../../temporal/time-limit';
import { describeWorkflow, dutyStartOptions, listRunningDuties, workflowFailed } from '../../temporal/workflows';
import { dutyWorkflowId } from '../../workflows/ids';
import { type Delivery, viewSignal } from '../../workflows/messages';
import type { DispatchContext } from './context';

interface Change {
  duty: Duty;
  delivery: Delivery;
  /** Equal for deliveries that tell the workflow the same. */
  content: string;
}

const DELIVERIES_AT_ONCE = 8;
const RETRY_MS = 500;
const RECONCILE_MS = 4000;
/** A view makes a new worker replay the workflow, and replaying all that only wait would hold up the moves. */
export const INHERITED_PER_ROUND = 5;

/**
 * Gives each duty's workflow its view whenever that changes, and starts the workflow if there is none. A duty that
 * waits therefore costs no L1 call, no activity and no history event. Runs until the signal fires.
 */
export async function dispatch(context: DispatchContext, lease: number, signal: AbortSignal): Promise<void> {
  const { client, ids, observer, log } = context;
  /** The content that each item's workflow has, and that is on its way to it. */
  const delivered = new Map<string, string>();
  const underWay = new Map<string, string>();
  const replan = createWakeup();
  let queue: Change[] = [];
  /** A view changed while the one before was on its way, or a delivery failed. */
  let isQueueIncomplete = false;
  /** Workflows from before this lease, whose turn to hear from it has not come. Unknown until they have been listed. */
  let inherited: Set<string> | undefined;
  const canWait = ({ item, open, moveBy }: Duty) => open && moveBy === null && (inherited?.has(item) ?? true);

  function plan(): void {
    const base = context.deliveryBase();
    if (!base) return;
    const runs = JSON.stringify([base.sender, base.prover]);
    const changes = context
      .duties()
      .filter(({ open, item }) => open || observer.running.has(item))
      .filter((duty) => delivered.has(duty.item) || !canWait(duty))
      .map((duty) => ({
        duty,
        delivery: { ...base, view: duty.view, lease },
        content: runs + JSON.stringify(duty.view),
      }))
      .filter(({ duty: { item }, content }) => (underWay.get(item) ?? delivered.get(item)) !== content);
    queue = changes.filter(({ duty }) => !underWay.has(duty.item));
    queue.sort((a, b) => byDeadline(a.duty.moveBy, b.duty.moveBy));
    isQueueIncomplete = queue.length < changes.length;
    deliverNext();
  }

  function deliverNext(): void {
    while (underWay.size < DELIVERIES_AT_ONCE && !signal.aborted) {
      const next = queue.shift();
      if (!next) break;
      void deliver(next);
    }
  }

  function signalView({ duty, delivery }: Change): Promise<unknown> {
    const options = dutyStartOptions(ids, duty);
    return duty.open
      ? client.workflow.signalWithStart(duty.workflowType, { ...options, signal: viewSignal, signalArgs: [delivery] })
      : client.workflow.getHandle(options.workflowId).signal(viewSignal, delivery);
  }

  async function deliver(change: Change): Promise<void> {
    const { item } = change.duty;
    underWay.set(item, change.content);
    try {
      await withTimeLimit(context, () => signalView(change));
      delivered.set(item, change.content);
      observer.markRunning([item]);
    } catch (error) {
      // It may have arrived all the same, so whatever is current must be sent.
      delivered.delete(item);
      if (error instanceof WorkflowNotFoundError) observer.markEnded(item);
      else {
        log.debug({ duty: item, error: messageOf(error) }, 'could not reach a workflow');
        await sleep(RETRY_MS, signal);
        isQueueIncomplete = true;
      }
    }
    underWay.delete(item);
    if (isQueueIncomplete) replan.wake();
    deliverNext();
  }

  function admitInherited(listed: string[]): void {
    if (inherited?.size === 0) return;
    const waiting = [...(inherited ?? listed)].filter((item) => !delivered.has(item));
    inherited = new Set(waiting.slice(INHERITED_PER_ROUND));
    replan.wake();
  }

  /** Finds workflows that we did not start, and duties whose workflow has ended or been terminated. */
  async function reconcile(): Promise<void> {
    // While workflows are being started, the list lags far behind, and each absence would be checked in vain.
    if (queue.length > 0) return;
    // Lists come from a store of their own, which can be down while workflows run.
    const listed = await listRunningDuties(context, ids).catch((error: unknown) => {
      log.debug({ error: messageOf(error) }, 'could not list workflows');
      return [] as string[];
    });
    admitInherited(listed);
    const unknown = listed.filter((item) => !observer.running.has(item));
    observer.markRunning(unknown);
    if (unknown.length > 0) observer.observeAgain();
    for (const item of [...observer.running].filter((known) => !listed.includes(known))) {
      if (!signal.aborted) await forgetIfEnded(item);
    }
  }

  async function forgetIfEnded(item: string): Promise<void> {
    const before = delivered.get(item);
    const workflowId = dutyWorkflowId(ids, item);
    const status = (await describeWorkflow(context, workflowId))?.status.name;
    if (status === 'FAILED') context.alert(workflowFailed(workflowId));
    if (status === 'RUNNING' || underWay.has(item) || delivered.get(item) !== before) return;
    delivered.delete(item);
    observer.markEnded(item);
    replan.wake();
  }

  async function keepReconciling(): Promise<void> {
    for (; !signal.aborted; await sleep(RECONCILE_MS, signal)) {
      await reconcile().catch((error) => log.debug({ error: messageOf(error) }, 'could not check on workflows'));
    }
  }

  const stopListening = observer.onChange(replan.wake);
  void keepReconciling();
  try {
    for (; !signal.aborted; await replan.wait(RECONCILE_MS, signal)) plan();
  } finally {
    stopListening();
  }
}

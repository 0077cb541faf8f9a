import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';
import type { ProverSettings } from '../config/settings';
import { digestOf } from '../lib/digest';
import type { Alert } from '../rules/alert';
import type { Duty } from '../rules/duty';
import type { ProverStatus } from '../rules/prover-status';
import { dutyWorkflowId, itemOf, proverIds, type WorkflowIds } from '../workflows/ids';
import type { ProverWorkflowState, ValidatorState } from '../workflows/messages';
import { type DutyStart, type PublishedProverStatus, proverStatusQuery } from '../workflows/messages';
import { withTimeLimit } from './time-limit';

// How workflows are started and looked at, by workers and commands alike. Starting one that runs joins it.

/**
 * A worker that dies holding a workflow task delays the next move by this much. The SDK renews a long task with only a
 * fifth of it left, so with less a busy host times tasks out, and the replays make it busier still.
 */
const WORKFLOW_TASK_TIMEOUT_MS = 10_000;

/** Pass to `start`, with the workflow type `validator`. */
export function validatorStartOptions(ids: WorkflowIds, rollup: string, paused: boolean) {
  const state: ValidatorState = { paused };
  return {
    ...ids,
    args: [state],
    memo: { ...state },
    workflowIdConflictPolicy: 'USE_EXISTING' as const,
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT_MS,
    // It shares its queue with the duties, and while it continues as new nobody dispatches them.
    priority: { priorityKey: 1 },
    staticSummary: `Watches ${rollup} and hands out the duties`,
  };
}

/** Pass to `start` or `signalWithStart`, with the workflow type `sender`. */
export function senderStartOptions(ids: WorkflowIds) {
  return {
    ...ids,
    args: [],
    workflowIdConflictPolicy: 'USE_EXISTING' as const,
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT_MS,
    staticSummary: "Signs and sends all of one key's transactions",
  };
}

export function dutyStartOptions(ids: WorkflowIds, duty: Duty, start: DutyStart = {}) {
  return {
    workflowId: dutyWorkflowId(ids, duty.item),
    taskQueue: ids.taskQueue,
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT_MS,
    staticSummary: duty.summary,
    args: [start],
  };
}

/** Stays the same when a workflow continues as new, and changes when it starts afresh. */
export const firstRunOf = ({ raw, runId }: WorkflowExecutionDescription) =>
  raw.workflowExecutionInfo?.firstRunId || runId;

/** A direct prover's URL may hold a secret, so its name is a digest. */
export function proverIdsOf({ machine }: ProverSettings): WorkflowIds {
  return proverIds(machine.kind === 'ec2' ? machine.instanceId : `direct-${digestOf(machine.url).slice(0, 8)}`);
}

/** Pass to `start` or `signalWithStart`, with the workflow type `prover`. `owner` is the validator's workflow id. */
export function proverStartOptions(settings: ProverSettings, owner?: string) {
  const { machine, idleTimeoutMs, powerOnly } = settings;
  const state: ProverWorkflowState = {
    machine: machine.kind === 'ec2' ? machine.instanceId : 'direct',
    idleTimeoutMs,
    powerOnly,
  };
  return {
    ...proverIdsOf(settings),
    args: [state],
    memo: { owner, instanceId: machine.kind === 'ec2' ? machine.instanceId : undefined },
    workflowIdConflictPolicy: 'USE_EXISTING' as const,
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT_MS,
    staticSummary: powerOnly
      ? 'Starts and stops the prover machine'
      : 'Starts the prover, proves earliest deadline first, and stops it',
  };
}

/** The status that the prover workflow last published. */
export function proverStatusIn(memo: Record<string, unknown> | undefined): ProverStatus | undefined {
  return memo?.status ? withRunningTime(memo.status as PublishedProverStatus) : undefined;
}

/** Unlike the memo, a query is answered only while a worker runs. */
export async function queryProver(client: Client, { workflowId }: WorkflowIds): Promise<ProverStatus> {
  return withRunningTime(await client.workflow.getHandle(workflowId).query(proverStatusQuery));
}

function withRunningTime({ upSince, ...status }: PublishedProverStatus): ProverStatus {
  return { ...status, runningSeconds: upSince === null ? 0 : Math.max(0, Math.round((Date.now() - upSince) / 1000)) };
}

/** Undefined if there has never been such a workflow. */
export function describeWorkflow({ client }: { client: Client }, workflowId: string, timeoutMs?: number) {
  const describe = () => client.workflow.getHandle(workflowId).describe();
  return withTimeLimit({ client }, describe, timeoutMs).catch((error: unknown) => {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  });
}

/** False too when the validator has never run. */
export async function readPaused(temporal: { client: Client }, { workflowId }: WorkflowIds): Promise<boolean> {
  return (await describeWorkflow(temporal, workflowId))?.memo?.paused === true;
}

/** The duties whose workflow runs, by item. The list lags a little. */
export function listRunningDuties({ client }: { client: Client }, validator: WorkflowIds): Promise<string[]> {
  const query = `TaskQueue = '${validator.taskQueue}' AND ExecutionStatus = 'Running'`;
  return withTimeLimit({ client }, async () => {
    const items: string[] = [];
    for await (const { workflowId } of client.workflow.list({ query, pageSize: 1000 })) {
      if (workflowId !== validator.workflowId) items.push(itemOf(workflowId));
    }
    return items;
  });
}

/** Temporal's `PendingActivityState` of an activity that a worker has taken. */
export const STARTED = 2;

/** The validator workflow's one long activity. The worker that has it is the leader. */
export function leaseIn(validator: WorkflowExecutionDescription | undefined) {
  const lease = validator?.raw.pendingActivities?.find(({ activityType }) => activityType?.name === 'dispatchDuties');
  return {
    isHeld: lease?.state === STARTED,
    /** Who holds it, or held it last. */
    worker: lease?.lastWorkerIdentity || undefined,
    /** The leader's takeover timeout, which differs from ours while a new value is rolled out. Older servers give 0. */
    timeoutMs: Number(lease?.activityOptions?.heartbeatTimeout?.seconds ?? 0) * 1000,
    /** Changes with each heartbeat. */
    heartbeat: JSON.stringify(lease?.lastHeartbeatTime ?? null),
  };
}

/** A workflow fails when its code throws, or when its history no longer replays after an upgrade. */
export function workflowFailed(workflowId: string): Alert {
  const message = `The workflow ${workflowId} has failed, and is rebuilt from L1. Its history says why.`;
  return { kind: 'duty-trouble', cause: `failed/${workflowId}`, severity: 'warning', message, workflowId };
}

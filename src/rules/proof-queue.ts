import { COMMAND } from './duty';
import type { ProofJob } from './proofs';

/** Times are milliseconds by the workflow's clock, except the deadline. */
export interface QueuedJob extends Omit<ProofJob, 'replyTo' | 'secondsLeft'> {
  waiters: string[];
  expiresAt: number;
  failures: number;
  retryAt: number;
}

const FAILURES_BEFORE_ALERT = 3;
/** Three such attempts could use up the whole turn. */
const COSTLY_ATTEMPT_MS = 5 * 60_000;

/** Equal keys are one job: as urgent as its most urgent waiter, and kept as long as its most patient one. */
export function enqueue(jobs: QueuedJob[], { replyTo = COMMAND, secondsLeft, ...job }: ProofJob, now: number): void {
  const expiresAt = now + secondsLeft * 1000;
  const twin = jobs.find(({ key }) => key === job.key);
  if (!twin) {
    jobs.push({ ...job, waiters: [replyTo], expiresAt, failures: 0, retryAt: 0 });
    return;
  }
  twin.waiters = [...new Set(twin.waiters).add(replyTo)];
  twin.deadline = Math.min(twin.deadline, job.deadline);
  twin.expiresAt = Math.max(twin.expiresAt, expiresAt);
}

/** Returns the jobs that someone else still waits for. */
export function withdraw(jobs: QueuedJob[], waiter: string): QueuedJob[] {
  for (const job of jobs) job.waiters = job.waiters.filter((other) => other !== waiter);
  return jobs.filter((job) => job.waiters.length > 0);
}

export function mostUrgent(jobs: QueuedJob[], now: number): QueuedJob | undefined {
  return jobs.filter((job) => job.retryAt <= now).sort((a, b) => a.deadline - b.deadline)[0];
}

export function deservesAlert(failure: { needsOperator: boolean; inARow: number; tookMs: number }): boolean {
  return failure.needsOperator || failure.inARow >= FAILURES_BEFORE_ALERT || failure.tookMs >= COSTLY_ATTEMPT_MS;
}
